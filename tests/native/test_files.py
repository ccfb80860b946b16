"""How planning tools' files are recognised and refused, and when Java starts."""

import gzip
import io
import os
import pickle
import random
import re
import socket
import subprocess
import sys
import zipfile

import pytest

from gpu_rcpsp import InstanceError, read, read_results, solve
from gpu_rcpsp.formats.native.mpxj.java import guarded, java_class, library
from gpu_rcpsp.model.limits import MAX_FILE_BYTES
from helpers import CASES, COMMAND, HOUSE, same_instance
from tool_files import Solved, activity, calendar, gan, mspdi, opened, task, xer

pytestmark = [pytest.mark.usefixtures("java"), pytest.mark.filterwarnings("ignore::UserWarning")]

PLAN = mspdi(
    task("Grüße", 2, needs=[1], dates=(1, 2)), task("b", 1, [1], dates=(3, 3)), resources=["Zoë"]
)
XER = xer(activity(1, 2, task_name="Grüße"), activity(2, 1), links=[(1, 2, "FS", 0)])
GAN = gan('<task id="0" name="Grüße" start="2027-03-01" duration="2"/>')
OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def zipped(content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner", content)
    return stream.getvalue()


@pytest.mark.parametrize("text", [PLAN, XER, GAN], ids=["MSPDI", "XER", "gan"])
def test_any_name_encoding_and_packing_reads_alike(text, saved):
    clean = read(saved(text, "no name"))
    assert clean.names[0] == "Grüße"
    forms = [text.encode(own) for own in ("utf-8-sig", "utf-16", "cp1252")]
    forms += [text.replace("UTF-8", "ISO-8859-1").encode("latin-1"), ("\n" + text).encode()]
    forms.append(text.replace("\r\n", " \n").encode())
    forms += [gzip.compress(text.encode()), zipped(text)]
    for form in forms:
        assert same_instance(read(saved(form, "no name")), clean)


@pytest.mark.parametrize(
    "writer", ["mpx.MPXWriter", "planner.PlannerWriter", "primavera.PrimaveraPMFileWriter"]
)
def test_further_formats_are_read(writer, saved, cli):
    other = saved(b"", "other")
    library(writer)().write(opened(saved(PLAN)), str(other))
    assert Solved(cli, other).days == [(1, 2), (3, 3)]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xml", PLAN[:-300], r"\(MSPDI\) file cannot be read: it is damaged in line \d+"),
        ("a.xer", XER[:-40], "truncated: it does not end with %E"),
        ("a.xer", (CASES / "pond.xer").read_text(), "finds no project"),
        ("a.xml", (CASES / "pond.xml").read_text(), "no start date: give --start-date"),
        ("a.mpp", OFFICE + bytes(2000), "finds no project .* damaged"),
        ("a.mpp", b"", r"named like a Microsoft Project \(.mpp\) file, but does not begin like"),
        ("a.pod", b"\xac\xed\x00\x05 com.projity" + bytes(600), "save it as MS Project XML"),
        ("a.gan", GAN.replace('"2"/>', '"2"><depend id="5"/></task>'), "task with the id 5"),
        ("a.xml", mspdi(), "there are no activities"),
        (
            "a.xml",
            mspdi(task("a", 1, [2]), task("b", 1, [1])),
            "form a cycle: (1 -> 2 -> 1|2 -> 1 -> 2)",
        ),
        ("a.xml", mspdi(task("a", 10**9)), "task '1': .* beyond the year 9999"),
        ("a.xml", mspdi(task("a", 1, needs={1: -1}), resources=["x"]), "task '1': -100% of a"),
        ("a.xml", mspdi(task("a", 1), calendars=[calendar(1, ())]), "has no working time"),
        ("a.xml", mspdi(task("S"), task("a", 1, [1], level=2)), "task '2': the summary row '1'"),
    ],
    ids=lambda value: "" if len(value) > 70 else None,
)
def test_a_faulty_file_is_refused_by_cause(name, content, cause, saved, cli, capfd):
    said = cli("solve", saved(content, name), code=2).stderr
    assert re.fullmatch(f"Error: .*{name}: .*{cause}.*\n", said), said
    assert capfd.readouterr() == ("", "")


def test_an_oversized_file_is_refused(saved):
    padded = PLAN.encode() + b" " * MAX_FILE_BYTES
    for content in gzip.compress(padded, 1), zipped(padded):
        with pytest.raises(InstanceError, match="exceeds the limit of 64 MB"):
            read(saved(content))


def test_a_password_is_named(data, saved):
    """A real file gets the flag for a password, and one of 16 letters."""
    storage = java_class("org.apache.poi.poifs.filesystem.POIFSFileSystem")
    content = (data / "native" / "commercial_construction.mpp").read_bytes()
    files = storage(java_class("java.io.ByteArrayInputStream")(content))
    (name,) = [own for own in files.getRoot().getEntryNames() if str(own).startswith("Props")]
    properties = bytearray(bytes(files.createDocumentInputStream(name).readAllBytes()))
    keys = library("mpp.PropsKey")
    for key, value in (keys.PASSWORD_FLAG, b"\1"), (keys.PROTECTION_PASSWORD_HASH, b"x" * 64):
        place = properties.index(int(key.getValue()).to_bytes(4, "little")) + 8
        properties[place : place + len(value)] = value
    files.createOrUpdateDocument(
        java_class("java.io.ByteArrayInputStream")(bytes(properties)), name
    )
    stream = java_class("java.io.ByteArrayOutputStream")()
    files.writeFilesystem(stream)
    with pytest.raises(InstanceError, match="encrypted with a password, so save a copy without"):
        read(saved(bytes(stream.toByteArray()), "locked.mpp"))


