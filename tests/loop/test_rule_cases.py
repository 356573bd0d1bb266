"""Small studies on which a rule once misled, each with its right result."""

import pytest

import lpp_ttp
from tests.support import shared


def case(name, settings=None):
    return lpp_ttp.load_study(shared(f"cases/rules/{name}/study"), settings)


def solved(name, settings=None, **options):
    return lpp_ttp.solve(case(name, settings), threads=1, **options)


def test_a_plan_that_lacks_vehicles_is_not_optimal_and_check_says_so():
    result = solved("optimal-but-no-fleet")
    assert (result.status, result.passenger_hours) == ("optimal", pytest.approx(91.67, abs=0.01))
    study = case("optimal-but-no-fleet")
    ((unit, available),) = study.units.items()
    ample = lpp_ttp.solve(study.with_rows(units=[{"id": unit, "available": available + 1}]), threads=1)
    assert any(f"needs 3, {available} available" in fault for fault in lpp_ttp.check(study, ample))


def test_lines_may_share_trains_in_the_plan():
    refused = solved("infeasible-but-runnable")
    assert refused.status == "infeasible"
    assert any('line_planning.fleet = "circulation"' in reason for reason in refused.reasons)
    shared_trains = solved("infeasible-but-runnable", {"line_planning.fleet": "circulation"})
    assert (len(shared_trains.answer.plan), shared_trains.summary["vehicles"]) == (2, 1)


def test_a_ring_needs_trains():
    assert solved("ring-needs-no-vehicles").summary["vehicles"] == 4


def test_a_line_without_a_composition_gets_the_smallest_that_seats_its_load():
    plan = shared("cases/rules/plan-without-composition/plan.csv")
    result = lpp_ttp.circulate(case("plan-without-composition"), plan, threads=1)
    assert result.table("fleet")["needed"].sum() == 4


def test_a_shorter_headway_warns_that_the_slack_shrinks_with_it(caplog):
    case("shorter-headway-is-worse", {"rules.headway_s": 90})
    assert "rules.dwell_slack_s=100" in caplog.text


def test_an_infeasible_study_names_the_sidings_that_make_it_so():
    result = solved("sidings-make-it-infeasible")
    assert result.status == "infeasible"
    assert any("sidings = no" in reason and "46.67" in reason for reason in result.reasons)


def test_a_conflict_that_longer_waits_would_end_says_so():
    result = solved("shorter-headway-is-worse", {"rules.headway_s": 90}, until="timetable")
    assert any("rules.dwell_slack_s = 300" in conflict.cure for conflict in result.answer.conflicts)


def test_a_loop_in_which_no_trains_meet_is_not_offered():
    plan = shared("cases/rules/loop-that-is-not-used/plan.csv")
    remedies = lpp_ttp.explain(case("loop-that-is-not-used"), plan, threads=1).remedies
    assert [remedy.changes for remedy in remedies if remedy.kinds == ("loop",)] == [
        ("build a passing loop half-way between A and M",),
        ("build a passing loop half-way between N and B",),
    ]


def test_a_large_reserve_gets_a_warning(caplog):
    case("reserve-tile", {"line_planning.reserve": 3})
    assert "multiplies all time in the train by 3" in caplog.text


def test_a_buffer_makes_every_delay_die_out():
    assert solved("reserve-tile", {"rules.buffer_s": 30}, time_limit=5).summary["delays_die_out"]
