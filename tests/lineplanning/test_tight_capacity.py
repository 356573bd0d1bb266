"""Line planning where seats and fleet bind together: every cut, bound and heuristic against listing all plans."""

import math
import random
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.lineplanning.benders.relaxation import Relaxation
from lpp_ttp.lineplanning.benders.rounding_cuts import RoundingCuts
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import ints
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.search import branch_and_cut
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.lineplanning.search.compositions import CompositionHeuristic
from lpp_ttp.lineplanning.search.integer_master import IntegerMaster
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.bans import ban_exactly
from lpp_ttp.verify.passengers import passenger_hours
from tests.brute_force import all_plans

SEEDS = [*range(11), 43]
"""In 43, a change at a pair's origin would be a short cut for others, but is not allowed there."""


def crowded_study(seed, stations=5, lines=4):
    """A ring, so that a full train means a detour, with about as many units as the passengers need."""
    rng, names = random.Random(seed), "ABCDEFGH"[:stations]
    pool, one_way = [], rng.random() < 0.2
    for number in range(lines):
        start = number * stations // 2 if number < 2 else rng.randrange(stations)
        way = (names * 3)[start : start + (stations // 2 + 2 if number < 2 else rng.randint(2, stations))]
        passed = [
            f"({s})" if number > 1 and 0 < i < len(way) - 1 and rng.random() < 0.5 else s for i, s in enumerate(way)
        ]
        pool.append(
            {
                "id": f"L{number}",
                "category": "train",
                "route": " > ".join(passed),
                "frequencies": rng.choice(["1 2", "1 2", "2 3", "2"]),
                "compositions": rng.choice(["short long", "short long", "short hauled"]),
                "one_way": one_way and number == lines - 1,
            }
        )
    demand = [(*pair, rng.choice([3, 10, 25])) for pair in combinations(names, 2) if rng.random() < 0.8]
    alike = rng.random() < 0.6
    demand += [(b, a, n if alike else rng.choice([1, 20])) for a, b, n in demand]
    return lpp_ttp.make_study(
        {"line_planning.fleet": "per-departure", "line_planning.transfer_penalty_s": rng.choice([0, 180])},
        stations=[{"id": s, "tracks": 4, "transfer": rng.random() < 0.85} for s in names],
        sections=[
            {"from": a, "to": b, "length_km": 5, "tracks": 2, "run_s": rng.choice([300, 600, 1200])}
            for a, b in pairwise(names + names[0])
        ],
        lines=pool,
        demand=[{"origin": a, "destination": b, "passengers": n * 5 / stations} for a, b, n in demand],
        compositions=[
            {"id": "short", "seats": 16, "units": "car:1"},
            {"id": "long", "seats": 30, "units": "car:2"},
            {"id": "hauled", "seats": 45, "units": "loco:1"},
        ],
        units=[
            {"id": "car", "available": rng.randint(3, 7) + lines - 4},
            {"id": "loco", "available": rng.randint(0, 2)},
        ],
    )


@cache
def listed(seed):
    study = crowded_study(seed)
    return study, all_plans(study)


def everything(relaxation):
    return np.ones(relaxation.master.size, dtype=np.bool_)


def assert_admits(relaxation, plans):
    """The master, with every cut that it has or has stored, rates no plan above its hours."""
    evaluator, master = relaxation.evaluator, relaxation.master
    for hours, plan in plans:
        services = ints([evaluator.pool.index[service] for service in plan])
        only = everything(relaxation)
        only[master.services], only[master.idle.start + evaluator.service_line[services]] = False, False
        only[
            master.idle.start + np.setdiff1d(np.arange(len(evaluator.arrays.lines)), evaluator.service_line[services])
        ] = True
        only[master.options + services] = True
        while (relaxed := master.solve(only, Deadline())) and master.recall_cuts(relaxed, 1e-7):
            pass
        assert relaxed.hours <= hours * (1 + 1e-6)


def test_the_studies_are_hard_in_every_way():
    searches = [BranchAndCut(PlanEvaluator(listed(seed)[0]), 0) for seed in SEEDS]
    found = [search.propose(math.inf, Deadline()) for search in searches]
    assert 1 <= found.count(None) <= len(SEEDS) / 2
    assert sum(search.relaxation.tight for search in searches) >= len(SEEDS) / 3
    assert {search.relaxation.flows.balanced for search in searches} == {True, False}


@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_closed_for_being_within_the_gap_still_counts_in_the_bound(seed):
    study, plans = listed(seed)
    for hours, _ in plans[:1]:
        search = BranchAndCut(PlanEvaluator(study), 0.005)
        while search.work_ahead(hours * 1.004, Deadline()):
            pass
        assert search.bound <= hours * (1 + 1e-6)


def test_choices_that_are_fixed_by_their_reduced_costs_still_count_in_the_bound(five_stations):
    search = BranchAndCut(PlanEvaluator(five_stations), 0)
    root = search._open.pop()
    relaxed = search.relaxation.solve(root.allowed, math.inf, 0, Deadline())
    costly = relaxed._replace(reduced_costs=np.ones_like(relaxed.reduced_costs))
    search._branch(root, costly, relaxed.hours + 0.5, Deadline())
    search._dive.clear()
    assert search.bound == pytest.approx(relaxed.hours + 1)


@pytest.mark.parametrize("nodes_to_keep_the_tree", [0, 4])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_the_best_plan_that_breaks_no_ban(seed, nodes_to_keep_the_tree, monkeypatch):
    """As in the loop, a ban becomes known only when a plan that breaks it is proposed."""
    monkeypatch.setattr(branch_and_cut, "NODES_PER_LINE_TO_KEEP", nodes_to_keep_the_tree)
    study, plans = listed(seed)
    bans = [ban_exactly((service[:2] for service in plan), proved=True) for _, plan in plans[: seed % 4]]
    search, hours = BranchAndCut(PlanEvaluator(study), 0), math.inf
    while candidate := search.propose(hours, Deadline()):
        assert (pytest.approx(candidate.hours), candidate.plan) in plans
        if ban := next((ban for ban in bans if ban.match(candidate.running) is not None), None):
            search.ban(ban)
        else:
            hours = candidate.hours
    plans = [(h, plan) for h, plan in plans if all(ban.match([s[:2] for s in plan]) is None for ban in bans)]
    assert hours == pytest.approx(plans[0][0] if plans else math.inf, rel=1e-5) == min(search.bound, hours)
    assert_admits(search.relaxation, plans)


@pytest.mark.parametrize("seed", SEEDS)
def test_cuts_with_any_duals_hold_for_every_plan(seed):
    (study, plans), rng = listed(seed), np.random.default_rng(seed)
    relaxation = Relaxation(PlanEvaluator(study), lambda found: None)
    capacity_cuts, master = relaxation.capacity_cuts, relaxation.master
    for _ in range(6):
        duals = rng.choice([0, 0, 0.1, 0.4, 2], len(capacity_cuts.screenlines))
        cuts, paid = capacity_cuts.price(rng.choice([0, 0.3, 0.6, 1], master.options), duals)
        master.add_cuts(np.arange(len(cuts.hours)), cuts.hours, cuts.savings, paid)
        shares = rng.choice([0, 0, 0, 0.4], len(relaxation.evaluator.service_line))
        shares *= rng.choice([0, 1, 1], len(study.lines))[relaxation.evaluator.service_line]
        duals = rng.choice([0, 0.1, 0.4], len(relaxation.evaluator.arrays.station))
        master.add_seat_cut(*relaxation.priced(shares, duals, duals_only=False))
        needed, relief = relaxation.priced(shares, duals, duals_only=True)
        relaxation.require([Rule("seats", dict(enumerate(relief)), lower=needed - 1e-6)])
    assert_admits(relaxation, plans)


@pytest.mark.parametrize("seed", SEEDS)
def test_integer_rounds_alone_reach_the_best_plan_and_never_pass_it(seed):
    (study, plans), met = listed(seed), []
    rounds = IntegerMaster(Relaxation(PlanEvaluator(study), met.append), met.append)
    best = plans[0][0] if plans else math.inf
    for _ in range(40):
        rounds.run(min((found.hours for found in met), default=math.inf), Deadline())
        assert rounds.bound <= best * (1 + 1e-6)
        if rounds.bound >= best * (1 - 1e-3):
            break
    assert rounds.bound == pytest.approx(best, rel=1e-3)
    assert all((pytest.approx(found.hours), found.plan) in plans for found in met)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_feasibility_heuristic_finds_a_plan_if_there_is_one(seed):
    study, plans = listed(seed)
    relaxation = Relaxation(PlanEvaluator(study), lambda found: None)
    outfitter, relaxed = (
        CompositionHeuristic(relaxation),
        relaxation.solve(everything(relaxation), math.inf, 0, Deadline()),
    )
    found = relaxed and outfitter.find_feasible(relaxed, Deadline())
    assert bool(found) == bool(plans)
    if found:
        grown = outfitter.grow(found, Deadline())
        assert grown.hours <= found.hours
        assert all((pytest.approx(candidate.hours), candidate.plan) in plans for candidate in (found, grown))
    assert_admits(relaxation, plans)


@pytest.mark.parametrize("seed", range(4))
def test_the_default_variant_equals_the_full_model_on_larger_rings(seed):
    study = crowded_study(seed, stations=6, lines=6)
    ours, full = lpp_ttp.plan_lines(study, gap=0), lpp_ttp.plan_lines(study, gap=0, variant="full", method="paper")
    assert (ours.status, ours.passenger_hours) == (full.status, pytest.approx(full.passenger_hours))


@pytest.mark.parametrize("seed", SEEDS)
def test_routing_within_the_seats_equals_the_verifier(seed):
    study, rng = listed(seed)[0], random.Random(seed)
    evaluator = PlanEvaluator(study)
    for _ in range(5):
        services = ints([rng.choice(own) for own in evaluator.pool.of_line.values()])
        routing = evaluator.route(evaluator.service_option[services], evaluator.service_seats[services])
        assert routing.hours == pytest.approx(passenger_hours(study, [evaluator.pool.services[i] for i in services]))
        assert (evaluator.router.peaks(routing.loads) <= evaluator.service_seats[services] + 1e-6).all()


@settings(max_examples=150)
@given(
    seats=st.lists(st.sampled_from([100, 120, 160, 200, 300, 320, 480]), min_size=2, max_size=6),
    need=st.sampled_from([200, 320, 320.001, 400, 479.99, 600, 777]),
    seed=st.integers(0, 99),
)
def test_rounded_seat_rules_hold_wherever_the_rule_does(seats, need, seed):
    rounding_cuts, shares = RoundingCuts(len(seats)), np.random.default_rng(seed).random(len(seats))
    rounding_cuts.add([Rule("", dict(enumerate(seats)), lower=need)])
    for cut in rounding_cuts.violated(shares * need / (shares @ seats)):
        for count in range(1, len(seats) + 1):
            for chosen in combinations(range(len(seats)), count):
                assert sum(seats[i] for i in chosen) < need or sum(cut.weights.get(i, 0) for i in chosen) >= cut.lower


def test_two_and_a_half_trains_become_three():
    rounding_cuts = RoundingCuts(3)
    rounding_cuts.add([Rule("", dict.fromkeys(range(3), 160), lower=400)])
    [cut] = rounding_cuts.violated(np.array([1, 1, 0.5]))
    assert cut.weights == pytest.approx(dict.fromkeys(range(3), 1 / 3))
