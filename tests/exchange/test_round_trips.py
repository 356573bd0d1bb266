"""Exports and their way back in, LinTim, Netzgrafik, and generated pools."""

import datetime as dt
import json
from dataclasses import replace
from itertools import pairwise

import openpyxl
import pytest

import lpp_ttp
from lpp_ttp.api.exchange import export_result, generate_pool, import_study
from lpp_ttp.exchange.lintim import files as lintim_files
from lpp_ttp.routes.survey import course_of
from tests.support import ROOT, cli, shared

ODD = "=SUM(1;2) #ü"
PLAN = {"../S1": 3, "7": 1, "@ring": 2, "shuttle": 1}
TARGETS = {"gtfs": "feed.zip", "lintim": "dataset", "netzgrafik": "graphic.json"}


def railway(period_s=3600, step_s=20):
    """Odd names, an express, a ring, a line that reverses, and times that differ by direction."""
    places = {"A": (47, 9), ODD: (47.03, 9), "C": (47.06, 9), "-D": (47.06, 9.05), "E": (47.09, 9.03)}
    ways = [("A", ODD, 200), (ODD, "C", 180), ("C", "-D", 260), ("-D", "E", 240), ("E", "C", 220)]
    routes = [f"A > {ODD} > C > -D", "E > C > A", "C > E > -D > C", "C > -D > C > E"]
    return lpp_ttp.make_study(
        {"period_s": period_s, "step_s": step_s, "rules.slack": "some"},
        stations=[{"id": name, "tracks": 4, "lat": lat, "lon": lon} for name, (lat, lon) in places.items()],
        sections=[{"from": a, "to": b, "length_km": 4, "tracks": 2, "run_s": run_s} for a, b, run_s in ways],
        lines=[
            {"id": name, "category": "local", "route": route, "frequencies": PLAN[name], "one_way": name == "@ring"}
            for name, route in zip(PLAN, routes, strict=True)
        ],
        running_times=[{"from": ODD, "to": "A", "run_s": 400}],
        demand=[{"origin": "A", "destination": "E", "passengers": 12.5}],
    )


@pytest.fixture(scope="module", params=[3600, 7200])
def result(request):
    return lpp_ttp.find_timetable(railway(request.param), PLAN, until="timetable")


def pattern(calls, interval_s):
    """A run's calls, with its times moved into the first interval."""
    shift = calls[0]["departure_s"] // interval_s * interval_s
    return [(c["station"], c["stop"], c["arrival_s"] - shift, c["departure_s"] - shift) for c in calls]


@pytest.mark.parametrize("form", TARGETS)
def test_export_and_import_keep_lines_times_and_frequencies(result, form, tmp_path):
    period = result.study.settings.period_s
    export_result(form, result, tmp_path / TARGETS[form])
    imported = import_study(form, tmp_path / TARGETS[form], **({"period_s": period} if form == "gtfs" else {}))
    assert imported.study.settings.period_s == period
    assert {service.line: service.frequency for service in imported.plan} == PLAN
    for run in result.answer.timetable:
        line, interval = imported.study.lines[run.line], period // PLAN[run.line]
        assert (line.route, line.one_way) == (result.study.lines[run.line].route, run.line == "@ring")
        times = [row for row in imported.times if (row["line"], row["direction"]) == (run.line, run.direction)]
        assert pattern(times, interval) == pattern([call._asdict() for call in run.calls], interval)
        if run.line != "shuttle":  # which has one minimum for both its runs over a section
            legs = course_of(imported.study, run.line, run.direction).legs
            least = [b.arrival_s - a.departure_s for a, b in pairwise(run.calls)]
            if form == "lintim":  # which has lower bounds
                least = [leg.min_s for leg in course_of(result.study, run.line, run.direction).legs]
            assert [leg.min_s for leg in legs] == least
    imported.save(tmp_path / "study")
    study = lpp_ttp.load_study(tmp_path / "study")
    assert study.lines == imported.study.lines
    assert lpp_ttp.find_timetable(study, tmp_path / "study/plan.csv", until="timetable").answer.timetable


