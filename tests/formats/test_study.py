"""Reading a study: what it means, and what is said about its faults."""

import pickle

import pytest

import lpp_ttp
from tests.support import cli, corridor


@pytest.fixture
def folder(five_stations, tmp_path):
    five_stations.save(tmp_path / "study")
    return tmp_path / "study"


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def faults_of(make, *arguments, **options):
    with pytest.raises(lpp_ttp.InputError) as caught:
        make(*arguments, **options)
    return caught.value.faults


def test_all_faults_come_at_once_with_their_place_and_no_traceback(folder, tmp_path, capsys):
    edit(folder / "stations.csv", "2,2", "2,two")
    edit(folder / "lines.csv", "1 > 4 > 5", "1 > 4 > 55")
    edit(folder / "lines.csv", "3 > 4,2", "3 > 4,3")
    edit(folder / "demand.csv", "3,5,3", "3,5,-3")
    edit(folder / "study.toml", "headway_s", "headways")
    assert {(fault.file, fault.row, fault.column) for fault in faults_of(lpp_ttp.load_study, folder)} == {
        ("study.toml", None, None),
        ("stations.csv", 3, "tracks"),
        ("lines.csv", 2, "route"),
        ("lines.csv", 7, "frequencies"),
        ("demand.csv", 4, "passengers"),
    }
    assert cli("solve", folder, "--out", tmp_path / "out") == 2
    shown = capsys.readouterr().err
    assert 'lines.csv, row 2, column "route": station "55" is not listed in stations.csv.' in shown
    assert 'closest match: "5"' in shown
    assert 'closest match: "rules.headway_s"' in shown
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("stations.csv", "2,2\n", "2,2\n2,3\n", "already in row 3"),
        ("stations.csv", "id,tracks", "id,platforms", '"tracks" is missing'),
        ("sections.csv", "4,5,4,1,240", "4,5,4,1,240\n5,4,4,1,240", "already in row 5"),
        ("sections.csv", "4,5,4,1,240", "4,5,4,1,", "no run_s"),
        ("sections.csv", "4,5,4,1,240\n", "", "no sections lead from 4 to 5"),
        ("lines.csv", "1 > 4,2", "1,2", "not a route"),
        ("lines.csv", "1 > 4,2", "(1) > 4,2", "passed point"),
        ("study.toml", "format = 1", "format = 2", "format 2"),
        ("study.toml", 'slack = "none"', 'slack = "lots"', "rules.slack"),
        ("study.toml", "step_s = 60", "step_s = 70", "not a multiple"),
        ("study.toml", "step_s = 60", "step_s = ", "TOML"),
    ],
)
def test_a_fault_is_named(folder, file, old, new, cause):
    edit(folder / file, old, new)
    assert cause in faults_of(lpp_ttp.load_study, folder)[0].cause


def test_two_equally_short_ways_need_a_point_in_brackets():
    def square(route):
        sections = [{"from": a, "to": b, "length_km": 1, "tracks": 1, "run_s": 60} for a, b in ("AB", "BC", "CD", "DA")]
        return corridor([2] * 4, sections=sections, lines=[{"id": "L", "route": route}], demand=[])

    assert "equally short" in faults_of(square, "A > C")[0].cause
    assert square("A > (D) > C").lines["L"].route == (("A", True), ("D", False), ("C", True))


def test_a_misspelt_column_and_local_trips_earn_warnings(caplog):
    stations = [{"id": name, "tracks": 2, "transfers": "no"} for name in "AB"]
    study = corridor([2, 2], stations=stations, demand=[("A", "B", 1), ("A", "B", 2), ("A", "A", 5)])
    assert study.demand == {("A", "B"): 3}
    assert 'Did you mean "transfer"' in caplog.text
    assert "same station" in caplog.text


def test_settings_and_files_can_be_changed_without_touching_the_original(folder):
    (folder / "few.csv").write_text("origin,destination,passengers\n1,5,7\n")
    study = lpp_ttp.load_study(folder)
    changed = study.with_settings({"files.demand": "few.csv", "rules.slack": "max"})
    assert (changed.demand, changed.settings.rules.slack) == ({("1", "5"): 7}, "max")
    assert (len(study.demand), study.settings.rules.slack) == (3, "none")
    assert "missing" in faults_of(study.with_settings, {"files.demand": "none.csv"})[0].cause


def test_a_study_survives_saving_and_pickling(mountain, tmp_path):
    mountain.save(tmp_path / "copy")
    for copy in (lpp_ttp.load_study(tmp_path / "copy"), pickle.loads(pickle.dumps(mountain))):
        for part in ("settings", "stations", "sections", "lines", "demand", "requirements"):
            assert getattr(copy, part) == getattr(mountain, part)


@pytest.mark.parametrize(
    ("table", "row", "column"),
    [
        ("tracks", {"station": "Z", "track": "1"}, "station"),
        ("tracks", {"station": "A", "track": "only one"}, "track"),
        ("pins", {"line": "L", "station": "B", "track": 3}, "track"),
        ("pins", {"line": "L", "station": "A", "neighbour": "C", "track": 1}, "neighbour"),
        ("running_times", {"from": "A", "to": "C", "run_s": 60}, "to"),
        ("running_times", {"from": "A", "to": "B", "run_s": 60, "category": "tram"}, "category"),
        ("dwells", {"station": "B", "min_s": 120, "max_s": 60}, "max_s"),
        ("dwells", {"station": "B", "max_s": 0}, "max_s"),
        ("dwells", {"station": "A", "line": "L", "min_s": 60}, "station"),
        ("connections", {"station": "B", "from_line": "L", "to_line": "M", "max_s": 300}, "to_line"),
        ("connections", {"station": "B", "from_line": "L", "to_line": "L", "min_s": 300, "max_s": 60}, "max_s"),
        ("windows", {"line": "L", "station": "B", "event": "arrival", "earliest": 10, "latest": 20}, "latest"),
        ("windows", {"line": "L", "station": "B", "event": "arrival", "earliest": ":70", "latest": ":80"}, "earliest"),
        (
            "windows",
            {"line": "L", "station": "A", "event": "arrival", "earliest": 0, "latest": 0, "direction": "out"},
            "line",
        ),
        ("journeys", {"line": "L", "max_s": 240}, "max_s"),
        ("journeys", {"line": "L", "min_s": 3000}, "min_s"),
        ("spacings", {"lines": "L", "station": "A", "towards": "B"}, "lines"),
        ("line_rules", {"line": "L", "rule": "excludes", "other": "L"}, "other"),
    ],
)
def test_a_requirement_that_is_unknown_or_contradicts_itself_is_refused(table, row, column):
    fault = faults_of(corridor, [2, 2, 2], **{table: [row]})[0]
    assert (fault.file, fault.row, fault.column) == (f"{table}.csv", 2, column)
    assert fault.remedy
