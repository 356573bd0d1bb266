"""LinTim datasets, read here as LinTim's manual describes them and with none of our own code."""

import random
from collections import Counter
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp.api.exchange import export_result, import_study
from lpp_ttp.verify.answer import answer_faults
from tests.exchange.test_round_trips import PLAN, railway
from tests.support import corridor


def rows(folder, file):
    lines = (folder / file).read_text("utf-8").splitlines()[1:]
    return [[cell.strip(' "') for cell in line.split(";")] for line in lines]


def activities(folder):
    """Type, the two events, the two bounds and the passengers."""
    listed = rows(folder, "timetabling/Activities-periodic.giv")
    return [(kind, start, end, int(least), int(most), float(n)) for _, kind, start, end, least, most, n in listed]


def duration(activity, times, period):
    _, start, end, least, _, _ = activity
    return least + (times[end] - times[start] - least) % period


def times_of(folder):
    return {event: int(time) for event, time in rows(folder, "timetabling/Timetable-periodic.tim")}


def test_weights_add_up_to_the_passengers_time(tmp_path):
    demand = [("A", "E", 12.5), ("E", "A", 30), ("A", "-D", 7), ("-D", "C", 2)]
    study = railway().with_rows(demand=[{"origin": a, "destination": b, "passengers": n} for a, b, n in demand])
    result = lpp_ttp.find_timetable(study, PLAN, until="timetable")
    export_result("lintim", result, tmp_path)
    times, listed, passing = times_of(tmp_path), activities(tmp_path), Counter()
    assert all(duration(activity, times, 180) <= activity[4] for activity in listed)
    for _, start, end, _, _, passengers in listed:
        passing.update({start: passengers, end: -passengers})
    # What leaves an event beyond what reaches it starts its journey there, after half an interval.
    frequencies = dict(enumerate(PLAN.values(), start=1))
    events = rows(tmp_path, "timetabling/Events-periodic.giv")
    starting = [(passing[event], frequencies[int(line)]) for event, kind, _, line, *_ in events if kind == "departure"]
    assert sum(passengers for passengers, _ in starting) == pytest.approx(51.5)
    seconds = sum(20 * duration(activity, times, 180) * activity[5] for activity in listed)
    seconds += sum(passengers * 1800 / frequency for passengers, frequency in starting)
    assert seconds / 3600 == pytest.approx(result.summary["timetable_hours"], abs=0.01)


@pytest.mark.parametrize("timed", [True, False])
def test_loads_and_a_complete_matrix(timed, tmp_path):
    demand = [("A", "C", 150), ("C", "B", 220), ("A", "B", 10)]
    lines = [{"id": "L", "route": "A > B > C > D", "frequencies": 3, "compositions": "unit"}]
    study = corridor([2] * 4, section_tracks=2, lines=lines, demand=demand, compositions=[{"id": "unit", "seats": 100}])
    result = lpp_ttp.find_timetable(study, {"L": 3}, until="timetable")
    export_result(
        "lintim", result if timed else replace(result, answer=replace(result.answer, timetable=None)), tmp_path
    )
    assert [row[1:3] for row in rows(tmp_path, "basis/Load.giv")] == [["160", "2"], ["220", "3"], ["0", "0"]]
    assert [row[:2] for row in rows(tmp_path, "basis/OD.giv")] == [[a, b] for a in "1234" for b in "1234"]


def test_headways_allow_just_the_timetables_that_keep_the_tracks(tmp_path):
    lines = [{"id": name, "route": "A > B > C"} for name in "LM"]
    study = corridor([1, 2, 1], run_s=240, settings={"rules.slack": "none"}, lines=lines)
    result = lpp_ttp.find_timetable(study, {"L": 1, "M": 1}, until="timetable")
    export_result("lintim", result, tmp_path)
    times, listed, rng, verdicts = times_of(tmp_path), activities(tmp_path), random.Random(0), Counter()
    events = rows(tmp_path, "timetabling/Events-periodic.giv")
    runs = {event: ("LM"[int(line) - 1], "out" if sign == ">" else "back") for event, _, _, line, _, sign, _ in events}

    def moved(run, minutes):
        shift = (run.calls[0].departure_s + 60 * minutes) % 3600 - run.calls[0].departure_s
        calls = (
            call._replace(arrival_s=call.arrival_s + shift, departure_s=call.departure_s + shift) for call in run.calls
        )
        return replace(run, calls=tuple(calls))

    for _ in range(300):
        shifts = {run: rng.randrange(60) for run in sorted(set(runs.values()))}
        shifted = {event: time + shifts[runs[event]] for event, time in times.items()}
        timetable = tuple(moved(run, shifts[run.line, run.direction]) for run in result.answer.timetable)
        faults = answer_faults(study, lpp_ttp.model.Answer("feasible", result.answer.plan, timetable), demand=False)
        verdicts[all(duration(activity, shifted, 60) <= activity[4] for activity in listed), not faults] += 1
    assert set(verdicts) == {(True, True), (False, False)}


def test_one_way_edges_stay_one_way(tmp_path):
    (tmp_path / "in/basis").mkdir(parents=True)
    for file, text in {
        "Config.cnf": "period_length; 60\ntime_units_per_minute; 1\nptn_is_undirected; false",
        "Stop.giv": "1; A\n2; B\n3; C",
        "Edge.giv": "1; 1; 2; 3; 4; 5\n2; 2; 3; 3; 4; 5\n3; 3; 1; 3; 4; 5\n4; 2; 1; 3; 6; 7",
        "Pool.giv": "1; 1; 1\n1; 2; 2\n1; 3; 3",
    }.items():
        (tmp_path / "in/basis" / file).write_text(text)
    study = import_study("lintim", tmp_path / "in").study
    export_result("lintim", lpp_ttp.find_timetable(study, {"1": 1}, until="timetable"), tmp_path / "out")
    for each in (study, import_study("lintim", tmp_path / "out").study):
        uses = {key: section.track_directions for key, section in each.sections.items()}
        assert uses == {("A", "B"): (), ("B", "C"): ("forward",), ("C", "A"): ("forward",)}
        with pytest.raises(lpp_ttp.InputError, match="no track from C to B"):
            each.with_rows(lines=[{"id": "2", "category": "local", "route": "B > C", "frequencies": 1}])
