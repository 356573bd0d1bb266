"""The improvement search and the cycle MIP on studies, against the verifier and brute force."""

import json
import math
import random
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from itertools import product

import pytest

import lpp_ttp
from lpp_ttp.events import Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.events.network import Activity, Event, EventNetwork
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import ENGINES, engine_named
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.traveltime import objective
from lpp_ttp.traveltime.encoding import SearchEncoding
from lpp_ttp.traveltime.journeys import Journeys
from lpp_ttp.traveltime.local_search.annealing import SearchOptions
from lpp_ttp.traveltime.mip.cycle_model import CycleModel, Formulation
from lpp_ttp.traveltime.mip.elements import Elements
from lpp_ttp.traveltime.routing import evaluate
from lpp_ttp.verify.passengers import timetable_hours
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import timetables
from tests.random_studies import random_study
from tests.support import ROOT, cli

FIVE = ROOT / "data/five-stations"


def case(seed, **shape):
    """A random study with a plan of several lines that carries everyone and has a timetable."""
    for attempt in range(seed * 1000, seed * 1000 + 1000):
        study, rng = random_study(attempt, **shape), random.Random(attempt)
        plan = tuple(Service(line.id, rng.choice(line.frequencies)) for line in study.lines.values())
        first = Timetabler(study).decide(plan, Deadline(), "none").timetable
        if first and objective.bound_hours(study, plan) + 1e-9 < timetable_hours(study, plan, first) < math.inf:
            network = build_network(study, plan)
            return study, plan, network, to_schedule(network, first)
    raise AssertionError("no case was found")