def test_an_independent_library_reads_the_feed(result, tmp_path):
    partridge = pytest.importorskip("partridge")
    path = str(tmp_path / "feed.zip")
    export_result("gtfs", result, path, date="2030-01-15", window="22:00-02:00", timezone="Europe/Zurich")
    day, services = partridge.read_busiest_date(path)
    feed = partridge.load_feed(path, {"trips.txt": {"service_id": services}})
    assert day == dt.date(2030, 1, 15)
    assert len(feed.trips) == len(result.answer.timetable) * 4 * 3600 // result.study.settings.period_s
    assert (len(feed.stops), len(feed.routes), len(feed.agency)) == (5, 4, 1)
    assert feed.stop_times.groupby("trip_id").departure_time.min().between(22 * 3600, 26 * 3600 - 1).all()


def test_the_lintim_timetable_keeps_its_activities(result, tmp_path):
    export_result("lintim", result, tmp_path)
    period, faults = int(lintim_files.read_config(tmp_path / lintim_files.CONFIG)["period_length"]), []
    times = {r.text("event-id"): r.whole("time") for r in lintim_files.read_rows(tmp_path, lintim_files.TIMES, faults)}
    activities = list(lintim_files.read_rows(tmp_path, lintim_files.ACTIVITIES, faults))
    assert {row.text("type") for row in activities} == {"drive", "wait", "sync", "change", "headway"}
    for row in activities:
        least, most = row.whole("lower-bound"), row.whole("upper-bound")
        assert (times[row.text("to-event")] - times[row.text("from-event")] - least) % period <= most - least
    assert not faults


def test_the_workbook_has_a_full_day_and_no_formulas(result, tmp_path):
    result.study.save(tmp_path / "study")
    result.save(tmp_path / "result")
    command = "export", "xlsx", tmp_path / "study", tmp_path / "result", "--out", tmp_path / "day.xlsx"
    assert cli(*command, "--window", "06:00-22:00") == 0
    assert cli(*command) == 2
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert book.sheetnames == ["plan", "timetable", "day"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value == ODD} == {"s"}
    header, first = ([cell for cell in row if cell is not None] for row in list(book["day"].values)[:2])
    interval = result.study.settings.period_s // 3
    leaves = next(r for r in result.answer.timetable if (r.line, r.direction) == ("../S1", "out")).calls[0].departure_s
    assert header[:2] + first[:2] == ["../S1", "out", "A", "dep"]
    assert [time.total_seconds() for time in first[2:]] == list(
        range(6 * 3600 + leaves % interval, 22 * 3600, interval)
    )
    assert (
        lpp_ttp.find_timetable(result.study, tmp_path / "day.xlsx", until="timetable").answer.plan == result.answer.plan
    )


def test_a_broken_timetable_is_not_exported(result, tmp_path):
    broken = replace(result, answer=replace(result.answer, timetable=result.answer.timetable[1:]))
    with pytest.raises(lpp_ttp.InputError, match="breaks"):
        export_result("gtfs", broken, tmp_path / "feed")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("form", TARGETS)
def test_a_study_without_positions_is_exported(five_stations, form, tmp_path):
    line = next(iter(five_stations.lines.values()))
    result = lpp_ttp.find_timetable(five_stations, {line.id: 1}, until="timetable")
    export_result(form, result, tmp_path / TARGETS[form])
    assert import_study(form, tmp_path / TARGETS[form]).study.lines[line.id].route == line.route


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data.pop("nodes"), "lacks nodes"),
        (lambda data: data["trainrunSections"][0].pop("travelTime"), "'travelTime' is missing"),
        (lambda data: data["trainrunSections"][0]["travelTime"].update(time=1e12), "more than the limit"),
        (lambda data: data["nodes"][0]["ports"].pop(), "has no port"),
        (lambda data: data["nodes"].append(7), "a value is wrong"),
        (lambda data: data["lpp_ttp"].update(format=2), "format 2"),
    ],
)
def test_a_damaged_graphic_is_refused(result, damage, message, tmp_path):
    path = tmp_path / "graphic.json"
    export_result("netzgrafik", result, path)
    data = json.loads(path.read_text("utf-8"))
    damage(data)
    path.write_text(json.dumps(data))
    with pytest.raises(lpp_ttp.InputError, match=message):
        import_study("netzgrafik", path)


