"""The timetabler against trying every timetable."""

import random

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.events import build_network, to_schedule, to_timetable
from lpp_ttp.events.separations import avoidable_separations, clashing_visits, occupations_by_place
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling import search
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import ENGINES, engine_named
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import TooLargeError, has_timetable
from tests.random_studies import random_study, with_margins
from tests.support import corridor

seeds = st.integers(0, 10**6)


def random_plan(study, seed):
    rng = random.Random(seed)
    return tuple(Service(line.id, rng.choice(line.frequencies)) for line in study.lines.values())


def tiny_study(seed, requirements):
    return random_study(seed, stations=3, lines=2, periods=(8, 9, 12), slack=(0, 0, 1, 3), requirements=requirements)


def assert_agrees_with_brute_force(study, plan, engine):
    verdict = Timetabler(study, engine).decide(plan, Deadline())
    if verdict.timetable is not None:
        assert timetable_faults(study, plan, verdict.timetable) == []
        return
    assert verdict.conflicts
    try:
        for conflict in (proved.conflict for proved in verdict.conflicts):
            assert conflict.minimal
            assert not has_timetable(study, conflict.lines, most_steps=4000)
            for line in conflict.lines:
                assert has_timetable(study, [other for other in conflict.lines if other != line], most_steps=4000)
    except TooLargeError:
        reject()


@pytest.mark.parametrize("requirements", [False, True])
@settings(max_examples=80)
@given(seed=seeds)
def test_a_timetable_is_valid_and_a_conflict_is_true_and_minimal(requirements, seed):
    study = tiny_study(seed, requirements)
    assert_agrees_with_brute_force(study, random_plan(study, seed), "lcg")


@pytest.mark.parametrize("engine", [engine for engine in ENGINES if engine != "lcg"])
@settings(max_examples=25)
@given(seed=seeds)
def test_the_other_engines_honour_requirements_too(engine, seed):
    study = tiny_study(seed, requirements=True)
    assert_agrees_with_brute_force(study, random_plan(study, seed), engine)


@pytest.mark.parametrize(("engine", "count"), [(engine, 40 if engine == "lcg" else 12) for engine in ENGINES])
def test_every_engine_keeps_margins_and_the_rules_for_stations(engine, count):
    @settings(max_examples=count)
    @given(seed=seeds)
    def agrees(seed):
        study = with_margins(tiny_study(seed, requirements=seed % 2), seed)
        assert_agrees_with_brute_force(study, random_plan(study, seed), engine)

    agrees()


@settings(max_examples=60)
@given(seed=seeds, requirements=st.booleans())
def test_adding_line_by_line_around_earlier_plans_decides_like_one_formula(seed, requirements):
    study = random_study(seed, stations=5, lines=5, periods=(24, 36), requirements=requirements)
    timetabler = Timetabler(study)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "BATCH_EVENTS", 1)
        for turn in range(3):
            plan = tuple(random.Random(seed + turn).sample(random_plan(study, seed + turn), 3))
            network = build_network(study, plan)
            whole = Formula(Problem(network), engine_named("sat")(0)).solve(100, Deadline())
            timetable = timetabler.decide(plan, Deadline()).timetable
            assert (timetable is None) == (whole.core is not None)
            if timetable is not None:
                assert timetable_faults(study, plan, timetable) == []
                assert timetable_faults(study, plan, to_timetable(network, to_schedule(network, timetable))) == []


@pytest.mark.parametrize(("lines", "fits"), [(1, True), (2, False)])
def test_long_dwells_do_not_hide_one_train_inside_another(lines, fits):
    # Each train stands for 11 of 20 minutes, so the one track holds one of them but never two.
    study = corridor(
        [2, 1, 2],
        run_s=60,
        settings={"period_s": 1200, "rules.headway_s": 60, "rules.dwell_slack_s": 900},
        lines=[{"id": f"L{n}", "route": "A > B > C", "one_way": True} for n in range(lines)],
        journeys=[{"line": f"L{n}", "min_s": 780} for n in range(lines)],
    )
    result = lpp_ttp.find_timetable(study, dict.fromkeys(study.lines, 1), until="timetable")
    assert result.status == ("feasible" if fits else "infeasible")


def test_much_slack_does_not_let_a_train_overtake_on_one_track():
    study = corridor(
        [2, 2],
        run_s=60,
        settings={"rules.run_slack_s": 1200},
        lines=[{"id": name, "route": "A > B", "one_way": True} for name in ("slow", "fast")],
        windows=[
            {"line": line, "station": station, "event": event, "earliest": minute, "latest": minute}
            for line, station, event, minute in [
                ("slow", "A", "departure", ":00"),
                ("fast", "A", "departure", ":05"),
                ("fast", "B", "arrival", ":06"),
                ("slow", "B", "arrival", ":15"),
            ]
        ],
    )
    assert lpp_ttp.find_timetable(study, {"slow": 1, "fast": 1}, until="timetable").status == "infeasible"


def test_fixed_routing_takes_the_first_track_forward_and_the_last_backward():
    study = corridor([3, 3], section_tracks=3, settings={"rules.routing": "fixed"})
    table = lpp_ttp.find_timetable(study, {"L": 1}, until="timetable").timetable
    assert table.station_track.tolist() == [1, 1, 3, 3]
    assert table.section_track.dropna().tolist() == [1, 3]


def test_running_out_of_time_is_no_conflict(five_stations):
    result = lpp_ttp.find_timetable(five_stations, {"l1": 2, "l2": 2}, time_limit=0)
    assert (result.status, len(result.conflicts)) == ("unknown", 0)


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6))
def test_the_quick_look_for_clashes_finds_those_of_the_separations(seed):
    study, rng = with_margins(random_study(seed, requirements=True), seed), random.Random(seed)
    network = build_network(study, random_plan(study, seed))
    times = [rng.randint(event.earliest, event.latest) for event in network.events]
    for here in occupations_by_place(network).values():
        broken = (own for own in avoidable_separations(network, here) if not own.holds(times, network.period))
        assert sorted(clashing_visits(network, here, times)) == sorted(pair for own in broken for pair in own.visits)
