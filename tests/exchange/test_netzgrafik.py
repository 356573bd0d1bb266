"""The Netzgrafik-Editor's files. Exports are judged by what the real editor shows."""

import json
import random
from collections import Counter
from itertools import pairwise

import pytest

import lpp_ttp
from lpp_ttp.api.exchange import export_result, import_study
from tests.exchange.editor import running_editor
from tests.exchange.test_round_trips import PLAN, railway
from tests.support import cli, corridor, shared


@pytest.fixture(scope="module")
def editor():
    with running_editor() as running:
        yield running


def exported(result, folder):
    export_result("netzgrafik", result, folder / "out.json", overwrite=True)
    return folder / "out.json"


def legs_of(result):
    """Line, the two stations, and the departure and arrival in minutes, for every leg in the period."""
    period = result.study.settings.period_s
    return Counter(
        (run.line, a.station, b.station, round(a.departure_s % period / 60, 1), round(b.arrival_s % period / 60, 1))
        for run in result.answer.timetable
        for a, b in pairwise(run.calls)
    )


def legs_held(document, period_s):
    """The same from the editor's own reckoning of the hours, without the line."""
    stations = {node["id"]: node["betriebspunktName"].strip() for node in document["nodes"]}
    intervals = {item["id"]: item["frequency"] for item in document["metadata"]["trainrunFrequencies"]}
    trains, legs = {train["id"]: train for train in document["trainruns"]}, Counter()
    for section in document["trainrunSections"]:
        train = trains[section["trainrunId"]]
        for start, end in [("source", "target"), ("target", "source")][: 1 + (train["direction"] != "one_way")]:
            times = [round(60 * section[field]["consecutiveTime"]) for field in (f"{start}Departure", f"{end}Arrival")]
            for shift in range(0, period_s, round(60 * intervals[train["frequencyId"]])):
                minutes = (round((time + shift) % period_s / 60, 1) for time in times)
                legs[stations[section[f"{start}NodeId"]], stations[section[f"{end}NodeId"]], *minutes] += 1
    return legs


def assert_editor_holds(document, result):
    wanted = Counter(leg[1:] for leg in legs_of(result).elements())
    assert legs_held(document, result.study.settings.period_s) == wanted


def test_the_sheet_shows_two_hourly_trains_in_their_minutes_and_hours(editor, tmp_path):
    """Random times make trains that start at either end, in either hour, with and without a mirrored way back."""
    lines = [{"id": f"L{n}", "route": "A > B > C" if n % 2 else "C > B > A", "one_way": n > 7} for n in range(10)]
    rng = random.Random(1)
    windows = [
        {"line": line["id"], "direction": direction, "station": line["route"][end], "event": "departure"}
        | dict.fromkeys(("earliest", "latest"), rng.choice([0, 3600, 60 * rng.randrange(120), 60 * rng.randrange(120)]))
        for line in lines
        for direction, end in (("out", 0), ("back", -1))[: 2 - line["one_way"]]
    ]
    settings = {"period_s": 7200, "rules.slack": "none"}
    study = corridor([20] * 3, run_s=1500, section_tracks=20, settings=settings, lines=lines, windows=windows)
    result = lpp_ttp.find_timetable(study, dict.fromkeys(study.lines, 1), until="timetable")
    document = editor.open(exported(result, tmp_path))
    stations, labels = {node["id"]: node["betriebspunktName"] for node in document["nodes"]}, editor.labels()
    shown = Counter()
    for section in document["trainrunSections"]:
        label, ends = labels[section["id"]], (stations[section["sourceNodeId"]], stations[section["targetNodeId"]])
        shown[label["name"], *ends, label["SourceDeparture"], label["TargetArrival"]] += 1
        if "TargetDeparture" in label:
            shown[label["name"], *ends[::-1], label["TargetDeparture"], label["SourceArrival"]] += 1
    assert shown == legs_of(result)
    assert {train["direction"] for train in document["trainruns"]} == {"one_way", "round_trip"}
    assert editor.stations_in_view() == {"A", "B", "C"}


