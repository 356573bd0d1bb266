"""Nothing in a study is passed over or taken in the wrong unit without a word."""

import logging

import openpyxl
import pytest

import lpp_ttp
from lpp_ttp.tables.text import Table, write_table
from tests.support import cli, corridor

FILES = {
    "study.toml": "",
    "stations.csv": "id,tracks,name\nA,2,Aue\nB,2,Brück\nC,2,\n",
    "sections.csv": "from,to,length_km,tracks,run_s\nA,B,2,1,120\nB,C,3,1,180\n",
    "lines.csv": "id,category,route,frequencies\nL,local,A > B > C,1\nM,local,A > B,1\n",
    "demand.csv": "origin,destination,passengers\nA,B,1\n",
}
LINES = ["id", "category", "route", "frequencies"]
RULE = "line,rule,other\nL,excludes,M\n"


@pytest.fixture
def load(tmp_path):
    """Load a small study with some files changed. None removes one, and a dictionary of sheets is a workbook."""

    def load(files):
        for name, content in (FILES | files).items():
            if isinstance(content, dict):
                book = openpyxl.Workbook()
                for title, rows in content.items():
                    list(map(book.create_sheet(title).append, rows))
                book.save(tmp_path / name)
            elif content is not None:
                (tmp_path / name).write_text(content, "utf-8")
        return lpp_ttp.load_study(tmp_path)

    return load


def test_a_run_says_what_it_read_and_a_clean_study_earns_no_warning(load, caplog):
    caplog.set_level(logging.INFO, "lpp_ttp")
    load({"line_rules.csv": RULE, "notes.txt": "to do", "demand-peak.csv": FILES["demand.csv"], "~$lines.xlsx": ""})
    assert caplog.messages == [
        "Not read: demand-peak.csv",
        "Read stations.csv (3), sections.csv (2), lines.csv (2), demand.csv (1), line_rules.csv (1)",
    ]


@pytest.mark.parametrize("name", ["five-stations", "mountain", "valley"])
def test_the_examples_earn_no_warning(name, caplog):
    lpp_ttp.example(name)
    assert not caplog.messages


@pytest.mark.parametrize(
    "file",
    [
        *("line-rules.csv", "line_rule.csv", "line_rules.csv.csv", "line_rules (1).csv", "Copy of line_rules.csv"),
        *("line_rules.txt", "line_rules", "regeln.csv", "line_rules.xls", "line_rules.ods", "line_rules.xlsm"),
    ],
)
def test_a_misnamed_table_is_named_with_the_likely_name(file, load, caplog):
    load({file: RULE})
    (message,) = caplog.messages
    assert message.startswith(f"{file} is ignored.")
    assert "line_rules.csv" in message.removeprefix(file)


@pytest.mark.parametrize(
    ("heading", "meant"), [("run_min", "run_s"), ("Fahrzeit", "run_s"), ("Max trainz", "max_trains")]
)
def test_an_ignored_column_is_named_once_with_the_likely_name(heading, meant, load, caplog):
    sections = f"from,to,length_km,tracks,{heading},comment\nA,B,2,1,2,old\nB,C,3,1,3,\n"
    study = load({"sections.csv": sections, "study.toml": "[categories.local]\nspeed_m_s = 20"})
    study.with_settings({"rules.slack": "some"})
    (message,) = caplog.messages
    assert message.startswith(f'sections.csv: the column "{heading}" is ignored. Did you mean "{meant}"')


def test_the_sheet_with_the_name_of_the_table_wins_over_a_better_header(load, caplog):
    old, new = [[*LINES, "mandatory"], ["X", "local", "A > B", 1, "no"]], [LINES, ["N", "local", "A > C", 1]]
    assert list(load({"lines.csv": None, "lines.xlsx": {"old version": old, "Lines": new}}).lines) == ["N"]
    assert 'the sheet "old version" is ignored' in caplog.text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"run_s": 2}, "2 km in 2 s is 3,600 km/h. Is run_s in minutes? Then write 120."),
        ({"run_s": "2:00:00"}, "Then write 120."),
        ({"sections": [{"from": "A", "to": "B", "length_km": 2000, "tracks": 1, "run_s": 120}]}, "in metres?"),
        ({"settings": {"rules.headway_s": 3}}, "For 3 min, write 180."),
        ({"settings": {"categories.train.speed_m_s": 120}}, "is 432 km/h. For 120 km/h, write 33.3."),
        ({"settings": {"categories.train.run_factor": 110}}, "write 1.1."),
        ({"settings": {"rules.supplement": 7}}, "For 7%, write 0.07."),
        ({"dwells": [{"station": "B", "min_s": 2}]}, 'dwells.csv, row 2, column "min_s": 2 is read as 2 s.'),
        (
            {"windows": [{"line": "L", "station": "A", "event": "departure", "earliest": "00:00", "latest": "00:35"}]},
            "write :00 and :35.",
        ),
    ],
)
def test_a_value_that_no_railway_has_is_named_with_the_likely_unit(changes, words):
    assert words in " ".join(corridor([2, 2], **changes).warnings)


