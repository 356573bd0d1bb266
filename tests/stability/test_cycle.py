"""The shortest cycle, against trying every timetable at every period."""

import json
import random
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp.api.given_plan import given_plan
from lpp_ttp.events import to_timetable
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.cycle import search as cycle_search
from lpp_ttp.stability.cycle.milp_search import components
from lpp_ttp.stability.cycle.period_bounds import Fit, PeriodBounds
from lpp_ttp.stability.cycle.shortest import METHODS, CycleOptions, CycleStudy, shortest_cycle
from lpp_ttp.stability.variable_period import VariablePeriod, at_period, counting_bound, grid_of, stretched
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import TooLargeError, has_timetable
from tests.random_studies import random_study
from tests.support import assert_referee_passes, cli, corridor, shared

LONGEST = 24


def draw(seed, lines=2, **options):
    study = random_study(seed, lines=lines, periods=(12,), requirements=seed % 4 > 0, fleet=False, **options)
    rng = random.Random(seed)
    return study, tuple(Service(line.id, rng.choice(line.frequencies)) for line in study.lines.values())


def solved(study, plan, method="search", threads=1, **options):
    """The bound in steps, after checking that it is met by a valid timetable or lies beyond all periods tried."""
    options = CycleOptions(method, max_cycle_s=LONGEST * 60, **options)
    cycle = shortest_cycle(study, plan, Deadline(threads=threads), None, options)
    if cycle.compressed:
        assert cycle.compressed.period_s == cycle.bound_s
        assert not timetable_faults(at_period(study, cycle.bound_s // 60), plan, cycle.compressed.timetable)
    else:
        assert cycle.bound_s > LONGEST * 60
    return min(cycle.bound_s // 60, LONGEST + 1)


def fitting_periods(study, plan):
    periods = range(grid_of(plan), LONGEST + 1, grid_of(plan))
    return [p for p in periods if Timetabler(at_period(study, p)).decide(plan, Deadline(), "none").timetable]


def test_search_agrees_with_brute_force():
    compared = 0
    for seed in range(18):
        study, plan = draw(seed, stations=3, slack=(0, 0, 1))
        periods = range(grid_of(plan), LONGEST + 1, grid_of(plan))
        try:
            shortest = next((p for p in periods if has_timetable(at_period(study, p), plan, 600)), LONGEST + 1)
        except TooLargeError:
            continue
        assert solved(study, plan) == shortest, seed
        compared += 1
    assert compared >= 9


@pytest.mark.parametrize("seed", range(104, 119))
def test_milp_and_search_agree(seed):
    study, plan = draw(seed)
    assert solved(study, plan, METHODS[1 + seed % 3]) == solved(study, plan)


def test_smt_engine_finds_the_same_cycle():
    study, plan = draw(3)
    assert solved(study, plan, engine="smt") == solved(study, plan)


def test_several_threads_find_the_same_cycle(monkeypatch):
    cases = [draw(seed, lines=3) for seed in range(400, 408)]
    alone = [solved(*case) for case in cases]
    monkeypatch.setattr(cycle_search, "suited_engine", lambda railway: "lcg")
    assert [solved(*case, threads=3) for case in cases] == alone
    assert min(alone) <= LONGEST


def test_a_question_ends_once_others_have_settled_its_periods():
    periods, run = PeriodBounds(2, 10, 20), Deadline()
    with periods.while_open([10, 12], run) as low, periods.while_open([14], run) as high:
        periods.refute(10, 10)
        assert not low.expired
        periods.refute(12, 12)
        assert (low.expired, high.expired, run.expired, run.cut_short) == (True, False, False, False)


def test_a_descent_finds_only_timetables_and_refutes_no_period_that_fits():
    shortened = 0
    for seed in range(200, 210):
        study, plan = draw(seed, slack=(0, 1, 3))
        search, fitting = CycleStudy(study, plan).search, fitting_periods(study, plan)
        if fitting:
            network = search.variable.at(fitting[-1])
            search.periods.offer(Fit(network, search.decide(network, 10, Deadline()).schedule))
            search.descend(10, Deadline())
            assert not timetable_faults(
                at_period(study, search.periods.cycle), plan, to_timetable(*search.periods.best)
            )
            assert not any(map(search.periods.rules_out, fitting)), seed
            shortened += search.periods.cycle < fitting[-1]
    assert shortened


def test_an_interval_is_never_refuted_if_a_period_in_it_fits():
    refuted = gaps = 0
    for seed in range(200, 228):
        study, plan = draw(seed, slack=(0, 0, 1))
        variable, fitting, grid = VariablePeriod.of_plan(study, plan), fitting_periods(study, plan), grid_of(plan)
        assert counting_bound(variable) <= min(fitting, default=10**6)
        assert solved(study, plan) == min(fitting, default=LONGEST + 1), seed
        gaps += any(period + grid not in fitting for period in fitting if period + grid <= LONGEST)
        for shortest in range(grid, LONGEST - grid, 2 * grid):
            relaxed = stretched(variable.at(shortest + grid), shortest)
            if Formula(Problem(relaxed), SatEngine(0)).solve(100, Deadline()).core is not None:
                assert {shortest, shortest + grid}.isdisjoint(fitting), seed
                refuted += 1
    assert refuted > 20
    assert gaps, "some plan should fit one period and not the next"


def test_repair_makes_a_timetable_of_a_relaxed_schedule():
    repaired = 0
    for seed in range(300, 312):
        study, plan = draw(seed)
        search = CycleStudy(study, plan).search
        network = search.variable.at(LONGEST)
        relaxed = Formula(Problem(stretched(network, 12)), SatEngine(0)).solve(100, Deadline()).schedule
        if relaxed and (fit := search.retime(Fit(network, relaxed), 12, LONGEST, Deadline())):
            timetable = to_timetable(*fit)
            assert not timetable_faults(at_period(study, fit.network.period), plan, timetable)
            repaired += 1
    assert repaired >= 4


def test_groups_of_lines_must_agree_on_one_period():
    """Alone, X fits 6 minutes, but not the 8 that Y needs: its trains must meet at B, half a period apart."""
    study = lpp_ttp.make_study(
        {"period_s": 600, "step_s": 60, "rules.headway_s": 60, "rules.crossing_s": 0, "rules.slack": "none"}
        | {"categories.r.dwell_s": 0},
        stations=[{"id": s, "tracks": 2} for s in "ABCDE"],
        sections=[
            {"from": a, "to": b, "length_km": 1, "tracks": 1, "run_s": run}
            for a, b, run in [("A", "B", 180), ("B", "C", 180), ("D", "E", 240)]
        ],
        lines=[
            {"id": "X", "category": "r", "route": "A > B > C", "frequencies": "1"},
            {"id": "Y", "category": "r", "route": "D > E", "frequencies": "1"},
        ],
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
    )
    plan = Service("X", 1), Service("Y", 1)
    assert sorted(map(sorted, components(VariablePeriod.of_plan(study, plan).widest))) == [["X"], ["Y"]]
    assert [solved(study, plan[:1]), solved(study, plan[1:])] == [6, 8]
    assert {solved(study, plan, method) for method in METHODS} == {min(fitting_periods(study, plan))}


@pytest.mark.parametrize(("method", "solver"), [*((method, "highs") for method in METHODS), ("milp", "gurobi")])
def test_a_run_longer_than_the_cycle_and_no_overtaking(method, solver):
    """The fast train gains five minutes and may lose one, so it follows the slow one at 2 + 4 and leads it by 2."""
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    study = lpp_ttp.make_study(
        {"period_s": 900, "step_s": 60, "categories.fast.run_factor": 0.5, "categories.slow.run_factor": 1},
        stations=[{"id": s, "tracks": 2} for s in "AB"],
        sections=[{"from": "A", "to": "B", "length_km": 1, "tracks": 1, "run_s": 600}],
        lines=[
            {"id": x, "category": x, "route": "A > B", "frequencies": "1", "one_way": True} for x in ("slow", "fast")
        ],
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
    )
    plan = Service("slow", 1), Service("fast", 1)
    assert solved(study, plan, method, solver=solver) == 8


def test_the_rhaetian_railway(rhb):
    plan = given_plan(rhb, shared("studies/rhb/plans/max-8-16.csv"))
    cycle = shortest_cycle(rhb, plan, Deadline())
    assert cycle.period_s == cycle.bound_s == 3480
    assert not timetable_faults(at_period(rhb, 3480 // 20), plan, cycle.compressed.timetable)


def test_spacing_that_falls_between_steps_is_rounded_as_the_rules_say():
    study = lpp_ttp.make_study(
        {"period_s": 900, "step_s": 60, "rules.headway_s": 180},
        stations=[{"id": s, "tracks": 3} for s in "AB"],
        sections=[{"from": "A", "to": "B", "length_km": 1, "tracks": 1, "run_s": 60}],
        lines=[{"id": x, "category": "r", "route": "A > B", "frequencies": "1", "one_way": True} for x in "XYZ"],
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
        spacings=[{"lines": "X Y Z", "station": "A", "towards": "B", "tolerance_s": 0}],
    )
    variable = VariablePeriod.of_plan(study, tuple(Service(line, 1) for line in "XYZ"))
    for period in range(9, 16):
        for activity, (lower, upper) in zip(variable.at(period).activities, variable.activity_bounds, strict=True):
            allowed = [steps for steps in range(30) if lower.at(period) - 1e-9 <= steps <= upper.at(period) + 1e-9]
            assert allowed == list(range(activity.lower, activity.upper + 1))


def test_without_time_the_given_timetable_and_a_bound_remain(five_stations):
    plan = given_plan(five_stations, {"l3": 1})
    timetable = Timetabler(five_stations).decide(plan, Deadline()).timetable
    cycle = shortest_cycle(five_stations, plan, Deadline(0), timetable)
    assert cycle.compressed.period_s == five_stations.settings.period_s
    assert 0 < cycle.bound_s <= shortest_cycle(five_stations, plan, Deadline()).compressed.period_s


def test_no_cycle_up_to_the_longest_tried():
    study, plan = draw(0)
    study = replace(study, settings=replace(study.settings, rules=replace(study.settings.rules, headway_s=6000)))
    assert solved(study, plan) == LONGEST + 1


@pytest.mark.parametrize("case", ["case2", "case8", "case9", "case10", "case12"])
def test_small_studies_give_their_expected_cycle(case, tmp_path):
    folder = shared(f"studies/small/{case}")
    assert cli("stability", folder, "--plan", folder / "plan.csv", "--out", tmp_path, "--quiet") == 0
    summary, expected = (json.loads(p.read_text()) for p in (tmp_path / "summary.json", folder / "expected.json"))
    assert summary["min_cycle_s"] == summary["min_cycle_bound_s"] == expected["min_cycle_s"]
    assert summary["status"] == "optimal"
    period = f"period_s={summary['min_cycle_s']}"
    assert_referee_passes(folder, tmp_path / "compressed", "--no-demand", "--set", period)
    assert_referee_passes(folder, tmp_path, "--no-demand")


def test_the_relaxation_of_an_interval_admits_a_period_that_fits_only_exactly():
    # Two runs of 2 minutes and two turns of 1 close a circuit of just 6 minutes.
    turns = [{"station": end, "from_line": "L", "to_line": "L", "min_s": 60, "max_s": 60} for end in "AB"]
    study = corridor([2, 2], section_tracks=2, settings={"rules.slack": "none"}, connections=turns)
    longer = VariablePeriod.of_plan(study, (Service("L", 1),)).at(7)
    assert Formula(Problem(longer), SatEngine(0)).solve(10, Deadline()).core is not None
    assert Formula(Problem(stretched(longer, 6)), SatEngine(0)).solve(10, Deadline()).schedule


@pytest.mark.slow
def test_the_cycle_of_a_real_layout_is_bounded_closely(tmp_path):
    file = shared("data/sbb_challenge/02_a_little_less_dummy.json")
    assert cli("import", "sbb", file, "--out", tmp_path / "study") == 0
    study = lpp_ttp.load_study(tmp_path / "study")
    cycle = shortest_cycle(study, given_plan(study, tmp_path / "study/plan.csv"), Deadline(300, threads=2))
    assert cycle.bound_s == 1700
    assert cycle.period_s <= 1730
