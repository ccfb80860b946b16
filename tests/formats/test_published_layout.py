"""The quick way through a PSPLIB file gives what the general reader gives, or stands aside."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_rcpsp import Instance, InstanceError, generate
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.formats.psplib import any_layout, published
from helpers import same_instance

SM = psplib.write(generate(6, resources=2))
WORDS = [found.span() for found in re.finditer(r"\S+|\n", SM)]
OTHER_WORDS = ["", "\n", "x", "-1", "1.5", "1 1", "9" * 9, "9" * 10, "*", *map(str, range(10))]


def outcome(parse, text):
    try:
        instance = Instance(**parse(text))
    except InstanceError as error:
        return str(error)
    return instance.content_hash, instance.dummies


def test_a_generated_file_takes_the_quick_way():
    quick, general = published.parse(SM), any_layout.parse(SM)
    assert same_instance(Instance(**quick), Instance(**general))


@pytest.mark.parametrize("name", ["j30", "j60", "j120"])
def test_the_published_files_take_the_quick_way(data, name):
    files = sorted((data / name).glob("*_1.sm"))
    assert files
    for text in (file.read_text() for file in files):
        assert published.parse(text)
        assert outcome(psplib.parse, text) == outcome(any_layout.parse, text)


def test_no_changed_word_reads_differently():
    for begin, end in WORDS:
        for word in OTHER_WORDS:
            text = SM[:begin] + word + SM[end:]
            assert outcome(psplib.parse, text) == outcome(any_layout.parse, text), text


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(WORDS), st.sampled_from(OTHER_WORDS), max_size=4))
def test_nor_do_several(changes):
    text = SM
    for (begin, end), word in sorted(changes.items(), reverse=True):
        text = text[:begin] + word + text[end:]
    assert outcome(psplib.parse, text) == outcome(any_layout.parse, text)