def test_a_text_cell_that_may_hold_thousands_is_read_with_a_warning(load, caplog):
    rows = [["origin", "destination", "passengers"], ["A", "B", "1.250"], ["B", "A", 1.375]]
    assert load({"demand.csv": None, "demand.xlsx": {"demand": rows}}).demand == {("A", "B"): 1.25, ("B", "A"): 1.375}
    (message,) = caplog.messages
    assert "1.250 is read as the decimal number 1.25" in message


@pytest.mark.parametrize(
    "matrix",
    [
        ",A,B,C\nA,0,5,2.5\nB,7,,0\nC,,1,\n",
        "Trips in 2035\nfrom/to;Aue;Brück;C;Total\nAue;-;5;2,5;7,5\nBrück;7;-;0;7\nC;0;1;-;1\nTotal;7;6;2,5;15,5\n",
        "origin,C,B,A\nC,,1,\nA,2.5,5,\nB,,,7\n",
        '"A","B","C"\n"A",0,5,2.5\n"B",7,0,0\n"C",0,1,0\n',
    ],
)
def test_demand_may_be_a_matrix(matrix, load, caplog):
    assert load({"demand.csv": matrix}).demand == {("A", "B"): 5, ("A", "C"): 2.5, ("B", "A"): 7, ("C", "B"): 1}
    assert not caplog.messages


@pytest.mark.parametrize(
    ("matrix", "row", "cause"),
    [
        (",A,B,X\nA,0,5,2\n", 1, 'station "X" is not listed'),
        (",A,B\nA,0,5\nAue,0,2\n", 3, '"Aue" has two rows'),
        (",a,b\na,0,5\n", 1, "nor the stations of a matrix"),
        (",A,B\nA,0,many\n", 2, '"many" is not a number'),
        (",A,B\nA,0,-5\n", 2, "out of range"),
        (",A,B,\nA,0,5,4\n", 2, "under no station"),
    ],
)
def test_a_fault_in_a_matrix_has_its_row(matrix, row, cause, load):
    with pytest.raises(lpp_ttp.InputError, match=cause) as caught:
        load({"demand.csv": matrix})
    assert [fault.row for fault in caught.value.faults] == [row]


@pytest.mark.parametrize("text", ["", "title,who\nTunnel,us\n", 'a,"b\n'])
def test_an_older_study_with_a_file_of_projects_of_its_own_still_opens(text, load, caplog):
    assert len(load({"projects.csv": text}).lines) == 2
    assert "projects" in caplog.text


def test_only_accents_bring_a_byte_order_mark_and_never_for_other_programs(tmp_path):
    for name, file, marked in ("Chur", "t.csv", False), ("Zürich", "t.csv", True), ("Zürich", "stops.txt", False):
        write_table(tmp_path / file, Table.of(file, [{"id": name}]))
        assert (tmp_path / file).read_bytes().startswith(b"\xef\xbb\xbfid" if marked else b"id")


def test_saving_keeps_a_copy_of_the_users_tables_and_leaves_other_files(load, tmp_path):
    study = load({"plan.csv": "line,frequency\nL,1\n"})
    for passengers in (2, 3):
        study.with_rows(demand=[{"origin": "A", "destination": "C", "passengers": passengers}]).save(tmp_path)
    assert lpp_ttp.load_study(tmp_path).demand == {("A", "C"): 3}
    assert [path.read_text() for path in tmp_path.glob("kept-*/demand.csv")] == [FILES["demand.csv"]]
    assert (tmp_path / "plan.csv").exists()


def test_an_example_replaces_nothing(load, tmp_path):
    load({"mine.xlsx": "mine"})
    assert (
        cli("example", "mountain", "--out", tmp_path)
        == cli("example", "mountain", "--out", tmp_path / "mine.xlsx")
        == 2
    )
    assert len(lpp_ttp.load_study(tmp_path).lines) == 2
    assert (tmp_path / "mine.xlsx").read_text() == "mine"
