"""Every kind of ban against listing all plans: a ban may hit only plans that have no timetable."""

from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.events import build_network
from lpp_ttp.lineplanning.pool import Pool
from lpp_ttp.model import Ban, Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.areas import Clash
from lpp_ttp.timetabling.conflicts.bans import ban_alike, ban_higher, ban_named
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome, shrink
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.search import Timetabler
from tests.random_studies import random_study
from tests.support import corridor


def fits(study, plan):
    """One formula for the whole plan, with no cache and no decomposition. Brute force vouches for it elsewhere."""
    return Formula(Problem(build_network(study, plan)), engine_named("sat")(0)).solve(100, Deadline()).core is None


def bans_of(study, **frequencies):
    verdict = Timetabler(study).decide(tuple(Service(*line) for line in frequencies.items()), Deadline())
    return [ban for proved in verdict.conflicts for ban in proved.bans]


def banned(bans, **frequencies):
    return any(ban.match(list(frequencies.items())) is not None for ban in bans)


@pytest.mark.parametrize("requirements", [False, True])
@settings(max_examples=30)
@given(seed=st.integers(0, 10**6))
def test_bans_and_remembered_verdicts_hold_for_every_plan(requirements, seed):
    study = random_study(seed, stations=3, lines=4, periods=(12, 24), requirements=requirements, fleet=False)
    choices = [[None, *(Service(line.id, f) for f in line.frequencies)] for line in study.lines.values()]
    plans = [tuple(filter(None, choice)) for choice in product(*choices)][::-1]
    timetabler, pool = Timetabler(study), Pool(study)
    truth = {plan: fits(study, plan) for plan in plans}
    bans = set()
    for plan in plans[::3]:
        verdict = timetabler.decide(plan, Deadline())
        assert (verdict.timetable is not None) == truth[plan]
        own = [ban for proved in verdict.conflicts for ban in proved.bans]
        assert truth[plan] or banned(own, **{line: frequency for line, frequency, _ in plan})
        bans.update(own)
    for ban, plan in product(bans, plans):
        hit = ban.match([service[:2] for service in plan]) is not None
        assert not (hit and truth[plan])
        cut_off = [sum(rule.weights.get(pool.index[s], 0) for s in plan) > rule.upper for rule in pool.ban_rules(ban)]
        assert any(cut_off) == hit


def test_a_conflict_bans_all_lines_that_run_the_same_way_through_its_place(five_stations):
    bans = bans_of(five_stations, l1=2, l2=2)
    assert banned(bans, l1=2, l3=2)
    assert banned(bans, l2=2, l3=2, l1s=2)
    assert not banned(bans, l3=2, l1s=2, l2s=2)


def test_a_conflict_holds_at_multiples_of_a_frequency_but_not_at_every_higher_one():
    # Three trains an hour each way can share the track with three more, but not with two: 30 and 20 minutes interlock.
    lines = [{"id": name, "route": "A > B", "frequencies": "2 3 4"} for name in "XY"]
    study = corridor([4, 4], run_s=300, lines=lines, settings={"rules.slack": "none"})
    assert fits(study, (Service("X", 3), Service("Y", 3)))
    bans = bans_of(study, X=2, Y=3)
    assert banned(bans, X=4, Y=3)
    assert not banned(bans, X=3, Y=3)
    assert banned([ban_higher(study, [("X", 2), ("Y", 3)])], X=3, Y=3)


def test_a_conflict_from_a_requirement_bans_neither_a_twin_line_nor_more_runs():
    lines = [{"id": name, "route": "A > B", "frequencies": "1 2"} for name in ("tied", "twin")]
    windows = [
        {"line": "tied", "station": "A", "event": "departure", "earliest": minute, "latest": minute}
        for minute in (":00", ":30")
    ]
    bans = bans_of(corridor([2, 2], lines=lines, windows=windows), tied=1)
    assert banned(bans, tied=1)
    assert not banned(bans, tied=2)
    assert not banned(bans, twin=1)


def two_lines(**tables):
    lines = [{"id": "X", "route": "A > B", "frequencies": "1 2"}, {"id": "Y", "route": "B > C", "frequencies": "1 2"}]
    return corridor([4, 4, 4], section_tracks=2, **{"lines": lines} | tables)


def connection(seconds):
    return {"station": "B", "from_line": "X", "to_line": "Y", "min_s": seconds, "max_s": seconds + 60}


