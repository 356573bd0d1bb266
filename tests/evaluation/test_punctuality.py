"""Random delays, against closed forms and against the spread of single delays."""

import math
import random

import pytest

import lpp_ttp
from lpp_ttp import simulate_delays
from lpp_ttp.api.given_timetable import given_result
from lpp_ttp.circulation.matching import match
from lpp_ttp.evaluation.day import Day
from lpp_ttp.stability.delays import Delay, Disturbances, spread_of
from lpp_ttp.stability.run_graph import RunGraph
from tests.random_studies import random_study
from tests.support import cli, corridor, hand_timetable

QUICK = {"until": "timetable", "threads": 1}
CALM = dict.fromkeys(Disturbances._fields, (0, 0))


def lone_train(**times):
    study = corridor([2, 2, 2], run_s=300, lines=[{"id": "L", "route": "A > B > C", "one_way": True}])
    return given_result(study, hand_timetable({"L out": times or {"A": 0, "B": (300, 360), "C": 660}}))


@pytest.mark.parametrize(
    ("kind", "late"),
    [
        ("at_start", 0.5 * math.exp(-1)),
        ("at_stops", 0.5 * math.exp(-1) / 2),
        ("on_the_way", (3 * 0.5**0.5 * (1 - 0.5**0.5) + 3 * (1 - 0.5**0.5) ** 2) * math.exp(-1) / 2),
    ],
)
def test_a_lone_train_without_slack_is_as_late_as_the_distribution_says(kind, late):
    summary = simulate_delays(lone_train(), **CALM | {kind: (0.5, 180)}).summary
    assert summary["punctuality_low"] < 1 - late < summary["punctuality_high"] < summary["punctuality_low"] + 0.02


def test_slack_in_a_dwell_absorbs_a_long_stop():
    found = simulate_delays(lone_train(A=0, B=(300, 420), C=720), **CALM | {"at_stops": (1, 60)})
    assert found.table("stations")["mean_delay_s"].tolist() == pytest.approx([60 * math.exp(-1), 0], abs=1.5)


def test_the_interval_holds_the_truth_nineteen_times_in_twenty_and_a_seed_repeats():
    result, options = lone_train(), CALM | {"at_start": (1, 180), "days": 20, "hours": 4}
    found = [simulate_delays(result, **options, seed=seed).figures for seed in (*range(100), 0)]
    assert 88 <= sum(f["punctuality_low"] <= 1 - math.exp(-1) <= f["punctuality_high"] for f in found[:-1]) < 100
    assert found[0] == found[-1] != found[1]


def test_a_fixed_delay_makes_the_same_trains_as_late_as_in_stability():
    compared = 0
    for seed in range(45):
        study, rng = random_study(seed, requirements=True), random.Random(seed)
        study = lpp_ttp.expand_study(study) if seed % 7 == 0 else study
        plan = [next(s for s in study.pool() if s.line == line) for line in list(study.lines)[:2]]
        if not (timetable := lpp_ttp.find_timetable(study, plan, **QUICK).answer.timetable):
            continue
        graph = RunGraph(study, plan, timetable, match(study, plan, timetable, "none") if seed % 2 else ())
        run = rng.choice(timetable)
        delay = Delay(run.line, run.direction, run.number, rng.choice(run.calls).station, rng.choice([90, 400]))
        settling_s, rows = spread_of(graph, [delay])
        if settling_s is not None:
            day = Day(graph, timetable, 40)
            (late,) = day.delays(1, Disturbances(**CALM), [delay], 0)
            ends = (late[day.arrival(run, len(run.calls) - 1, period)] for run in timetable for period in range(40))
            assert day.late_trains(late) == len(rows)
            assert (day.due_s + late)[late > 0].max() - day.due_s[late > 0].min() == settling_s
            assert late.max() == max(row.delay_s for row in rows)
            last = {(run.line, run.direction): run.calls[-1].station for run in timetable}
            if all(station.sidings for station in study.stations.values()) and not any(
                x.is_ring for x in study.lines.values()
            ):
                assert sum(ends) == sum(row.last_delay_s for row in rows if row.last_station == last[row[:2]])
            compared += len(rows) > 1
    assert compared >= 6


@pytest.mark.parametrize(("delay_s", "missed"), [(60, 0), (61, 1 / 17)])
def test_a_connection_is_missed_once_the_time_to_change_is_gone(delay_s, missed):
    lines = [{"id": "in", "route": "A > B", "one_way": True}, {"id": "on", "route": "B > C", "one_way": True}]
    times = hand_timetable({"in out": {"A": 3420, "B": 3540}, "on out": {"B": 120, "C": 240}})
    result = given_result(corridor([2, 2, 2], lines=lines, settings={"rules.headway_s": 60}), times)
    found = simulate_delays(result, **CALM, delays=[("in", "out", 0, "A", delay_s)], days=2)
    assert found.table("connections")[["station", "wait_s", "missed"]].to_numpy().tolist() == [
        ["B", 180, pytest.approx(missed, abs=1e-6)]
    ]
    assert found.summary["delayed_trains"] == 1


def test_the_command_saves_its_answer_and_refuses_bad_input(tmp_path, capsys):
    result = lone_train()
    result.study.save(study := tmp_path / "study")
    result.save(out := tmp_path / "result", report=False)
    assert cli("simulate", study, out, "--days", 1, "--delay", "L", "out", 0, "B", 200, "--out", tmp_path / "late") == 0
    assert "By line" in (tmp_path / "late/picture.svg").read_text("utf-8")
    assert cli("simulate", study, out, "--at-start", 20, 60) == 2
    assert cli("simulate", study, out, "--set", "rules.supplement=0.1") == 2
    errors = capsys.readouterr().err
    assert "a chance from 0 to 1" in errors
    assert "takes 300 s from A to B" in errors
