"""A reported bound leans on proved bans alone. In each case here, an unproved ban hits the best plan."""

import pytest

import lpp_ttp
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import graded
from lpp_ttp.loop.state import SearchState
from lpp_ttp.runtime.deadline import Deadline
from tests.loop.test_search import loop
from tests.support import corridor


def test_banning_higher_frequencies_proves_no_bound():
    # X twice and Y three times an hour interlock, and three times each fits.
    lines = [
        {"id": "X", "route": "A > B > C", "frequencies": "1 2 3", "cost": 1},
        {"id": "Y", "route": "A > B", "frequencies": "3", "mandatory": True},
    ]
    study = corridor([4, 4, 4], run_s=300, lines=lines, settings={"rules.slack": "none"})
    start = lpp_ttp.find_timetable(study, {"X": 2, "Y": 3}, until="timetable")
    best, hasty = loop(study), loop(study, frequency_rule="higher", start=start)
    assert dict(service[:2] for service in best.answer.plan) == {"X": 3, "Y": 3}
    assert hasty.passenger_hours > best.passenger_hours
    assert (hasty.status, hasty.bound_hours) == ("feasible", None)


def test_a_clash_of_headways_proves_nothing_about_the_blocks():
    lines = [{"id": "L", "route": "A > B", "frequencies": "1 4"}]
    study = lpp_ttp.expand_study(corridor([2, 2], section_tracks=2, lines=lines))
    study = study.with_settings({"rules.headway_s": 1200})
    best, screened = loop(study), loop(study, headways_first=True)
    assert screened.passenger_hours > best.passenger_hours
    assert screened.status == "feasible"
    assert screened.bound_hours <= best.passenger_hours + 1e-9


def test_headways_that_leave_no_plan_do_not_make_a_study_infeasible():
    lines = [{"id": "L", "route": "A > B", "frequencies": "4"}]
    study = lpp_ttp.expand_study(corridor([2, 2], section_tracks=2, lines=lines))
    assert loop(study.with_settings({"rules.headway_s": 3000}), headways_first=True).status == "optimal"


def test_a_pruned_model_proves_no_bound(five_stations):
    assert loop(five_stations, variant="prune").bound_hours is None
    assert lpp_ttp.plan_lines(five_stations, variant="prune").bound_hours is None


def test_a_plan_that_was_set_aside_holds_the_bound_down_and_comes_back(five_stations):
    options = LoopOptions(gap=0)
    state = SearchState(PlanEvaluator(five_stations), options)
    for _ in range(20):
        if candidate := state.planner.propose(state.to_beat, Deadline()):
            state.raise_bound()
            state.set_aside(candidate)
    assert state.planner.bound > state.bound == pytest.approx(1.4)
    state.restart(options)
    assert state.planner.propose(state.to_beat, Deadline()).hours == pytest.approx(1.4)


def test_optimal_needs_a_bound_within_the_gap():
    assert [graded(100, bound, 0.01)[0] for bound in (None, 98.9, 99.1)] == ["feasible", "feasible", "optimal"]