def test_lintim_units_and_pools():
    athens = import_study("lintim", shared("data/lintim/datasets/athens")).study
    assert (athens.settings.period_s, athens.settings.step_s, len(athens.lines)) == (3600, 6, 59)
    assert (athens.settings.line_planning.transfer_penalty_s, athens.seats("vehicle")) == (300, 1086)
    grid = import_study("lintim", shared("data/lintim/datasets/grid")).study
    covered = {grid.section(a.station, b.station).key for line in grid.lines.values() for a, b in pairwise(line.route)}
    assert covered == set(grid.sections)
    with pytest.raises(lpp_ttp.InputError, match=r"(?s)Stop\.giv.*Edge\.giv"):
        import_study("lintim", shared("data/lintim/datasets/lowersaxony"))


@pytest.mark.parametrize(
    ("form", "source"),
    [
        ("lintim", "lintim/datasets/toy"),
        ("netzgrafik", "netzgrafik/Demo_OL_LZ.json"),
        ("netzgrafik", "netzgrafik/netzgrafik_default.json"),
    ],
)
def test_public_files_solve_without_edits(form, source, tmp_path):
    study, result = tmp_path / "study", tmp_path / "result"
    assert cli("import", form, shared(f"data/{source}"), "--out", study) == 0
    assert cli("solve", study, "--out", result, "--until", "timetable", "--gap", 0.05, "--objective", "plan") == 0
    assert cli("check", study, result) == 0


def test_the_large_graphic_lists_its_contradictions():
    imported = import_study("netzgrafik", shared("data/netzgrafik/netzgrafik_demo_standalone_github.json"))
    assert (len(imported.plan), imported.study.settings.period_s) == (23, 7200)
    assert {guess.reason.split()[1] for guess in imported.guesses if "contradict" in guess.reason} == {"579", "707"}


def test_each_kind_of_variant():
    names = "ABCDEFG"
    ways = [*pairwise(names), ("F", "X")]
    study = lpp_ttp.make_study(
        {},
        stations=[{"id": name, "tracks": 2} for name in names + "X"],
        sections=[{"from": a, "to": b, "length_km": 2, "tracks": 1, "run_s": 120} for a, b in ways],
        lines=[
            {"id": "1", "category": "local", "route": "A > B > C > D > E", "frequencies": "1 2", "mandatory": True},
            {"id": "2", "category": "local", "route": "E > F > G", "frequencies": "1"},
        ],
        running_times=[{"from": "F", "to": "G", "run_s": 300, "line": "2"}],
        demand=[{"origin": "A", "destination": end, "passengers": 5} for end in "CEFG"],
    )
    larger = generate_pool(study, 20)
    stops = {name: "".join(p.station for p in line.route if p.stop) for name, line in larger.lines.items()}
    assert stops.items() >= {"1-A-C": "ABC", "1-A-F": "ABCDEF", "1+2": "ABCDEFG", "1-express": "AE"}.items()
    assert len({min(route, route[::-1]) for route in stops.values()}) == len(stops)
    assert course_of(larger, "1+2", "out").legs[-1].min_s == 300
    assert [name for name, line in larger.lines.items() if line.mandatory] == ["1"]
    assert len(generate_pool(study, 2).lines) == 4


def test_the_pool_command_keeps_or_starts_a_pool(mountain, five_stations, tmp_path):
    mountain.save(tmp_path / "mountain")
    assert cli("pool", tmp_path / "mountain", "--out", tmp_path / "larger", "--variants", 30) == 0
    larger = lpp_ttp.load_study(tmp_path / "larger")
    assert len(larger.lines) == len(mountain.lines) + 30
    assert all(larger.lines[name] == line for name, line in mountain.lines.items())
    five_stations.save(tmp_path / "bare")
    (tmp_path / "bare/lines.csv").write_text("id,category,route,frequencies\n")
    assert cli("pool", tmp_path / "bare", "--out", tmp_path / "bare", "--overwrite") == 0
    assert lpp_ttp.solve(lpp_ttp.load_study(tmp_path / "bare"), until="timetable").status == "optimal"


@pytest.mark.parametrize(("form", "file"), [("netzgrafik", "netzgrafik.json"), ("lintim", "lintim")])
def test_exports_of_the_first_release_keep_their_names_and_hours(form, file):
    today = import_study(form, ROOT / "tests/stored/exports-1" / file).today
    starts = {(run.line, run.direction): run.calls[0].departure_s for run in today.answer.timetable if run.number == 0}
    assert starts == {("S1", "out"): 4500, ("S1", "back"): 600, ("7", "out"): 120, ("7", "back"): 900}
