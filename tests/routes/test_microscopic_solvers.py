"""Every solver on small random layouts, against trying every route and time."""

import random
from itertools import product

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.events import build_network, to_schedule, to_timetable
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.cycle.shortest import METHODS
from lpp_ttp.stability.variable_period import VariablePeriod, at_period, counting_bound, grid_of, stretched
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import TooLargeError, has_timetable, timetables
from tests.circulation.test_search import fewest_vehicles
from tests.loop.test_search import assert_finds_the_best
from tests.random_layouts import random_layout
from tests.random_studies import with_margins
from tests.stability.test_cycle import LONGEST, fitting_periods, solved
from tests.timetabling.conflicts.test_bans import fits

seeds = st.integers(0, 10**6)


def draw(seed, **options):
    defaults = {"stations": 3, "lines": 2, "periods": (8, 9, 12), "slack": (0, 1, 1), "fleet": False}
    study, rng = random_layout(seed, requirements=seed % 3 == 0, **defaults | options), random.Random(seed)
    return study, tuple(Service(line.id, rng.choice(line.frequencies)) for line in study.lines.values())


@pytest.mark.parametrize(("engine", "examples"), [("lcg", 30), ("sat", 10), ("smt", 10), ("mip", 5)])
def test_a_timetable_is_valid_and_a_conflict_is_true(engine, examples):
    @settings(max_examples=examples)
    @given(seed=seeds)
    def agrees(seed):
        study, plan = draw(seed)
        study = with_margins(study, seed) if seed % 2 else study
        verdict = Timetabler(study, engine).decide(plan, Deadline())
        if verdict.timetable is not None:
            assert timetable_faults(study, plan, verdict.timetable) == []
            network = build_network(study, plan)
            schedule = to_schedule(network, verdict.timetable)
            assert all(e.earliest <= time <= e.latest for e, time in zip(network.events, schedule.times, strict=True))
            assert to_timetable(network, schedule) == verdict.timetable
            return
        assert verdict.conflicts
        try:
            assert not any(has_timetable(study, finding.conflict.lines, 600) for finding in verdict.conflicts)
        except TooLargeError:
            reject()

    agrees()


def test_the_shortest_cycle_agrees_with_brute_force():
    compared = 0
    for seed in range(24):
        study, plan = draw(seed, stations=2, slack=(0, 0, 1))
        periods = range(grid_of(plan), LONGEST + 1, grid_of(plan))
        try:
            shortest = next((p for p in periods if has_timetable(at_period(study, p), plan, 400)), LONGEST + 1)
        except TooLargeError:
            continue
        assert solved(study, plan) == shortest, seed
        compared += 1
    assert compared >= 5


@pytest.mark.parametrize("seed", (100, 101, 102, 104, 106, 108))
def test_milp_and_search_agree(seed):
    study, plan = draw(seed, lines=1 + seed % 2)
    assert solved(study, plan, METHODS[1 + seed % 3]) == solved(study, plan)


def test_no_bound_rules_out_a_period_that_fits(seeds=range(200, 212)):
    refuted = 0
    for seed in seeds:
        study, plan = draw(seed)
        variable, fitting, grid = VariablePeriod.of_plan(study, plan), fitting_periods(study, plan), grid_of(plan)
        assert counting_bound(variable) <= min(fitting, default=10**6), seed
        assert solved(study, plan) == min(fitting, default=LONGEST + 1), seed
        for shortest in range(grid, LONGEST - grid, 2 * grid):
            relaxed = stretched(variable.at(shortest + grid), shortest)
            if Formula(Problem(relaxed), SatEngine(0)).solve(100, Deadline()).core is not None:
                assert {shortest, shortest + grid}.isdisjoint(fitting), seed
                refuted += 1
    assert refuted > 10


@settings(max_examples=12)
@given(seed=seeds)
def test_bans_and_corridor_verdicts_hold_for_every_plan(seed):
    study = draw(seed, stations=4, lines=3, periods=(12, 18))[0]
    choices = [[None, *(Service(line.id, f) for f in line.frequencies)] for line in study.lines.values()]
    truth = {(plan := tuple(filter(None, choice))): fits(study, plan) for choice in product(*choices)}
    timetabler = Timetabler(study)
    for plan in list(truth)[::-2]:
        verdict = timetabler.decide(plan, Deadline())
        assert (verdict.timetable is not None) == truth[plan]
        for ban, other in product((ban for finding in verdict.conflicts for ban in finding.bans), truth):
            assert not truth[other] or ban.match([service[:2] for service in other]) is None


@settings(max_examples=15)
@given(seed=seeds)
def test_the_loop_finds_the_best_plan_that_fits_the_blocks(seed):
    assert_finds_the_best(random_layout(seed, lines=3, requirements=seed % 3 == 0))


def test_the_fleet_agrees_with_brute_force(seeds=range(300, 316)):
    compared = 0
    for seed in seeds:
        study, plan = draw(seed, stations=2, lines=1 + seed % 2, periods=(6, 8))
        try:
            fleets = [fewest_vehicles(study, plan, each, "full") for each in timetables(study, plan, 500)]
        except TooLargeError:
            continue
        if fleets:
            result = lpp_ttp.circulate(study, plan, threads=1, engine="sat")
            assert (result.status, result.summary["vehicles"]) == ("optimal", min(fleets)), seed
            compared += 1
    assert compared >= 3


def test_every_stage_keeps_the_blocks_and_its_result_reads_back(tmp_path, seeds=range(400, 410)):
    improved = 0
    for seed in seeds:
        study = random_layout(seed, lines=3, periods=(18, 24), slack=(1, 2), requirements=seed % 2 == 0)
        result = lpp_ttp.solve(study, threads=1, prefer=["passengers", "vehicles", "stability"][seed % 3])
        if result.answer.timetable:
            result.save(tmp_path / str(seed), report=False)
            assert lpp_ttp.check(study, tmp_path / str(seed)) == []
            stored = lpp_ttp.load_result(study, tmp_path / str(seed)).answer
            assert (stored.timetable, stored.compressed) == (result.answer.timetable, result.answer.compressed)
            kept = lpp_ttp.analyse_stability(study, result, timetable=tmp_path / str(seed)).summary
            assert result.summary["min_cycle_s"] <= kept["min_cycle_s"] <= study.settings.period_s
            assert kept["critical_circuit_s"] <= kept["min_cycle_s"]
            improved += result.timetable_hours < result.summary["timetable_hours_before"]
    assert improved


def test_late_trains_are_followed_through_turns_on_the_platform(seeds=range(500, 560)):
    frequent = 0
    for seed in seeds:
        study, plan = draw(seed, lines=1, periods=(24,))
        if any(not study.stations[study.lines[line].route[-1].station].sidings for line, _, _ in plan):
            summary = lpp_ttp.analyse_stability(study, plan, max_cycle_s=LONGEST * 60).summary
            if summary["status"] != "infeasible":
                assert max(summary["recovery_cycle_s"], summary["critical_circuit_s"]) <= study.settings.period_s
                frequent += plan[0].frequency > 1 and not study.lines[plan[0].line].one_way
    assert frequent
