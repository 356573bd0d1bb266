import csv
import json
import math
import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.api.levels import aggregate_study, transfer_timetable
from lpp_ttp.api.result import Result
from lpp_ttp.model import Answer, Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.timetabling.transfer.soft_rules import CoreRelaxation, Reply
from lpp_ttp.verify.blocking import blocking_faults, blockings_of, overlaps
from lpp_ttp.verify.requirements import requirement_faults
from tests.brute_force import TooLargeError, _clash, _holds, _timings
from tests.brute_force_routes import with_routes
from tests.random_layouts import random_layout
from tests.random_studies import random_study
from tests.support import cli, corridor

MOST_CHOICES = 1000


def as_result(study, plan, runs):
    runs = tuple(replace(run, calls=tuple(c._replace(station_track=1) for c in run.calls)) for run in runs)
    return Result(study, Answer("feasible", plan, runs), {})


def fewest_on_tracks(study, chosen):
    total = 0
    for place, holds in _holds(study, chosen).items():
        if math.prod(len(hold[4]) for hold in holds) > MOST_CHOICES:
            raise TooLargeError
        close = []
        for (i, one), (j, other) in combinations(enumerate(holds), 2):
            lap = (one[1] - other[1]) // study.settings.period_s
            close += [(i, j)] * _clash(study, place, one, other, range(lap - 1, lap + 3))
        total += sum(_clash(study, place, hold, hold, [1]) for hold in holds)
        total += min(sum(tracks[i] == tracks[j] for i, j in close) for tracks in product(*(hold[4] for hold in holds)))
    return total


def fewest_conflicts(study, given_runs, tolerance_s):
    """Over all times within the tolerance, all routes, waits and tracks. None if the times break something else."""
    options, period = {}, study.settings.period_s
    for key, runs in given_runs.items():
        near = []
        for own, lag in product(_timings(study, *key, len(runs)), (-period // len(runs), 0, period // len(runs))):
            moved = [replace(r, calls=tuple(_later(call, lag) for call in r.calls)) for r in own]
            pairs = [
                p for one, other in zip(moved, runs, strict=True) for p in zip(one.calls, other.calls, strict=True)
            ]
            if all(abs(a[i] - b[i]) <= tolerance_s for a, b in pairs for i in (1, 2)) and moved not in near:
                near.append(moved)
        options[key] = with_routes(study, near, MOST_CHOICES)
    if None in options.values() or math.prod(map(len, options.values())) > MOST_CHOICES:
        raise TooLargeError
    counts = []
    for choice in product(*options.values()):
        chosen, timetable = dict(zip(options, choice, strict=True)), tuple(run for runs in choice for run in runs)
        if any(requirement_faults(study, chosen)) or any("platform" in f for f in blocking_faults(study, timetable)):
            continue
        found = overlaps(blockings_of(study, timetable), period)
        pairs = {(one.resource, frozenset((str(one.run), str(other.run)))) for one, other, _ in found}
        counts.append(len(pairs) + fewest_on_tracks(study, chosen))
    return min(counts, default=None)


def _later(call, seconds):
    return call._replace(arrival_s=call.arrival_s + seconds, departure_s=call.departure_s + seconds)


def compare_with_brute_force(study, seed, tolerance_s):
    rng = random.Random(seed)
    plan = tuple(Service(line.id, rng.choice([1, 1, min(line.frequencies)])) for line in study.lines.values())
    try:
        keys = [(line, direction, f) for line, f, _ in plan for direction in study.lines[line].directions]
        runs = {key[:2]: rng.choice(_timings(study, *key)) for key in keys}
        fewest = fewest_conflicts(study, runs, tolerance_s)
    except TooLargeError:
        reject()
    source = as_result(study, plan, [run for own in runs.values() for run in own])
    result = transfer_timetable(study, source, tolerance_s=tolerance_s)
    kinds = Counter(row.kind for row in result.answer.tables.get("violations", ()))
    if fewest is None:
        assert result.status == "infeasible"
        assert not kinds or kinds.keys() - {"blocking", "headway", "crossing"}
    else:
        assert kinds.keys() <= {"blocking", "headway", "crossing"}
        assert (kinds.total(), result.summary["violations_bound"]) == (fewest, fewest)
        assert result.status == ("infeasible" if fewest else "feasible")
    assert all(row.seconds > 0 for row in result.answer.tables.get("violations", ()))
    for before, after in zip(source.answer.timetable, result.answer.timetable or (), strict=False):
        moves = [b[i] - a[i] for a, b in zip(before.calls, after.calls, strict=True) for i in (1, 2)]
        assert str(before) == str(after)
        assert all((move + tolerance_s) % study.settings.period_s <= 2 * tolerance_s for move in moves)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 0, 60]), st.booleans())
