"""A binding fleet, against listing every plan with every timetable."""

import pytest

import lpp_ttp
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.search import Loop
from lpp_ttp.model import Ban
from lpp_ttp.runtime.deadline import Deadline
from tests.loop.small_fleets import INFEASIBLE, RUNNABLE, binding_fleet
from tests.support import corridor


def breaks(ban, plan):
    if isinstance(ban, Ban):
        return bool(ban.match([service[:2] for service in plan]))
    return sum(ban.weights.get(service, 0) for service in plan) > ban.most + 1e-9


@pytest.mark.parametrize("seed", RUNNABLE + INFEASIBLE)
def test_the_loop_finds_the_best_plan_within_the_fleet_and_no_cut_excludes_one_that_runs(seed):
    study, sharing, runnable = binding_fleet(seed)
    loop = Loop(study, LoopOptions(gap=0, fleet=True, sharing=sharing), Deadline())
    answer = loop.run()
    best = min((hours for hours, _ in runnable.values()), default=None)
    assert answer.status == ("optimal" if runnable else "infeasible")
    assert answer.passenger_hours == pytest.approx(best) == answer.bound_hours
    assert not [(ban, plan) for ban in loop.state.proved for plan in runnable if breaks(ban, plan)]


@pytest.mark.parametrize("seed", RUNNABLE[:4])
def test_the_optimisers_keep_within_the_fleet(seed):
    study, sharing, _ = binding_fleet(seed)
    for prefer in ("passengers", "stability"):
        result = lpp_ttp.solve(study, sharing=sharing, prefer=prefer, threads=1)
        assert all(int(row["needed"]) <= study.units["car"] for row in result.table("fleet").to_dict("records"))


def test_a_proved_shortage_is_listed_with_its_units():
    study, sharing, _ = binding_fleet(RUNNABLE[0])
    assert [c.units for c in lpp_ttp.solve(study, sharing=sharing, threads=1).answer.conflicts if c.units] == [("car",)]


def test_stopping_at_the_timetable_says_that_the_fleet_is_unchecked():
    study, *_ = binding_fleet(RUNNABLE[0])
    assert any("unchecked" in note for note in lpp_ttp.solve(study, until="timetable", threads=1).answer.notes)


def test_a_train_that_carries_nobody_takes_no_longer_than_it_must():
    study = corridor(
        [2, 2, 2, 2],
        section_tracks=2,
        settings={"rules.dwell_slack_s": 600, "rules.run_slack_s": 300},
        lines=[
            {"id": "L", "route": "A > B > C > D"},
            {"id": "G", "route": "A > D", "mandatory": True, "compositions": "goods"},
        ],
        compositions=[{"id": "goods", "seats": 0}],
    )
    runs = [run for run in lpp_ttp.solve(study, threads=1, seed=3).answer.timetable if run.line == "G"]
    assert [run.calls[-1].arrival_s - run.calls[0].departure_s for run in runs] == [360, 360]
