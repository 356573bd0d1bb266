"""The verifier against an independent referee, on timetables that are spoilt at random."""

import importlib.util
import random
import sys
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.verify.passengers import passenger_hours, timetable_hours
from lpp_ttp.verify.plan import plan_faults
from lpp_ttp.verify.timetable import timetable_faults
from tests.random_studies import random_study
from tests.support import shared


@pytest.fixture(scope="module")
def referee():
    spec = importlib.util.spec_from_file_location("referee", shared("referee/referee.py"))
    module = sys.modules["referee"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def spoil(timetable, rng):
    """Move one line in one direction from some point on, or put one call on another track."""
    victim = rng.choice(timetable)
    start, shift = rng.choice([0, 0, rng.randrange(len(victim.calls))]), 60 * rng.randint(-4, 4)

    def moved(i, call):
        return (
            call._replace(arrival_s=call.arrival_s + shift, departure_s=call.departure_s + shift)
            if i >= start
            else call
        )

    def rerouted(i, call):
        tracks = {"station_track": rng.randint(1, 2), "section_track": call.section_track and rng.randint(1, 2)}
        return call._replace(**tracks) if i == start else call

    change = rng.choice([moved, moved, rerouted])
    return tuple(
        replace(run, calls=tuple(change(i, call) for i, call in enumerate(run.calls)))
        if (run.line, run.direction) == (victim.line, victim.direction)
        else run
        for run in timetable
    )


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6))
def test_the_verifier_and_the_referee_agree(referee, tmp_path_factory, seed):
    study = random_study(seed, periods=(24, 36)).with_settings({"rules.routing": "flexible"})
    result = lpp_ttp.solve(study, until="timetable", threads=1)
    assume(result.answer.timetable)
    folder, rng, plan = tmp_path_factory.mktemp("study"), random.Random(seed), result.answer.plan
    study.save(folder)
    theirs = referee.Study(folder)
    for _ in range(15):
        timetable = spoil(result.answer.timetable, rng)
        table = replace(result, answer=replace(result.answer, timetable=timetable)).timetable
        rows = table.astype(object).where(table.notna(), "").astype(str).to_dict("records")
        arguments = theirs, {line: rest for line, *rest in plan}, rows
        faults = timetable_faults(study, plan, timetable)
        assert bool(faults) == bool(referee.timetable_faults(*arguments))
        assert faults or timetable_hours(study, plan, timetable) == pytest.approx(referee.timetable_hours(*arguments))
        other = tuple({service.line: service for service in rng.choices(list(study.pool()), k=6)}.values())
        arguments = theirs, {line: rest for line, *rest in other}
        assert len(plan_faults(study, other)) == len(referee.plan_faults(*arguments))
        assert passenger_hours(study, other) == pytest.approx(referee.passenger_hours(*arguments))


def test_the_known_result_of_the_rhaetian_railway_passes(rhb):
    answer = lpp_ttp.load_result(rhb, shared("studies/rhb-result")).answer
    assert lpp_ttp.check(rhb, shared("studies/rhb-result")) == []
    assert passenger_hours(rhb, answer.plan) == pytest.approx(5263.67, abs=0.01)
    assert timetable_hours(rhb, answer.plan, answer.timetable) == pytest.approx(6478, abs=1)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda a: {"passenger_hours": 1.5}, "claims 1.5 passenger hours"),
        (lambda a: {"bound_hours": 1.7}, "claims a bound"),
        (lambda a: {"timetable_hours": 0.1}, "timetable hours"),
        (lambda a: {"timetable": a.timetable[1:]}, "is missing"),
        (lambda a: {"timetable": None}, "no timetable"),
        (lambda a: {"plan": a.plan[1:]}, "not in the plan"),
    ],
)
def test_false_claims_are_found(five_stations, change, fault):
    result = lpp_ttp.solve(five_stations, until="timetable")
    spoilt = replace(result, answer=replace(result.answer, **change(result.answer)))
    assert fault in "\n".join(lpp_ttp.check(five_stations, spoilt))
