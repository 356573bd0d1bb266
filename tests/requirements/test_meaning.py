"""What each requirement means, on cases worked out by hand. The verifier must refuse a timetable made without it."""

import pytest

import lpp_ttp
from tests.support import corridor

TWO_LINES = [{"id": "X", "route": "A > B"}, {"id": "Y", "route": "B > C"}]
TIGHT = {"rules.slack": "none"}


def schedule(study, **frequencies):
    return lpp_ttp.find_timetable(study, frequencies or dict.fromkeys(study.lines, 1), until="timetable")


def calls(result, line, direction, station):
    table = result.timetable
    return table[(table.line == line) & (table.direction == direction) & (table.station == station)]


def window(line, station, event, minute, **more):
    return {"line": line, "station": station, "event": event, "earliest": f":{minute}", "latest": f":{minute}"} | more


def test_running_times_by_direction_category_and_line_with_supplements():
    study = corridor(
        [2, 2, 2],
        section_tracks=2,
        settings=TIGHT | {"categories.train": {"start_s": 30, "stop_s": 20, "dwell_s": 0, "run_factor": 2}},
        lines=[{"id": "L", "route": "A > (B) > C"}],
        running_times=[
            {"from": "A", "to": "B", "run_s": 200},
            {"from": "B", "to": "C", "run_s": 500, "category": "train"},
            {"from": "B", "to": "C", "run_s": 280, "line": "L"},
        ],
    )
    times = schedule(study).timetable.groupby("direction").arrival_s.diff().dropna()
    assert times.tolist() == [480, 300, 300, 300]


def test_a_connection_and_a_window_fix_the_onward_train():
    study = corridor(
        [2, 2, 2],
        lines=TWO_LINES,
        windows=[window("X", "B", "arrival", 58)],
        connections=[{"station": "B", "from_line": "X", "to_line": "Y", "min_s": 300, "max_s": 300}],
    )
    assert sorted(calls(schedule(study, X=1, Y=2), "Y", "out", "B").departure_s) == [180, 1980]
    assert schedule(study, Y=1).status == "feasible"


def test_a_conflict_names_the_requirements_in_it_and_no_others():
    study = corridor(
        [2, 2, 2],
        lines=TWO_LINES,
        windows=[window("X", "B", "arrival", 10), window("Y", "B", "departure", 40), window("Y", "B", "arrival", 20)],
        connections=[{"station": "B", "from_line": "X", "to_line": "Y", "max_s": 300, "name": "the school connection"}],
    )
    (conflict,) = schedule(study).answer.conflicts
    assert set(conflict.requirements) == {
        "the school connection",
        "the arrival window of X at B",
        "the departure window of Y at B",
    }


def test_platforms_reach_directions_and_pins_leave_one_route():
    study = corridor(
        [2, 3, 2],
        sections=[
            {"from": "A", "to": "B", "length_km": 1, "tracks": 2, "run_s": 60, "track_directions": "backward forward"},
            {"from": "B", "to": "C", "length_km": 1, "tracks": 2, "run_s": 60},
        ],
        tracks=[
            {"station": "B", "track": "goods", "platform": "no"},
            {"station": "B", "track": "bay", "reaches": "A"},
            {"station": "B", "track": "main"},
        ],
        pins=[{"line": "L", "station": "A", "track": 2}, {"line": "L", "station": "B", "neighbour": "C", "track": 2}],
    )
    table = schedule(study).timetable
    assert set(table[table.station == "B"].station_track_name) == {"main"}
    assert set(table[table.station == "A"].station_track) == {2}
    assert table.section_track.dropna().tolist() == [2, 2, 2, 1]


def test_symmetry_mirrors_the_way_back():
    study = corridor([2, 2], settings={"rules.symmetry_minute": 58.5}, windows=[window("L", "A", "departure", 10)])
    assert calls(schedule(study), "L", "back", "A").arrival_s.item() % 3600 == 47 * 60


def test_lines_are_spread_evenly():
    lines = [{"id": name, "route": "A > B"} for name in "XYZ"]
    study = corridor([2, 2], lines=lines, spacings=[{"lines": "X Y Z", "station": "A", "towards": "B"}])
    result = schedule(study)
    times = sorted(calls(result, line, "out", "A").departure_s.item() for line in "XYZ")
    assert (times[1] - times[0], times[2] - times[1]) == (1200, 1200)


def test_a_tolerance_on_spacing_lets_two_frequencies_share_a_track():
    lines = [{"id": name, "route": "A > B", "one_way": True} for name in "XY"]
    study = corridor([2, 2], lines=lines, settings=TIGHT | {"rules.headway_s": 360})
    assert schedule(study, X=2, Y=3).status == "infeasible"
    assert schedule(study.with_settings({"rules.spacing_tolerance_s": 120}), X=2, Y=3).status == "feasible"


