"""Choosing plans by the hours in their timetables, against listing every plan with every timetable."""

import math
from functools import cache

import pytest

import lpp_ttp
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.journey_bound import JourneyBound
from lpp_ttp.loop.joint_search import JointSearch
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.search import Loop
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.objective import bound_hours
from lpp_ttp.verify.passengers import timetable_hours
from tests.brute_force import all_plans
from tests.loop.small_fleets import RUNNABLE, binding_fleet
from tests.random_layouts import random_layout
from tests.random_studies import random_study
from tests.support import corridor


@pytest.mark.parametrize("seed", RUNNABLE)
def test_it_finds_the_best_timetable_of_all_plans_and_its_bound_holds(seed):
    study, sharing, runnable = binding_fleet(seed)
    best = min(timetable_hours(study, plan, own) for plan, (_, timetables) in runnable.items() for own in timetables)
    result = lpp_ttp.solve(study, objective="timetable", sharing=sharing, gap=0, threads=1)
    bound = result.summary["objective_bound_hours"]
    assert bound - 1e-6 <= best == pytest.approx(result.timetable_hours)
    assert (result.status == "optimal") == (bound == pytest.approx(best))


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_is_below_the_least_hours_of_every_plan(seed):
    study = random_layout(seed) if seed % 5 == 0 else random_study(seed, requirements=seed % 2)
    master = JourneyBound(evaluator := PlanEvaluator(study))
    master.require(evaluator.pool.rules)
    master.next_plan(Deadline())
    assert master.bound <= min((bound_hours(study, plan) for _, plan in all_plans(study)), default=math.inf) + 1e-6


@cache
def timed_change():
    """By the plan, a change costs half an hour, so the slow through line wins. A timetable makes it two minutes."""
    return corridor(
        [2, 2, 2],
        section_tracks=2,
        settings={"categories.slow.run_factor": 4, "line_planning.max_trains_double": 2},
        lines=[
            {"id": "through", "route": "A > B > C", "category": "slow"},
            {"id": "west", "route": "A > B"},
            {"id": "east", "route": "B > C"},
        ],
        demand=[("A", "C", 60)],
    )


def test_a_timed_change_beats_the_line_that_the_plan_prefers():
    by_plan = lpp_ttp.solve(timed_change(), threads=1)
    by_timetable = lpp_ttp.solve(timed_change(), objective="timetable", threads=1)
    assert [service.line for service in by_plan.answer.plan] == ["through"]
    assert {service.line for service in by_timetable.answer.plan} == {"west", "east"}
    assert (by_timetable.status, by_timetable.timetable_hours, by_timetable.gap) == ("optimal", 36, 0)
    assert by_timetable.passenger_hours > by_plan.passenger_hours


def test_a_start_is_kept_even_when_no_time_is_left_to_search():
    start = lpp_ttp.solve(timed_change(), objective="timetable", threads=1).answer
    loop = Loop(timed_change(), LoopOptions(fleet=True), Deadline())
    answer = JointSearch(loop, loop.run()).run(start, Deadline(0))
    assert (answer.plan, answer.timetable_hours) == (start.plan, 36)