def test_a_file_on_which_mpxj_never_ends_is_given_up(saved):
    """In a process of its own, since a newer Java cannot stop the thread."""
    command = """
from gpu_rcpsp.formats.native.mpxj import loading
loading._PATIENCE = 1
from gpu_rcpsp.cli import main
main()"""
    done = run_python(command, "solve", saved(GAN.replace('duration="2"', 'duration="2000000000"')))
    assert done.returncode == 2
    assert re.fullmatch("Error: .*: MPXJ has not got through the file in 1 s: .*\n", done.stderr)


def test_a_lack_of_memory_is_named():
    with pytest.raises(InstanceError, match="too large"), guarded("it cannot be read"):
        raise java_class("java.lang.OutOfMemoryError")()


@pytest.mark.parametrize("text", [PLAN, GAN], ids=["MSPDI", "gan"])
@pytest.mark.parametrize("before", ["", "<!-- a comment -->\n"])
def test_no_entity_is_resolved_and_nothing_is_fetched(text, before, saved):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/"
        entities = f'{before}<!DOCTYPE x SYSTEM "{address}" [<!ENTITY e SYSTEM "{address}">]>'
        with pytest.raises(InstanceError, match="DOCTYPE"):
            read(saved(text.replace("?>", "?>" + entities).replace("Grüße", "&e;")))
        space = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
        schema = f'{space} xsi:schemaLocation="x {address}"'
        assert len(read(saved(text.replace("roject ", f"roject {schema} ", 1))))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("text", [PLAN, XER, GAN], ids=["MSPDI", "XER", "gan"])
def test_a_mutated_file_is_an_instance_or_an_instance_error(text, saved):
    rng = random.Random(1)
    values = list(re.finditer(r'(?<=[>\t"])[^<>\t"\r\n]*\d[^<>\t"\r\n]*', text))
    outcomes = set()
    for value in rng.choices(values, k=60):
        odd = rng.choice(["", "-1", "0", "x", "1e30", "9999-12-31T00:00:00"])
        try:
            read(saved(text[: value.start()] + odd + text[value.end() :]))
            outcomes.add("read")
        except InstanceError as cause:
            assert not re.search(r"java\.|Exception", str(cause))
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    "option",
    [("--holidays", "2027-03-02", "--start-date", "2027-03-01"), ("--start-date", "2027-04-01")],
)
def test_what_the_file_says_itself_cannot_be_given(option, saved, cli):
    assert option[0] in cli("solve", saved(PLAN), *option, code=2).stderr


def test_it_is_read_wherever_an_instance_is(saved, cli):
    path = saved(mspdi(task("a", 2), task("b", 1, constraint=("ALAP", 1))))
    cli("solve", path, "--out", "schedule.json", "--plot", "plan.svg")
    assert "feasible, makespan 2" in cli("check", path, "schedule.json").stdout
    assert (
        "by 2027-03-09: 100"
        in cli(
            "solve", path, "--distribution", "U2", "--by", "2027-03-09", "--schedules", 200
        ).stdout
    )
    cli("sweep", path, saved(XER, "plan.xer"), "--out", "runs.db")
    runs = {run["path"][-3:]: (run["makespan"], run["optimal"]) for run in read_results("runs.db")}
    assert runs == {"xml": (2, False), "xer": (3, True)}

    stored = pickle.dumps(solve(read(path)))
    assert b"gpu_rcpsp." not in stored
    assert (
        pickle.loads(stored).as_dict().items()
        >= {"optimal": False, "finish_date": "2027-03-02"}.items()
    )


def run_python(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | variables, timeout=60
    )


def test_java_starts_for_no_other_file(saved, cli, tmp_path):
    saved("<html></html>", "page.xml")
    saved(OFFICE + bytes(2000), "letter.doc")
    cli("sweep", HOUSE, "--out", "runs.db", "--schedules", 5)
    code = """
import sys, gpu_rcpsp
tally = gpu_rcpsp.run_sweep(sys.argv[1:3], sys.argv[3], schedules=5)
print(tally.completed, tally.errors, "jpype" in sys.modules)"""
    assert run_python(code, HOUSE, tmp_path, tmp_path / "new.db").stdout == "1 [] False\n"


def test_what_is_missing_is_named_with_its_command(saved, tmp_path):
    command = "import sys\n{}\nfrom gpu_rcpsp.cli import main\nmain()"
    done = run_python(command.format("sys.modules['mpxj'] = None"), "solve", saved(PLAN))
    assert done.returncode == 2 and 'pip install ".[native]"' in done.stderr

    without_java = (
        "import jpype._jvmfinder as own\nown.JVMFinder.get_jvm_path = lambda _: sys.argv[2]"
    )
    done = run_python(command.format(without_java), "solve", saved(PLAN))
    assert done.returncode == 2
    assert re.fullmatch("Error: .*plan.xml: .*apt install default-jre-headless.*\n", done.stderr)


def test_a_fresh_process_prints_nothing_of_java(saved):
    done = subprocess.run([*COMMAND, "solve", saved(PLAN)], capture_output=True, text=True)
    assert [line.split(":")[0] for line in done.stderr.splitlines()] == ["backend", "read"]
    assert done.stdout.startswith("id")


def test_java_may_start_in_a_thread_and_leaves_ctrl_c_to_python(saved):
    code = """
import os, signal, sys, threading, time, gpu_rcpsp
thread = threading.Thread(target=lambda: print(len(gpu_rcpsp.read(sys.argv[1]))))
thread.start()
thread.join()
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(30)
except KeyboardInterrupt:
    print("interrupted")"""
    done = run_python(code, saved(PLAN))
    assert (done.stdout, done.returncode) == ("2\ninterrupted\n", 0)