def test_routes_and_waits_break_as_few_rules_as_brute_force_finds(seed, tolerance_s, requirements):
    study = random_layout(seed, stations=3, lines=2, periods=(6, 8, 12), slack=(0, 0, 1), requirements=requirements)
    compare_with_brute_force(study, seed, tolerance_s)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0, 60]), st.booleans())
def test_tracks_break_as_few_rules_as_brute_force_finds(seed, tolerance_s, requirements):
    sizes = {"stations": 3, "lines": 2 if tolerance_s else 3, "periods": (6, 8, 12), "slack": (0, 0, 1)}
    compare_with_brute_force(random_study(seed, **sizes, requirements=requirements), seed, tolerance_s)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_bound_from_cores_is_the_fewest_broken_clauses(seed):
    rng, engine = random.Random(seed), SatEngine(0)
    flags = [engine.new_flag() for _ in range(6)]
    clauses = [[flag * rng.choice([1, -1]) for flag in rng.sample(flags, rng.randint(1, 2))] for _ in range(30)]
    rules = [engine.new_flag() for _ in clauses]
    for rule, clause in zip(rules, clauses, strict=True):
        engine.add_clause([-rule, *clause])

    def ask(assumptions, effort):
        solvable = engine.solve(assumptions, effort, Deadline())
        return Reply(solvable, () if solvable else engine.core())

    relaxation = CoreRelaxation(engine, ask, rules, [])
    while not ask(relaxation.assumptions, 1).solvable:
        assert relaxation.advance(1)
    worlds = map(set, product(*((flag, -flag) for flag in flags)))
    assert relaxation.bound == min(sum(world.isdisjoint(clause) for clause in clauses) for world in worlds)


def followers(apart_s, headway_s=60, run_s=120, setup_s=7):
    """M follows L from A to B over one block, and the timetable of that."""
    lines = [{"id": name, "route": "A > B", "one_way": True} for name in "LM"]
    windows = [
        {"line": name, "station": "A", "event": "departure", "earliest": time, "latest": time}
        for name, time in (("L", 600), ("M", 600 + apart_s))
    ]
    rules = {"step_s": 10, "rules.headway_s": headway_s, "rules.run_slack_s": 0}
    coarse = corridor([2, 2], settings=rules, lines=lines)
    source = lpp_ttp.find_timetable(coarse.with_rows(windows=windows), {"L": 1, "M": 1}, until="timetable")
    moves = [
        {"line": name, **move}
        for name in "LM"
        for move in (
            {"move": "start", "to": "a", "run_s": 0, "station": "A"},
            {"move": "block", "from": "a", "to": "b", "run_s": run_s, "resources": "X"},
            {"move": "end", "from": "b", "run_s": 0, "station": "B"},
        )
    ]
    fine = coarse.with_settings({"rules.run_slack_s": 60})
    return fine.with_rows(resources=[{"id": "X", "setup_s": setup_s, "release_s": 5}], moves=moves), source


