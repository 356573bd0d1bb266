"""Line planning in every variant against listing all plans."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.lineplanning.benders import subproblem
from lpp_ttp.lineplanning.benders.packing_cuts import PackingCuts
from lpp_ttp.lineplanning.benders.subproblem import FlowNetwork
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.loop.outcome import CUT_OFF
from lpp_ttp.runtime import budget
from lpp_ttp.verify.passengers import passenger_hours
from tests.brute_force import all_plans
from tests.random_studies import random_study
from tests.support import corridor

seeds = st.integers(0, 10**6)


def assert_finds_the_best(study, **options):
    plans, result = all_plans(study), lpp_ttp.plan_lines(study, gap=0, **options)
    if plans:
        assert result.status == "optimal"
        assert result.passenger_hours == pytest.approx(plans[0][0], rel=1e-5) == result.bound_hours
    else:
        assert result.status == "infeasible"
        assert result.reasons


@settings(max_examples=70)
@given(seed=seeds, requirements=st.booleans())
def test_the_default_variant_finds_the_best_plan(seed, requirements):
    assert_finds_the_best(random_study(seed, requirements=requirements))


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@settings(max_examples=15)
@given(seed=seeds)
def test_the_full_model_finds_the_best_plan(solver, seed):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    assert_finds_the_best(random_study(seed, requirements=True), variant="full", solver=solver)


@settings(max_examples=20)
@given(seed=seeds)
def test_the_default_variant_equals_the_full_model_on_larger_studies(seed):
    study = random_study(seed, stations=7, lines=10)
    ours, full = lpp_ttp.plan_lines(study, gap=0), lpp_ttp.plan_lines(study, gap=0, variant="full", method="paper")
    assert (ours.status, ours.passenger_hours) == (full.status, pytest.approx(full.passenger_hours))


@pytest.mark.parametrize("variant", ["prune", "simple", "prune-simple"])
@settings(max_examples=10)
@given(seed=seeds)
def test_a_simplified_model_claims_no_more_than_it_proves(variant, seed):
    study = random_study(seed)
    plans, result = all_plans(study), lpp_ttp.plan_lines(study, gap=0, variant=variant)
    assert (result.status == "infeasible") == (not plans)
    if plans:
        assert result.passenger_hours >= plans[0][0] * (1 - 1e-6)
        assert (result.bound_hours or 0) <= plans[0][0] * (1 + 1e-6)


@settings(max_examples=25)
@given(seed=seeds)
def test_cuts_made_anywhere_hold_for_every_plan(seed):
    study = random_study(seed, stations=5, requirements=True, fleet=False)
    evaluator, rng = PlanEvaluator(study), random.Random(seed)
    shares = np.array([rng.choice([0, 0.2, 0.5, 0.7]) for _ in evaluator.arrays.options], dtype=float)
    flows, packing_cuts = FlowNetwork(evaluator.arrays, groups=3), PackingCuts(evaluator)
    packing_cuts.add(evaluator.pool.rules)
    cuts = flows.cuts(shares)
    for hours, plan in all_plans(study):
        runs = np.zeros(len(shares))
        runs[evaluator.options(service[:2] for service in plan)] = 1
        assert (cuts.hours - cuts.savings @ runs).sum() <= hours + 1e-7
        assert (cuts.needed_lines[:, evaluator.arrays.option_line] @ runs >= 1).all()
        assert all(weights @ runs <= room for weights, room in packing_cuts.violated(shares))
        tight = flows.cuts(runs)
        assert (tight.hours - tight.savings @ runs).sum() == pytest.approx(hours)


def test_passengers_without_a_seat_take_the_slower_line():
    study = corridor(
        [2, 2],
        run_s=600,
        lines=[
            {"id": "often", "route": "A > B", "frequencies": "2", "compositions": "small"},
            {"id": "hourly", "route": "A > B"},
        ],
        compositions=[{"id": "small", "seats": 20}],
        demand=[("A", "B", 100)],
    )
    result = lpp_ttp.plan_lines(study, gap=0)
    assert result.passenger_hours == pytest.approx((40 * 25 + 60 * 40) / 60)
    assert passenger_hours(study, result.answer.plan[:1]) == math.inf


def test_a_pruned_model_without_a_plan_is_not_called_infeasible():
    study = corridor(
        [2, 2],
        lines=[{"id": "closed", "route": "A > B", "frequencies": "6", "cost": 100}, {"id": "hourly", "route": "A > B"}],
        settings={"line_planning.max_cost": 1},
    )
    for job in (lpp_ttp.plan_lines, lpp_ttp.solve):
        for method in ("default", "paper"):
            assert job(study, variant="prune", method=method).line_plan.line.tolist() == ["hourly"]


def test_gurobi_says_when_its_bundled_licence_is_too_small(mountain):
    gurobipy = pytest.importorskip("gurobipy")
    if gurobipy.Model().getParamInfo("LicenseID")[2]:
        pytest.skip("a full licence is installed")
    with pytest.raises(lpp_ttp.InputError, match="Use HiGHS"):
        lpp_ttp.plan_lines(mountain.with_rows(demand=mountain.rows("demand")[:10]), solver="gurobi")


def test_the_graphs_of_a_route(five_stations):
    constraint, section, itinerary = lpp_ttp.route_graphs(five_stations, "l1", "back")
    assert constraint.vs["station"] == ["5", "4", "1"]
    assert section.es["seconds"] == [240, 60, 240]
    assert itinerary.is_dag()
    assert itinerary.ecount() == 2 * 1 * 6 + 6 * 2 * 2
    graph = lpp_ttp.section_graph(five_stations)
    start, end = graph.vs.find(station="1", kind="access"), graph.vs.find(station="5", kind="exit")
    assert graph.distances(start, end, weights="seconds") == [[14 * 60]]


def test_a_model_that_is_cut_off_says_so_and_only_the_published_one_has_no_plan(five_stations, monkeypatch):
    monkeypatch.setattr(budget, "PYOMO_MASTER", 0)
    ours, published = (
        lpp_ttp.solve(five_stations, variant="full", method=method, until="timetable")
        for method in ("default", "paper")
    )
    assert (ours.status, ours.passenger_hours) == ("feasible", pytest.approx(1.6))
    assert published.status == "unknown"
    assert all(CUT_OFF in result.answer.notes for result in (ours, published))


@settings(max_examples=60)
@given(seed=seeds)
def test_rating_many_plans_at_once_gives_the_hours_of_routing_each(seed):
    study, rng = random_study(seed, stations=7, lines=10, requirements=True), random.Random(seed)
    stations = [row | {"transfer": rng.random() < 0.6} for row in study.rows("stations")]
    evaluator = PlanEvaluator(study.with_rows(stations=stations), threads=3)
    first, router = evaluator.arrays.first_option, evaluator.router
    plans = [[rng.randrange(*own) for own in pairwise(first) if rng.random() < 0.8] for _ in range(6)]
    evaluator.unseated.work *= 10**6
    exact = [router.unseated(router.boarding(np.array(plan, dtype=np.int64))) for plan in plans]
    assert evaluator.unseated.of(plans).tolist() == pytest.approx(exact, rel=1e-5)


@settings(max_examples=15)
@given(seed=seeds)
def test_threads_share_the_pairs_and_give_the_same_cuts(seed, monkeypatch):
    monkeypatch.setattr(subproblem, "PAIRS_PER_THREAD", 1)
    arrays, rng = PlanEvaluator(random_study(seed, stations=7, lines=10)).arrays, random.Random(seed)
    shares = np.array([rng.choice([0, 0, 0.2, 0.5]) for _ in arrays.options], dtype=float)
    one, three = (FlowNetwork(arrays, 3, threads).cuts(shares) for threads in (1, 3))
    for field in ("hours", "savings", "loads", "levels"):
        assert getattr(one, field) == pytest.approx(getattr(three, field))
    needs = [sorted(zip(cuts.stranded, cuts.needed_lines.tolist(), strict=True)) for cuts in (one, three)]
    assert needs[0] == needs[1]