@pytest.mark.parametrize("period_s", [3600, 7200])
def test_the_editor_keeps_rings_reversals_and_odd_intervals(editor, period_s, tmp_path):
    result = lpp_ttp.find_timetable(railway(period_s), PLAN, until="timetable")
    assert_editor_holds(editor.open(exported(result, tmp_path)), result)
    assert {label["name"] for label in editor.labels().values() if "name" in label} == set(PLAN)


def test_a_large_network_opens_in_view(editor, tmp_path):
    result = lpp_ttp.load_result(lpp_ttp.load_study(shared("studies/rhb")), shared("studies/rhb-result"))
    assert_editor_holds(editor.open(exported(result, tmp_path)), result)
    assert 3 <= len(editor.stations_in_view()) < 30
    assert len(editor.labels()) >= 5


def without_times(document):
    """What the user drew."""
    nodes = {node["id"]: node for node in document["nodes"]}
    drawn = ("betriebspunktName", "fullName", "positionX", "positionY", "perronkanten", "labelIds")
    sections = {
        section["id"]: (
            section["trainrunId"],
            {section["sourceNodeId"], section["targetNodeId"]},
            section["numberOfStops"],
        )
        for section in document["trainrunSections"]
    }
    return {
        "nodes": {number: [node[key] for key in drawn] for number, node in nodes.items()},
        "connections": {number: [link["id"] for link in node["connections"]] for number, node in nodes.items()},
        "trains": {train["id"]: (train["name"], train["categoryId"]) for train in document["trainruns"]},
        "sections": sections,
        "categories": [(item["id"], item["colorRef"]) for item in document["metadata"]["trainrunCategories"]],
        "notes": [note["text"] for note in document["freeFloatingTexts"]],
    }


@pytest.mark.parametrize(
    "source", ["cases/exchange/round-trip-loses-drawing/in.json", "data/netzgrafik/netzgrafik_raum_luzern.json"]
)
def test_a_drawing_comes_back_with_new_times(editor, source, tmp_path):
    assert cli("import", "netzgrafik", shared(source), "--out", tmp_path / "study") == 0
    assert cli("check", tmp_path / "study", tmp_path / "study/today") == 0
    study = lpp_ttp.load_study(tmp_path / "study")
    today = lpp_ttp.load_result(study, tmp_path / "study/today")
    first = today.answer.timetable[0]
    later = dict.fromkeys(("earliest", "latest"), (first.calls[0].departure_s + 420) % study.settings.period_s)
    window = {"line": first.line, "direction": "out", "station": first.calls[0].station, "event": "departure"}
    result = lpp_ttp.find_timetable(study.with_rows(windows=[window | later]), today.answer.plan, until="timetable")
    document = editor.open(exported(result, tmp_path))
    assert legs_of(result) != legs_of(today)
    assert_editor_holds(document, result)
    assert without_times(document) == without_times(json.loads(shared(source).read_text("utf-8")))


def test_an_import_has_the_hours_that_the_editor_shows(editor):
    source = shared("data/netzgrafik/netzgrafik_demo_takte.json")
    assert_editor_holds(editor.open(source), import_study("netzgrafik", source).today)


def test_a_train_of_the_odd_hour():
    today = import_study("netzgrafik", shared("cases/exchange/import-odd-hour/saved-by-editor.json")).today
    assert [run.calls[0].departure_s for run in today.answer.timetable if run.line == "Eastbound"] == [3900, 2040]