@pytest.mark.parametrize(
    "study",
    [
        pytest.param(two_lines(connections=[connection(120), connection(1920)]), id="connections"),
        pytest.param(
            two_lines(
                lines=[{"id": x, "route": "A > B", "frequencies": "1 2"} for x in "XY"],
                spacings=[{"lines": "X Y", "station": "A", "towards": "B"}],
            ),
            id="spacings",
        ),
        pytest.param(two_lines(settings={"rules.symmetry_minute": 0}), id="symmetry"),
        pytest.param(
            two_lines(stations=[{"id": name, "tracks": 4, "sidings": name != "A"} for name in "ABC"]), id="no sidings"
        ),
    ],
)
def test_a_ban_stays_at_its_frequency_where_more_runs_can_help(study):
    ban = ban_named(study, {"X": 1, "Y": 1})
    assert banned([ban], X=1, Y=1)
    assert not banned([ban], X=2, Y=1)


def test_a_second_run_can_keep_two_connections_that_one_cannot():
    study = two_lines(connections=[connection(120), connection(1920)])
    assert banned(bans := bans_of(study, X=1, Y=1), X=1, Y=1)
    assert fits(study, (Service("X", 2), Service("Y", 1)))
    assert not banned(bans, X=2, Y=1)


def test_a_named_ban_extends_to_multiples_only():
    lines = [{"id": "X", "route": "A > B", "frequencies": "2 3 4"}]
    ban = ban_named(corridor([2, 2], lines=lines, journeys=[{"line": "X", "max_s": 600}]), {"X": 2})
    assert [banned([ban], X=frequency) for frequency in (2, 3, 4)] == [True, False, True]


@pytest.mark.parametrize(
    "easier",
    [
        {"running_times": [{"from": "A", "to": "B", "line": "twin", "run_s": 60}]},
        {"running_times": [{"from": "A", "to": "B", "line": "twin", "run_s": 180}]},
        {"dwells": [{"station": "B", "line": "twin", "min_s": 0, "max_s": 120}]},
        {"pins": [{"line": "L", "station": "B", "track": 1}]},
    ],
    ids=["quicker", "slower", "shorter dwell", "more tracks"],
)
def test_a_line_that_has_other_choices_in_the_area_is_not_banned(easier):
    lines = [{"id": name, "route": "A > B > C"} for name in ("L", "twin")]
    for tables, expected in (({}, True), (easier, False)):
        study = corridor([2, 2, 2], lines=lines, **tables)
        assert banned([ban_alike(study, Clash(tuple(study.sections), {"L": 1}))], twin=1) == expected


def test_a_line_that_passes_once_cannot_stand_in_for_one_that_passes_twice():
    lines = [{"id": "twice", "route": "A > B > C > B > A"}, {"id": "once", "route": "A > B > C"}]
    study = corridor([2, 2, 2], lines=lines)
    assert not banned([ban_alike(study, Clash((("A", "B"),), {"twice": 1}))], once=1)


def test_one_line_fills_only_one_role():
    both = frozenset([("X", 1), ("Y", 1)])
    assert Ban((both, both), proved=True).match([("X", 1)]) is None
    assert Ban((both, frozenset([("X", 1)])), proved=True).match([("X", 1), ("Y", 1)]) == ("Y", "X")


def test_a_ban_hits_a_line_that_passes_its_place_twice():
    study = corridor([2, 2, 2, 2], lines=[{"id": "L", "route": "A > B > C > B > A > B > D"}])
    for first in range(3):
        for last in range(first, 3):
            assert banned([ban_alike(study, Clash(tuple(study.sections)[first : last + 1], {"L": 1}))], L=1)


def test_a_line_with_other_routes_is_not_banned():
    study = lpp_ttp.expand_study(corridor([2, 2], lines=[{"id": name, "route": "A > B"} for name in ("L", "twin")]))
    moves = [row | {"resources": ""} if row["line"] == "twin" else row for row in study.rows("moves")]
    for own, expected in ((study, True), (study.with_rows(moves=moves), False)):
        assert banned([ban_alike(own, Clash(tuple(own.sections), {"L": 1}))], twin=1) == expected


def test_lines_that_fit_an_area_vouch_for_fewer_lines_only(five_stations):
    areas, area = Timetabler(five_stations).areas, (("4", "5"),)
    assert areas.judge(area, {"l1": 2}, 10, Deadline()).core is None
    assert areas.judge(area, {"l1": 2, "l2": 2}, 10, Deadline()).core == ("l1", "l2")


def test_a_conflict_is_not_minimal_while_a_trial_is_undecided():
    assert shrink(lambda parts: Outcome(), ["X", "Y"]) == (("X", "Y"), False)
