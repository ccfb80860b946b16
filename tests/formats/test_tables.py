"""A user's own project as a CSV table."""

import pytest

from gpu_rcpsp import InputError, InstanceError, read
from gpu_rcpsp.formats.table.cells import whole
from helpers import same_instance

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TABLE = """id,name,duration,predecessors,crane,crew
1,Dig,3,,1,2
2,Pour,4,1,,3
3,Roof,2,"1,2",2,
capacity,,,,2,4
"""


@pytest.fixture
def load(tmp_path):
    def load(text, written="utf-8", **options):
        (tmp_path / "plan.csv").write_bytes(text.encode(written))
        return read(tmp_path / "plan.csv", **options)

    return load


def test_a_clean_table(load):
    instance = load(TABLE)
    assert (instance.names, instance.resources) == (("Dig", "Pour", "Roof"), ("crane", "crew"))
    assert instance.durations.tolist() == [3, 4, 2] and instance.capacities.tolist() == [2, 4]
    assert instance.demands.tolist() == [[1, 2], [0, 3], [2, 0]]
    assert instance.precedences.tolist() == [[0, 1], [0, 2], [1, 2]]


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace(",", ";").replace('"1;2"', "1,2").replace(";3;", ";3,0;"),
        TABLE.replace(",", "\t"),
        "sep=;\n" + TABLE.replace(",", ";"),
        "Site plan, 2026\n\n,,,\n" + TABLE.replace("\n", ",,\r\n,,,\r\n"),
        TABLE.upper(),
        TABLE.replace(",", ", "),
        TABLE.replace('"1,2"', "1 2"),
        TABLE.replace('"1,2"', "1FS;2 fs+0d"),
        TABLE.replace("Dig,3,,", "Dig,3.00,-,").replace("4,1,,", "4,1.0,0,"),
        TABLE.replace("\n1,", "\n1.0,").replace("\n2,", "\n2.0,").replace("\n3,", "\n3.0,"),
        TABLE.replace("id,name,duration", "Task ID,Task Name,Duration (days)"),
        TABLE.replace("crew\n", "crew,Notes\n")
        .replace("2\n", "2,ask\n")
        .replace("4\n", "4,agreed\n"),
        "".join(f",{line}\n" for line in TABLE.splitlines()),
    ],
)
def test_as_spreadsheets_save_it(load, text):
    assert same_instance(load(text), load(TABLE))


def test_text_ids_in_any_order_and_script(load):
    text = "duration;crane;predecessors;id;name\n;1;;Capacity;\n"
    text += "2;1;pour slab, Ünï;屋根;屋根を葺く\n4;;;Pour slab;\n0;;;Ünï;Веха\n"
    for written in "utf-8", "utf-8-sig", "utf-16":
        instance = load(text, written)
        assert (instance.ids, instance.names) == (
            ("屋根", "Pour slab", "Ünï"),
            ("屋根を葺く", "", "Веха"),
        )
        assert instance.precedences.tolist() == [[1, 0], [2, 0]]


def test_a_code_page_is_named_or_guessed_aloud(load):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load(TABLE.replace("Dig", "Gräben"), "cp1252").names[0] == "Gräben"
    assert load(TABLE.replace("Dig", "Рытьё"), "cp1251", encoding="cp1251").names[0] == "Рытьё"
    with pytest.raises(InstanceError, match="unknown encoding"):
        load(TABLE, encoding="klingon")


def test_a_stray_byte_spoils_one_character_only(tmp_path):
    (tmp_path / "a.csv").write_bytes(
        TABLE.replace("Dig", "Рытьё").encode().replace(b"Roof", b"R\xf6f")
    )
    with pytest.warns(UserWarning, match="not valid Unicode"):
        assert read(tmp_path / "a.csv").names == ("Рытьё", "Pour", "R\ufffdf")


def test_capacities_can_be_given_or_overridden(load):
    assert load(TABLE, capacities={"Crane": 5}).capacities.tolist() == [5, 4]
    bare = TABLE[: TABLE.index("capacity")]
    assert same_instance(load(bare, capacities={"crane": 2, "crew": 4}), load(TABLE))
    with pytest.raises(InstanceError, match=r"'crew' has no capacity.*--capacity"):
        load(bare, capacities={"crane": 2})
    with pytest.raises(InstanceError, match="'crow', which is not a resource"):
        load(TABLE, capacities={"crow": 2})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Pour,4", "Pour,4.5", "row 3: the duration '4.5' is fractional"),
        ("Pour,4", "Pour,1.000", "row 3: the duration '1.000' is ambiguous"),
        ("Pour,4", "Pour,4 edays", "row 3: elapsed time .* give --start-date"),
        ("Pour,4", "Pour,soon", "row 3: the duration 'soon' is not a number"),
        ("Pour,4", "Pour,", "row 3: the duration is empty"),
        ("Pour,4", "Pour,-4", "row 3: the duration '-4' is negative"),
        ("4,1,", "4,1-3,", "row 3: the link '1-3' is ambiguous"),
        ("4,1,", "4,1SS+0.5,", "row 3: the lag '0.5' is fractional"),
        ("4,1,", "4,9,", "row 3: unknown predecessor '9'"),
        ("4,1,", "4,3,", "cycle: 2 -> 3 -> 2"),
        ("\n3,", "\n1,", "row 4: the id '1' is repeated from row 2"),
        ("\n3,", "\nTotal,", "row 4: a row of totals"),
        ("\n3,", "\n,", "row 4: the id is empty"),
        ('"1,2",2,', "1,2,2,1", "row 4: more cells than the header"),
        ('"1,2",2,', '"1,2",3,', "row 4: activity 3 has a demand of 3 for resource crane"),
        ("Pour,4", '"Pour,4', "row 3"),
        ("crew", "Crane", "row 1, column 6: the heading 'Crane' is repeated"),
        ("duration", "length", "no 'duration' column"),
        ("predecessors", "after", "row 1, column 4"),
        ("2,4\n", "2,4\ncapacity,,,,1,1", "row 6: row 5 gave the capacities"),
    ],
)
def test_faults_name_the_row(load, old, new, cause):
    with pytest.raises(InstanceError, match=rf"plan\.csv: .*{cause}"):
        load(TABLE.replace(old, new))


def test_a_cell_that_is_both_an_id_and_a_list_is_refused(load):
    with pytest.raises(InstanceError, match="row 4: the predecessor '1,0' is ambiguous"):
        load("id;duration;predecessors\n0;1,0;\n1;2,0;\n2;3,0;1,0\n")


def test_spellings_of_numbers():
    spelled = [
        "1200",
        "+1200",
        "1200,0",
        "1 200",
        "1\xa0200",
        "1'200",
        "1,200.00",
        "1.200,0",
        "1.2E+03",
        "１２００",
    ]
    assert {whole(cell, "it") for cell in spelled} == {1200}
    assert whole("1,000,000", "it") == whole("1.000.000", "it") == 10**6
    for cell in "1,200", "1.200", "1,2,3", "nan", "1e99", "²":
        with pytest.raises(InputError):
            whole(cell, "it")


@pytest.mark.parametrize("row", ["9,Available,0,1,", "9,Capacity,0,,0", "Available,,0,1,1"])
def test_a_milestone_is_not_taken_for_the_capacities(tmp_path, row):
    path = tmp_path / "plan.csv"
    path.write_text(f"id,name,duration,predecessors,crew\n1,Build,3,,2\n{row}\n,Capacity,0,,4\n")
    instance = read(path)
    assert (instance.durations.tolist(), instance.capacities.tolist()) == ([3, 0], [4])
