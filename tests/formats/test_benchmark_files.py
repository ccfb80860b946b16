"""PSPLIB and Patterson files, as they are saved and as they break."""

import gzip
import re

import psplib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_rcpsp import Instance, InstanceError, formats, generate, read, solve
from helpers import HOUSE, same_instance

INSTANCE = generate(12, resources=2)
SM = formats.psplib.write(INSTANCE)
RCP = "5 1\n2\n0 0 2 2 3\n3 2 1 4\n0 0 1 4\n4 1 1 5\n0 0 0\n"
FORMS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-16 ctrl-z": lambda text: text.encode("utf-16") + b"\x1a",
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: (
        text.replace("RESOURCES", "RESOURCES für").replace("  ", "\xa0 ").encode("cp1252")
    ),
    "tabs": lambda text: re.sub(" +", "\t", text).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "no last newline": lambda text: text.rstrip().encode(),
    "wrapped": lambda text: re.sub(r"(?m)^( *(?:\d+ +){4})", "\\1\n  ", text).encode(),
    "upper": lambda text: text.upper().encode(),
    "lower": lambda text: text.lower().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture
def load(reader):
    return reader("project.sm")


def test_dummies_are_dropped_and_milestones_kept(load):
    instance = load(RCP, "small.rcp")
    assert (instance.name, instance.ids, instance.dummies) == ("small", ("2", "3", "4"), ("1", "5"))
    assert instance.durations.tolist() == [3, 0, 4] and instance.demands.tolist() == [[2], [0], [1]]
    assert instance.precedences.tolist() == [[0, 2], [1, 2]] and instance.capacities.tolist() == [2]
    assert same_instance(load(SM), INSTANCE)
    assert load("3 0\n2 0\n0 1 1\n1 1 2\n").ids == ("1", "2", "3")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("text", [SM, RCP], ids=["sm", "rcp"])
def test_any_form_and_name_reads_like_a_clean_file(load, text, form):
    for name in "a.SM", "a.Rcp", "a.csv", "a", "a.sm.gz":
        instance = load(FORMS[form](text), name)
        assert same_instance(instance, load(text)) and instance.name == "a"


def test_job_numbers_are_honoured(load):
    instance = load(
        "jobs (incl. supersource/sink ): 3\nPRECEDENCE RELATIONS:\n30 1 1 10\n10 1 0\n20 1 1 30\n"
        "REQUESTS/DURATIONS:\njobnr. mode duration R 1\n10 1 1 1\n20 1 2 1\n30 1 3 1\n"
        "RESOURCEAVAILABILITIES:\nR 1\n2"
    )
    assert solve(instance, backend="cpu").as_dict()["starts"] == {"20": 0, "30": 2, "10": 5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SM.replace("    2    1", "    2    3", 1), r"line \d+: job 2 has 3 modes, but"),
        (SM.replace(":  0   N", ":  1   N"), "non-renewable"),
        (SM.replace("R 2", "N 1"), "non-renewable"),
        (SM.replace("   12    0", "   12    5", 1), "release date"),
        (SM.replace(":  14", ":  1000000000"), "1,000,000,000 activities exceed the limit"),
        (
            SM.replace("   13    1    1   14", "   13    1    1   99"),
            "job 13 has the unknown successor 99",
        ),
        (SM.replace("   13    1    1   14", "   13    1    1   13"), "cycle: 13 -> 13"),
        ("2 1 0 0\n0 1 1 1 [0]\n1 1 1 2 [-3]\n", "line 3: the record of job 2 is missing"),
        ("1000000000 4\n1 1 1 1\n", "exceed the limit of 10,000"),
        ("3 1000000000\n1\n", "exceed the limit of 256"),
        (RCP.replace("4 1 1 5", "4 1 1 6"), "line 6: job 4 has the unknown successor 6"),
        (RCP.replace("4 1 1 5", "4 1 1 2"), "cycle: 2 -> 4 -> 2"),
        (RCP.replace("4 1 1 5", "4 3 1 5"), "activity 4 has a demand of 3"),
        (RCP.replace("4 1 1 5", "4.5 1 1 5"), "line 6: a value of job 4 must be a whole number"),
        (RCP.replace("4 1 1 5", "4 1 99999999999 5"), "truncated"),
        (RCP + "7\n", "line 8: unexpected '7'"),
        ("", "empty"),
        (gzip.compress(SM.encode())[:-20], "truncated"),
    ],
    ids=lambda value: value[:30] if len(value) < 70 else "file",
)
def test_faults_name_the_file_and_the_cause(load, text, cause):
    with pytest.raises(InstanceError, match=rf"project\.sm: .*{cause}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "whole"), [(SM, SM.rindex("\n*")), (RCP, len(RCP) - 2)], ids=["sm", "rcp"]
)
def test_every_truncation_is_refused(load, text, whole):
    for length in *range(0, whole, 7), *range(whole - 12, whole + 1):
        with pytest.raises(InstanceError, match="truncated"):
            load(text[:length])


def test_oversized_files_are_refused_after_decompression(load):
    bomb = gzip.compress(RCP.encode()) + gzip.compress(b" " * 2**20) * 10_000
    with pytest.raises(InstanceError, match="limit of 64 MB"):
        load(bomb)


def test_missing_files_and_folders(tmp_path):
    for path, cause in (tmp_path / "none.sm", "No such file"), (tmp_path, "Is a directory"):
        with pytest.raises(InstanceError, match=cause):
            read(path)


EDITS = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.binary(max_size=3)
    | st.sampled_from(
        [b"0", b"9" * 25, b"-1", b" 3 ", b"\n", b",", b";", b'"', b"1e99", "²٣".encode()]
    ),
)


@settings(max_examples=400)
@given(
    st.sampled_from([SM, RCP, HOUSE.read_text()]),
    st.sampled_from(["crlf", "crlf", "crlf", "utf-16", "gzip"]),
    st.lists(EDITS, min_size=1, max_size=3),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_mutated_file_is_an_instance_or_an_instance_error(load, text, form, edits):
    content = FORMS[form](text)
    for share, removed, inserted in edits:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + removed :]
    try:
        instance = load(content)
    except InstanceError as error:
        assert "project.sm: " in str(error)
    else:
        assert solve(instance, schedules=3, backend="cpu").makespan >= instance.critical_path


@pytest.mark.parametrize("name", ["j30", "j60", "j120", "patterson", "rg300"])
def test_the_readers_agree_with_the_psplib_package(data, name):
    files = list((data / name).iterdir())
    assert files
    for file in files:
        theirs, ours = (
            psplib.parse(file, "psplib" if file.suffix == ".sm" else "patterson"),
            read(file),
        )
        assert same_instance(Instance.from_psplib(theirs), ours), file
        assert [
            theirs.activities[int(i) - 1].modes[0].duration for i in ours.ids
        ] == ours.durations.tolist()


def test_from_psplib_refuses_what_it_cannot_hold(tmp_path):
    (tmp_path / "a.sm").write_text(SM)
    project = psplib.parse(tmp_path / "a.sm", "psplib")
    assert same_instance(Instance.from_psplib(project), INSTANCE)
    project.activities[1].optional = True
    with pytest.raises(InstanceError, match="optional activities"):
        Instance.from_psplib(project)
