import psplib as their_psplib
import pytest

from gpu_rcpsp import Instance, InstanceError, Mode, generate, read
from gpu_rcpsp.formats import psplib

TABLE = """id,mode,duration,predecessors,crew,cash,fuel
capacity,,,,4,,3
budget,,,,,10,6
a,2,5,,1,2,1
a,1,2,,3,8,3
b,1,1,a,9,0,
,2,4,,2,1,2
c,,3,a;b,1,,
"""
MODES = (
    (Mode(2, (3, 3), (8, 3)), Mode(5, (1, 1), (2, 1))),
    (Mode(1, (9, 0), (0, 0)), Mode(4, (2, 2), (1, 2))),
    (Mode(3, (1, 0), (0, 0)),),
)


@pytest.fixture
def parse(reader):
    return reader("project.csv")


@pytest.mark.filterwarnings("error")
def test_modes_are_repeated_rows(parse):
    instance = parse(TABLE)
    assert instance.modes == MODES and instance.precedences.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert (instance.resources, instance.budget_names) == (("crew", "fuel"), ("cash", "fuel"))
    assert (instance.capacities.tolist(), instance.budgets.tolist()) == ([4, 3], [10, 6])


def test_modes_with_names_are_numbered_in_turn(parse):
    with pytest.warns(UserWarning, match="numbered each activity's modes from 1"):
        instance = parse("task,mode,duration\ndig,by hand,9\ndig,digger,2\n")
    assert [mode.duration for mode in instance.modes[0]] == [9, 2]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("a,2,5", "a,1,5", "row 5: activity a repeats the mode '1'"),
        ("a,2,5", "a,3,5", "numbered from 1, without gaps"),
        (",2,4,,", ",2,4,c,", "row 7: 'predecessors' differs from row 6"),
        (",2,4,,2", ",2,4,,5", "no mode of activity b can run"),
        (",2,4,", ",2,x,", "row 7: the duration"),
        (
            "budget,,,,,10,6",
            "budget,,,,,10,6\nbudget,,,,,9,",
            "row 4: the budget of cash is repeated",
        ),
        ("c,,3,a;b", "c,,3,aFS+50%", "depends on the mode"),
    ],
)
def test_faults_in_a_table_are_named(parse, old, new, cause):
    with pytest.raises(InstanceError, match=cause):
        parse(TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("modes", "resources", "budgets"), [(9, 4, 4), (3, 0, 2), (3, 2, 0), (1, 1, 1)]
)
def test_what_is_generated_reads_back(parse, modes, resources, budgets):
    made = generate(15, modes=modes, resources=resources, budgets=budgets)
    found = parse(psplib.write(made), "a.mm")
    assert found.has_modes and found.content_hash == made.content_hash


def test_a_doubly_constrained_resource_is_of_both_kinds(parse):
    text = psplib.write(generate(5, modes=2, resources=1, budgets=1))
    instance = parse(text.replace("N 1", "D 1").replace("1   N", "0   N").replace("0   D", "1   D"))
    assert (instance.resources, instance.budget_names) == (("R1", "D1"), ("D1",))
    assert all(mode.demands[1:] == mode.uses for modes in instance.modes for mode in modes)


def test_a_missing_mode_names_its_line(parse):
    lines = psplib.write(generate(5, modes=3, budgets=2)).split("\n")
    del lines[lines.index("-" * 72) + 3]
    with pytest.raises(
        InstanceError, match=r"line \d+: job 2 has 3 modes, but 3 stands where mode 2"
    ):
        parse("\n".join(lines), "a.mm")


@pytest.mark.parametrize(
    "name", ["j20/j2010_1", "j30/j301_1", "mmlib50/J501_1", "mmlib100/J1001_1"]
)
def test_psplibs_objects_agree_with_our_reader(data, name):
    file = data / f"multimode/{name}.mm"
    assert Instance.from_psplib(their_psplib.parse(file)).content_hash == read(file).content_hash