def test_an_overlap_is_reported_to_the_second_and_no_timetable_is_written(tmp_path, capsys):
    fine, source = followers(100)
    fine.save(tmp_path / "fine")
    source.save(tmp_path / "source")
    assert cli("transfer", tmp_path / "fine", tmp_path / "source", "--out", tmp_path / "out") == 3
    (row,) = csv.DictReader((tmp_path / "out/violations.csv").read_text("utf-8-sig").splitlines())
    assert [row[column] for column in ("kind", "line", "other_line", "resource")] == ["blocking", "L", "M", "X"]
    assert (row["seconds"], row["time_s"]) == (str(120 + 5 + 7 - 100), "593")
    assert not (tmp_path / "out/timetable.csv").exists()
    assert json.loads((tmp_path / "out/summary.json").read_text())["violations_bound"] == 1
    assert "that is proved" in capsys.readouterr().out
    assert "does not transfer" in (tmp_path / "out/report.html").read_text("utf-8")
    assert cli("check", tmp_path / "fine", tmp_path / "out", "--no-demand") == 1

    assert cli("transfer", tmp_path / "fine", tmp_path / "source", "--out", tmp_path / "out", "--tolerance", 20) == 0
    assert not (tmp_path / "out/violations.csv").exists()
    assert cli("check", tmp_path / "fine", tmp_path / "out", "--no-demand") == 0


def test_a_tolerance_moves_nothing_that_fits():
    fine, source = followers(140)
    result = transfer_timetable(fine, source, tolerance_s=300)
    assert [run.calls for run in result.answer.timetable] == [run.calls for run in source.answer.timetable]


def test_a_running_time_that_the_graph_cannot_keep_is_reported():
    fine, source = followers(600, run_s=133)
    rows = transfer_timetable(fine, source).table("violations")
    assert rows[["kind", "line", "place", "seconds"]].to_numpy().tolist() == [
        ["running", line, "A - B", 13] for line in "LM"
    ]


def test_the_way_back_names_the_track_and_the_missing_headway():
    fine, source = followers(140)
    coarse = aggregate_study(fine).with_settings({"rules.headway_s": 200})
    rows = transfer_timetable(coarse, transfer_timetable(fine, source)).table("violations")
    assert sorted(rows[["kind", "place", "track", "seconds"]].to_numpy().tolist()) == [
        ["headway", place, 1, 60] for place in ("A", "A - B", "B")
    ]


def test_a_broken_requirement_is_named():
    fine, source = followers(140)
    window = {"line": "M", "station": "B", "event": "arrival", "earliest": 900, "latest": 960, "name": "the bus"}
    (row,) = transfer_timetable(fine.with_rows(windows=[window]), source).answer.tables["violations"]
    assert [getattr(row, column) for column in ("kind", "line", "place", "rule", "seconds")] == [
        "window",
        "M",
        "B",
        "the bus",
        40,
    ]


def test_a_compressed_timetable_brings_its_period(tmp_path):
    fine, _ = followers(140)
    stable = lpp_ttp.analyse_stability(fine, {"L": 1, "M": 1})
    stable.save(tmp_path, report=False)
    coarse = aggregate_study(fine, headways="blocking")
    for result in (
        transfer_timetable(coarse, tmp_path / "compressed"),
        transfer_timetable(coarse, stable, compressed=True),
    ):
        assert (result.status, result.study.settings.period_s) == ("feasible", 280)
    assert transfer_timetable(coarse, tmp_path).study.settings.period_s == 3600


def test_without_time_the_answer_is_unknown():
    result = transfer_timetable(*followers(100), time_limit=0)
    assert (result.status, result.answer.timetable) == ("unknown", None)


def test_bad_input_is_refused(tmp_path):
    fine, source = followers(130)
    for study, options, words in (
        (fine, {"plan": {"L": 1}}, "M out, run 0: is not in the plan"),
        (fine.with_settings({"step_s": 60}), {}, "off the study's step of 60 s at A"),
        (fine, {"compressed": True}, "no compressed timetable"),
        (fine, {"tolerance_s": -1}, "out of range"),
    ):
        with pytest.raises(lpp_ttp.InputError, match=words):
            transfer_timetable(study, source, **options)
    fine.save(tmp_path / "fine")
    source.save(tmp_path / "source", report=False)
    assert cli("transfer", tmp_path / "fine", tmp_path / "source", "--out", tmp_path / "source") == 2
    assert (tmp_path / "source/timetable.csv").exists()