def test_a_train_without_a_siding_blocks_its_platform():
    stations = [{"id": "A", "tracks": 2}, {"id": "B", "tracks": 1, "sidings": "no"}]
    study = corridor([2, 1], stations=stations, section_tracks=2, settings={"rules.turnaround_s": 1200})
    assert schedule(study, L=2).status == "feasible"
    assert schedule(study, L=3).answer.conflicts[0].requirements == ("the turn without sidings at B",)


def test_a_line_can_reverse_and_a_ring_closes():
    sections = [{"from": a, "to": b, "length_km": 1, "tracks": 1, "run_s": 120} for a, b in ("AB", "BC", "CA", "BD")]
    lines = [{"id": "spur", "route": "A > B > D > B > C"}, {"id": "ring", "route": "A > B > C > A", "one_way": True}]
    windows = [window("spur", "B", "arrival", 30, direction="out", visit=2)]
    result = schedule(
        corridor([2] * 4, sections=sections, lines=lines, windows=windows, settings={"rules.reversal_s": 240})
    )
    reversal = calls(result, "spur", "out", "D")
    assert (reversal.departure_s - reversal.arrival_s).item() >= 240
    assert calls(result, "spur", "out", "B").arrival_s.tolist()[1] % 3600 == 1800
    assert len(calls(result, "ring", "out", "A")) == 2


@pytest.mark.parametrize(
    ("changes", "lines"),
    [
        ({}, {"fast": 2}),
        ({"stations": [{"id": s, "tracks": 3, "min_service": int(s == "B")} for s in "ABC"]}, {"fast": 2, "slow": 1}),
        ({"line_rules": [{"line": "fast", "rule": "requires", "other": "slow"}]}, {"fast": 2, "slow": 1}),
        ({"settings": {"line_planning.max_train_km": 10}}, {"fast": 1}),
        ({"settings": {"line_planning.max_cost": 4}}, {"slow": 1}),
    ],
)
def test_rules_of_line_planning(changes, lines):
    pool = [{"id": "fast", "route": "A > C", "frequencies": "1 2", "cost": 5}, {"id": "slow", "route": "A > B > C"}]
    result = lpp_ttp.plan_lines(corridor([3, 3, 3], lines=pool, **changes), gap=0)
    assert dict(service[:2] for service in result.answer.plan) == lines


PINNED_TIMES = {
    "lines": [{"id": name, "route": "A > B > C", "one_way": name == "Y"} for name in "XY"],
    "settings": TIGHT | {"rules.routing": "fixed"},
    "section_tracks": 2,
    "windows": [window("X", "A", "departure", 0), window("Y", "A", "departure", 5), window("X", "C", "departure", 30)],
}


@pytest.mark.parametrize(
    ("table", "rows", "fault"),
    [
        ("windows", [window("X", "A", "departure", 1)], "window of X at A is not kept"),
        ("connections", [{"station": "B", "from_line": "Y", "to_line": "X", "max_s": 600}], "connection from Y to X"),
        ("spacings", [{"lines": "X Y", "station": "A", "towards": "B"}], "spacing of X and Y"),
        ("dwells", [{"station": "B", "min_s": 120}], "dwells 60 s at B"),
        ("running_times", [{"from": "C", "to": "B", "run_s": 180}], "takes 120 s from C to B"),
        ("pins", [{"line": "Y", "station": "B", "track": 2}], "takes track 1 at B"),
        ("pins", [{"line": "Y", "station": "B", "neighbour": "A", "track": 2}], "takes track 1 after A"),
        ("tracks", [{"station": "B", "track": 1, "platform": "no"}, {"station": "B", "track": 2}], "track 1 at B"),
        ("stations", [{"id": s, "tracks": 2, "headway_s": 300} for s in "ABC"], "too close on track 1 of B"),
        ("stations", [{"id": s, "tracks": 2, "sidings": s != "C"} for s in "ABC"], "changes track at C"),
        ("stations", [{"id": s, "tracks": 2, "min_service": 3} for s in "ABC"], "below its 3"),
        ("line_rules", [{"line": "X", "rule": "excludes", "other": "Y"}], "X excludes line Y"),
    ],
)
def test_the_verifier_checks_each_requirement(table, rows, fault):
    study = corridor([2, 2, 2], **PINNED_TIMES)
    result = schedule(study)
    assert lpp_ttp.check(study, result) == []
    assert fault in "\n".join(lpp_ttp.check(study.with_rows(**{table: rows}), result))


def test_the_verifier_checks_symmetry_journeys_and_budgets():
    study = corridor([2, 2, 2], **PINNED_TIMES)
    result = schedule(study)
    slack = study.with_settings({"rules.slack": "max"})
    assert "journey time of X" in lpp_ttp.check(slack.with_rows(journeys=[{"line": "X", "min_s": 360}]), result)[0]
    assert "not symmetric" in lpp_ttp.check(study.with_settings({"rules.symmetry_minute": 0}), result)[0]
    assert "over the budget" in lpp_ttp.check(study.with_settings({"line_planning.max_train_km": 11}), result)[0]
