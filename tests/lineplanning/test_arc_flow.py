"""The model with shared flows and cuts against the published one, and against listing all plans."""

import math
import random

import pyomo.environ as pyo
import pytest

import lpp_ttp
from lpp_ttp.lineplanning.arc_flow.by_origin import FlowsByOrigin
from lpp_ttp.lineplanning.arc_flow.by_pair import FlowsByPair
from lpp_ttp.lineplanning.arc_flow.cuts import add_cuts
from lpp_ttp.lineplanning.arc_flow.planner import ArcFlowPlanner
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.timetabling.conflicts.bans import ban_exactly
from tests.brute_force import all_plans
from tests.random_studies import random_study
from tests.support import corridor


def optimum(built):
    return math.inf if built.impossible else MipSolver().solve(built.model, Deadline()).bound


def by_pair(study, prune=False, simple=False):
    return FlowsByPair(PlanEvaluator(study), prune, simple, Deadline())


def by_origin(study, prune=False, simple=False, start=()):
    return FlowsByOrigin(PlanEvaluator(study), prune, simple, start, Deadline())


@pytest.mark.parametrize("seed", range(12))
def test_both_forms_of_the_full_model_find_the_best_plan_without_help(seed):
    study = random_study(seed, requirements=True)
    plans = all_plans(study)
    best = pytest.approx(plans[0][0] if plans else math.inf, rel=1e-5)
    assert (optimum(by_pair(study)), optimum(by_origin(study))) == (best, best)


@pytest.mark.parametrize("variant", ["full", "simple"])
@pytest.mark.parametrize("seed", range(5))
def test_the_cuts_keep_the_published_optimum(variant, seed):
    study = random_study(seed, stations=7, lines=10)
    planner = ArcFlowPlanner(PlanEvaluator(study), variant, "highs", gap=0, seed=0, published=False)
    planner.propose(math.inf, Deadline())
    assert planner.bound == pytest.approx(optimum(by_pair(study, simple=variant == "simple")), rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_pruning_by_origin_lies_between_the_published_models_and_is_exact_for_one_pair_each(seed):
    study = random_study(seed, stations=6, lines=8).with_settings({"line_planning.max_detour": 0.1})
    assert optimum(by_pair(study)) - 1e-4 <= optimum(by_origin(study, True)) <= optimum(by_pair(study, True)) + 1e-4
    study = study.with_rows(demand=list({row["origin"]: row for row in study.rows("demand")}.values()))
    assert optimum(by_origin(study, True)) == pytest.approx(optimum(by_pair(study, True)), rel=1e-5)


def test_pruning_spares_the_plan_to_start_from():
    study = corridor(
        [2, 2],
        lines=[{"id": "closed", "route": "A > B", "frequencies": "6", "cost": 100}, {"id": "hourly", "route": "A > B"}],
        settings={"line_planning.max_cost": 1},
    )
    hours, plan = all_plans(study)[0]
    assert optimum(by_origin(study, prune=True)) == math.inf
    assert optimum(by_origin(study, prune=True, start=plan)) == pytest.approx(hours)


@pytest.mark.parametrize("seed", range(8))
def test_the_cuts_leave_other_plans_their_hours(seed):
    study = random_study(seed, stations=5)
    plans, built = all_plans(study), by_origin(study)
    search, solver = BranchAndCut(built.evaluator, 0), MipSolver()
    assert bool(search.propose(math.inf, Deadline())) == bool(plans)
    if plans:
        add_cuts(built.model, search.relaxation, Deadline())
    for hours, plan in random.Random(seed).sample(plans, min(4, len(plans))):
        for service, runs in zip(built.pool.services, built.model.runs.values(), strict=True):
            runs.bounds = (int(service in plan),) * 2
        assert solver.solve(built.model, Deadline()).objective == pytest.approx(hours, rel=1e-5)


def test_the_cuts_raise_the_relaxation(mountain):
    built = by_origin(mountain.with_rows(demand=mountain.rows("demand")[::40]))
    search, relax = BranchAndCut(built.evaluator, 0.01), pyo.TransformationFactory("core.relax_integer_vars")
    hours = search.propose(math.inf, Deadline()).hours
    without = MipSolver().solve(relax.create_using(built.model), Deadline()).objective
    add_cuts(built.model, search.relaxation, Deadline())
    assert without < 0.97 * hours < MipSolver().solve(relax.create_using(built.model), Deadline()).objective <= hours


def test_each_ban_gives_the_next_best_plan(five_stations):
    planner = ArcFlowPlanner(PlanEvaluator(five_stations), "full", "highs", gap=0, seed=0, published=False)
    plans = all_plans(five_stations)
    for _ in range(3):
        found = planner.propose(math.inf, Deadline())
        assert found.hours == pytest.approx(plans[0][0]) == planner.bound
        planner.ban(ban := ban_exactly(found.running, proved=False))
        plans = [(hours, plan) for hours, plan in plans if ban.match([service[:2] for service in plan]) is None]


def test_no_demand_needs_no_line():
    study = corridor([2, 2], lines=[{"id": "hourly", "route": "A > B"}]).with_rows(demand=[])
    assert lpp_ttp.plan_lines(study, variant="prune").passenger_hours == 0