def hours(study, plan, network, schedule):
    timetable = to_timetable(network, schedule)
    assert timetable_faults(study, plan, timetable) == []
    assert all(e.earliest <= time <= e.latest for e, time in zip(network.events, schedule.times, strict=True))
    assert all(activity.kept(schedule.times, network.period) for activity in network.activities)
    return timetable_hours(study, plan, timetable)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_search_finds_the_best_timetable_of_a_tiny_study(seed):
    study, plan, network, schedule = case(seed, stations=3, lines=2, periods=(12,), slack=(0, 1))
    best = min(timetable_hours(study, plan, timetable) for timetable in timetables(study, plan, 10**6))
    assert objective.bound_hours(study, plan) <= best + 1e-9
    assert hours(study, plan, network, objective.optimise(study, plan, network, schedule, Deadline())) == pytest.approx(
        best
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_search_keeps_every_requirement_and_counts_as_the_verifier_does(seed):
    study, plan, network, schedule = case(seed, lines=2, periods=(24, 36), requirements=True)
    encoding, before = SearchEncoding(study, plan, network, schedule), hours(study, plan, network, schedule)
    cost = evaluate(encoding.problem, encoding.problem.arcs.slacks(encoding.start.times))[0]
    assert cost * network.step_s / 3600 == pytest.approx(before)
    after = hours(
        study,
        plan,
        network,
        objective.optimise(study, plan, network, schedule, Deadline(0.3), SearchOptions(threads=2)),
    )
    assert objective.bound_hours(study, plan) - 1e-9 <= after <= before + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_search_keeps_added_activities_that_are_not_periodic(seed):
    study, plan, network, schedule = case(seed, lines=2, periods=(24, 36))
    tail, head = network.trains[0].arrivals[-1], network.trains[-1].departures[0]
    gap = schedule.times[head] - schedule.times[tail]
    network = replace(network, activities=(*network.activities, Activity(tail, head, gap - 1, 1000)))
    better = objective.optimise(study, plan, network, schedule, Deadline(0.3))
    assert hours(study, plan, network, better) <= hours(study, plan, network, schedule) + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_every_schedule_of_a_protected_network_is_as_good(seed):
    study, plan, network, schedule = case(seed, lines=2, periods=(24, 36))
    protected = objective.protect(study, plan, network, schedule)
    own = hours(study, plan, protected, schedule)
    for other in range(1, 4):
        found = Formula(Problem(protected), SatEngine(other)).solve(math.inf, Deadline()).schedule
        assert hours(study, plan, protected, found) <= own + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_formulations_agree_and_fixed_orders_stay(seed):
    study, plan, network, schedule = case(seed, stations=3, lines=2, periods=(24, 36), requirements=seed % 2)
    encoding = SearchEncoding(study, plan, network, schedule)
    slacks = encoding.problem.arcs.slacks(encoding.start.times)
    loads = evaluate(encoding.problem, slacks)[1]

    def solve(**form):
        model = CycleModel(encoding, encoding.start, loads, Formulation(**form))
        value, timing = MipSolver().solve(model.model, Deadline()).objective, model.solution()
        hours(study, plan, network, encoding.unfold(timing))
        assert value == pytest.approx(loads @ encoding.problem.arcs.slacks(timing.times), abs=1e-3)
        return round(value, 3), sorted(Elements(encoding, timing).orders)

    free, fixed = solve()[0], solve(fixed="all")
    assert solve(basis="bfs")[0] == solve(order_variables=4, bounding=True, linking=True)[0] == free
    assert fixed == solve(fixed="maximal", basis="bfs") == (fixed[0], sorted(Elements(encoding, encoding.start).orders))
    assert solve(routing=True)[0] <= free <= fixed[0] <= round(loads @ slacks, 3)
    assert solve(order_variables=4, regularity=True)[0] >= free


def test_a_real_network_gets_better(mountain):
    plan = tuple(Service(line, 1) for line in list(mountain.lines)[:8])
    first = Timetabler(mountain).decide(plan, Deadline()).timetable
    network = build_network(mountain, plan)
    schedule = to_schedule(network, first)
    better = objective.optimise(mountain, plan, network, schedule, Deadline(2))
    assert timetable_faults(mountain, plan, to_timetable(network, better)) == []
    before, after = (SearchEncoding(mountain, plan, network, s) for s in (schedule, better))
    costs = [evaluate(t.problem, t.problem.arcs.slacks(t.start.times))[0] for t in (before, after)]
    assert costs[1] < costs[0]


@pytest.mark.parametrize("method", ["search", "mip"])
def test_the_command_reports_before_after_and_bound_and_keeps_an_order(method):
    study, plan, *_ = case(1, stations=3, lines=2, periods=(24, 36))
    first = lpp_ttp.find_timetable(study, plan, until="timetable")
    summary = lpp_ttp.find_timetable(study, plan, method=method, time_limit=3).summary
    assert summary["timetable_hours_before"] == pytest.approx(first.timetable_hours)
    assert summary["timetable_bound_hours"] - 1e-9 <= summary["timetable_hours"] < summary["timetable_hours_before"]
    kept = lpp_ttp.find_timetable(study, plan, keep_order=first)
    assert kept.timetable_hours <= first.timetable_hours
    tracks = [sorted(r.timetable[["line", "station", "station_track"]].values.tolist()) for r in (first, kept)]
    assert tracks[0] == tracks[1]


def shuttles():
    return lpp_ttp.make_study(
        {"step_s": 60, "categories": {"R": {"dwell_s": 60}}},
        stations=[{"id": name, "tracks": 1} for name in "ABC"],
        sections=[{"from": a, "to": b, "length_km": 5, "tracks": 1, "run_s": 300} for a, b in ("AB", "BC")],
        lines=[{"id": x, "category": "R", "route": "A > B > C", "frequencies": 1, "one_way": "yes"} for x in "xyz"],
        demand=[{"origin": "A", "destination": "C", "passengers": 10}],
    )


@pytest.mark.parametrize("order", ["xyz", "xzy"])
def test_a_prescribed_order_is_kept_or_named_in_a_conflict(tmp_path, order):
    table, plan = tmp_path / "orders.csv", dict.fromkeys("xyz", 1)
    table.write_text("station,to,line,direction\n" + "".join(f"A,B,{line},out\n" for line in order))
    runs = lpp_ttp.find_timetable(shuttles(), plan, orders=table).answer.timetable
    arrivals = "".join(run.line for run in sorted(runs, key=lambda run: run.calls[-1].arrival_s % 3600))
    assert order in arrivals * 2
    table.write_text(table.read_text() + "".join(f"C,,{line},out\n" for line in order[::-1]))
    (conflict,) = lpp_ttp.find_timetable(shuttles(), plan, orders=table).answer.conflicts
    assert conflict.minimal
    assert set(conflict.requirements) == {"the order on A - B", "the order at C"}
    table.write_text(table.read_text() + "C,,x,out\nA,C,y,out\n")
    with pytest.raises(lpp_ttp.InputError, match=r"(?s)row 8.*more often.*row 9.*0 times"):
        lpp_ttp.find_timetable(shuttles(), plan, orders=table)


def test_the_first_timetable_needs_neither_numba_nor_pyomo(tmp_path):
    (tmp_path / "plan.csv").write_text("line,frequency\nl1,1\n")
    arguments = ["timetable", FIVE, "--plan", tmp_path / "plan.csv", "--out", tmp_path / "out"]
    code = (
        "import sys, lpp_ttp; study, plan, out = sys.argv[1:]; "
        "lpp_ttp.find_timetable(study, plan, until='timetable').save(out, report=False); "
        "sys.exit('numba' in sys.modules or 'pyomo' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, *arguments[1::2]], check=True, cwd=ROOT)
    assert cli(*arguments[:-1], tmp_path / "kept", "--keep-order", tmp_path / "out") == 0
    assert json.loads((tmp_path / "kept/summary.json").read_text())["options"]["keep_order"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(6))
def test_each_engine_keeps_mirrored_activities(engine, seed):
    rng, events = random.Random(seed), tuple(Event("", 0, 7, chain) for chain in range(3))
    lowers = [(pair, rng.randint(0, 9)) for pair in ((0, 1), (1, 2), (2, 0), (1, 0))]
    rules = tuple(
        Activity(*pair, lower, lower + rng.randint(0, 2), repeats=1, mirrored=rank % 2 == 0)
        for rank, (pair, lower) in enumerate(lowers)
    )
    possible = [times for times in product(range(8), repeat=3) if all(rule.kept(times, 8) for rule in rules)]
    outcome = Formula(Problem(EventNetwork(8, 1, events, rules)), engine_named(engine)(0)).solve(math.inf, Deadline())
    assert outcome.schedule.times in possible if possible else outcome.core is not None


def test_the_changes_that_the_search_leaves_out_are_of_no_use():
    """Long stops make a change to the run ahead pay, and rare lines a ride out and back on a frequent one."""
    compared = 0
    for seed in range(150):
        study, rng = random_study(seed, lines=2, periods=(24, 48), slack=(0, 14), fleet=False), random.Random(seed)
        plan = tuple(Service(line, frequency) for line, frequency in zip(study.lines, (6, 1), strict=True))
        network = build_network(study, plan)
        times = [0] * len(network.events)
        for train in network.trains:
            times[train.arrivals[0]] = rng.randrange(network.period)
            for event in range(train.arrivals[0], train.arrivals[-1]):
                times[event + 1] = times[event] + rng.choice(network.span(event, event + 1))
        schedule = Schedule(tuple(times), defaultdict(lambda: 1))
        truth = timetable_hours(study, plan, to_timetable(network, schedule))
        assert Journeys(study, plan, network).hours(times) == pytest.approx(truth)
        compared += math.isfinite(truth)
    assert compared > 50