def drawing(folder, trains, **node):
    """Trains from A to B that take ten minutes: name, minute of departure, and the hours in which it runs."""

    def section(number, minute):
        times = {"sourceDeparture": minute, "targetArrival": minute + 10, "travelTime": 10}
        times |= {"targetDeparture": 50 - minute, "sourceArrival": (60 - minute) % 60}
        ends = {"id": number, "trainrunId": number, "sourceNodeId": 0, "targetNodeId": 1}
        return ends | {field: {"time": time} for field, time in times.items()}

    spans = [[{"from": 60 * start, "to": 60 * end} for start, end in hours] for _, _, hours in trains]
    data = {
        "nodes": [{"id": n, "betriebspunktName": name, "positionX": 500 * n} | node for n, name in enumerate("AB")],
        "trainruns": [
            {"id": n, "name": name, "categoryId": 0, "frequencyId": 0, "trainrunTimeCategoryId": n}
            for n, (name, _, _) in enumerate(trains)
        ],
        "trainrunSections": [section(n, minute) for n, (_, minute, _) in enumerate(trains)],
        "metadata": {
            "trainrunCategories": [{"id": 0, "shortName": "S"}],
            "trainrunFrequencies": [{"id": 0, "frequency": 60}],
            "trainrunTimeCategories": [
                {"id": n, "shortName": "peak", "dayTimeInterval": s} for n, s in enumerate(spans)
            ],
        },
    }
    (folder / "in.json").write_text(json.dumps(data))
    return folder / "in.json"


def test_peak_trains_are_told_apart(tmp_path):
    source = drawing(tmp_path, [("1", 2, []), ("1", 12, [(6, 9)]), ("2", 17, [(6, 8)]), ("3", 12, [(16, 19)])])

    def planned(window):
        return [service.line for service in import_study("netzgrafik", source, window=window).plan]

    assert planned(None) == ["S1", "S1 peak", "S2 peak"]
    assert planned("16:00-17:00") == ["S1", "S3 peak"]
    assert planned("11:00-12:00") == ["S1"]
    assert import_study("netzgrafik", source).study.sections["A", "B"].tracks == 1


def test_coupled_trains_fit_and_are_listed(tmp_path):
    imported = import_study("netzgrafik", drawing(tmp_path, [("1", 2, []), ("2", 2, [])]))
    assert len(imported.today.answer.timetable) == 4
    assert [guess.item for guess in imported.guesses if "coupled" in guess.reason] == ["S2"]


def test_stations_with_numbers_show_their_names(editor, tmp_path):
    study = lpp_ttp.make_study(
        {},
        stations=[{"id": number, "name": "Bahnhof", "tracks": 2} for number in ("8501", "8502")],
        sections=[{"from": "8501", "to": "8502", "length_km": 5, "tracks": 1, "run_s": 300}],
        lines=[{"id": "S1", "category": "S", "route": "8501 > 8502", "frequencies": 1}],
        demand=[{"origin": "8501", "destination": "8502", "passengers": 1}],
    )
    editor.open(path := exported(lpp_ttp.find_timetable(study, {"S1": 1}, until="timetable"), tmp_path))
    assert editor.stations_in_view() == {"Bahnhof", "Bahnhof-2"}
    assert set(import_study("netzgrafik", path).study.stations) == {"8501", "8502"}


def test_numbers_may_be_text(tmp_path):
    source = drawing(tmp_path, [("1", 2, [])], connectionTime="3")
    assert import_study("netzgrafik", source).study.transfer_s("A") == 180
    with pytest.raises(lpp_ttp.InputError, match=r'node "A".*connectionTime is "soon"'):
        import_study("netzgrafik", drawing(tmp_path, [("1", 2, [])], connectionTime="soon"))


def test_a_drawing_without_ports_gains_a_station_and_a_line(editor, tmp_path):
    study = import_study("netzgrafik", drawing(tmp_path, [("1", 2, [])])).study
    study = study.with_rows(
        stations=[*study.rows("stations"), {"id": "C", "tracks": 2}],
        sections=[*study.rows("sections"), {"from": "B", "to": "C", "length_km": 5, "tracks": 1, "run_s": 300}],
        lines=[*study.rows("lines"), {"id": "S9", "category": "S", "route": "A > B > C", "frequencies": 1}],
    )
    result = lpp_ttp.find_timetable(study, {"S1": 1, "S9": 1}, until="timetable")
    assert_editor_holds(editor.open(exported(result, tmp_path)), result)
    assert {label["name"] for label in editor.labels().values()} == {"S1", "S9"}
