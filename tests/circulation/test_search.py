"""The search for the smallest fleet, against trying every timetable and every matching."""

import random
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.circulation import methods, objective, portfolio
from lpp_ttp.circulation.incumbent import Incumbent
from lpp_ttp.circulation.lower_bound import LowerBoundSearch
from lpp_ttp.circulation.matching import SHARING, first_in_first_out, match
from lpp_ttp.circulation.pools import find_pools
from lpp_ttp.circulation.portfolio import engines_for
from lpp_ttp.circulation.trips import on_routes_of, shorten_trips
from lpp_ttp.events import build_network, to_schedule, to_timetable
from lpp_ttp.events.network import Activity
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import ENGINES
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.verify.answer import answer_faults
from lpp_ttp.verify.circulation import circulation_faults
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import TooLargeError, timetables
from tests.random_studies import random_study


@cache
def least_wait(ready, leaving, period):
    return min(sum((b - a) % period for a, b in zip(ready, order, strict=True)) for order in permutations(leaving))


def fewest_vehicles(study, plan, timetable, sharing):
    """By the rules alone: every permutation at every terminus."""
    period, turnaround = study.settings.period_s, study.settings.rules.turnaround_s
    compositions, ready, leaving, busy = {s.line: s.composition for s in plan}, defaultdict(list), defaultdict(list), 0

    def group(run, station, direction):
        if not study.stations[station].sidings:
            return station, run.line, direction
        return station, compositions[run.line], sharing == "none" and run.line

    for run in timetable:
        if not study.lines[run.line].one_way:
            first, last = run.calls[0], run.calls[-1]
            leaving[group(run, first.station, run.direction)].append(first.departure_s)
            onward = study.lines[run.line].onward(run.direction)
            ready[group(run, last.station, onward)].append(last.arrival_s + turnaround)
            busy += last.arrival_s - first.departure_s + turnaround
    return (busy + sum(least_wait(tuple(ready[key]), tuple(leaving[key]), period) for key in ready)) / period


@cache
def small_case(seed):
    """A study, a plan and all its timetables. Draws are repeated until the timetable matters for the fleet."""
    rng = random.Random(seed)
    while True:
        study = random_study(
            rng.getrandbits(32), stations=3, lines=2, periods=(6, 8), requirements=seed % 2, slack=(0, 0, 1)
        )
        composition = rng.choice(["short", "short", ""])
        plan = tuple(
            Service(line.id, rng.choice(line.frequencies), composition or rng.choice(["short", "long"]))
            for line in study.lines.values()
        )
        try:
            every = list(timetables(study, plan, most_steps=700))
        except TooLargeError:
            continue
        if len({fewest_vehicles(study, plan, timetable, "full") for timetable in every}) > 1:
            return study, plan, every


def start_from_worst(study, plan, every, sharing):
    network = build_network(study, plan)
    worst = max(every, key=lambda timetable: fewest_vehicles(study, plan, timetable, sharing))
    return network, to_schedule(network, worst)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(-20, 40), st.integers(-20, 40)), min_size=1, max_size=5), st.integers(1, 12))
def test_first_in_first_out_is_a_minimum_matching(pairs, cycle):
    ready, leaving = zip(*pairs, strict=True)
    links = list(first_in_first_out(ready, leaving, cycle))
    assert sorted(link[0] for link in links) == sorted(link[1] for link in links) == list(range(len(pairs)))
    assert all(wait >= 0 and (ready[i] + wait - leaving[j]) % cycle == 0 for i, j, wait in links)
    assert sum(link[2] for link in links) == least_wait(ready, leaving, cycle)


SEEDS = [*range(14), 21, 33, 39, 55]  # the last four are there for their windows, symmetry and termini without sidings


@pytest.mark.parametrize("seed", SEEDS)
def test_matching_and_crossings_count_the_fewest_vehicles_of_a_timetable(seed):
    study, plan, every = small_case(seed)
    network = build_network(study, plan)
    for timetable in every[:: len(every) // 10 + 1]:
        for sharing in SHARING:
            fewest = fewest_vehicles(study, plan, timetable, sharing)
            assert not list(circulation_faults(study, plan, timetable, match(study, plan, timetable, sharing), fewest))
            assert objective.vehicles(study, plan, network, to_schedule(network, timetable), sharing=sharing) == fewest


@pytest.mark.parametrize("engine", [*ENGINES, "race"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_finds_and_proves_the_smallest_fleet(seed, engine):
    study, plan, every = small_case(seed)
    found = {}
    for sharing in SHARING:
        network, schedule = start_from_worst(study, plan, every, sharing)
        threads = 2 if engine == "race" else 1
        incumbent = objective.search(
            study, plan, network, schedule, Deadline(), sharing=sharing, engine=engine, threads=threads
        )
        timetable = to_timetable(network, incumbent.schedule)
        found[sharing] = min(fewest_vehicles(study, plan, other, sharing) for other in every)
        assert not timetable_faults(study, plan, timetable)
        assert (
            fewest_vehicles(study, plan, timetable, sharing) == incumbent.vehicles == incumbent.bound == found[sharing]
        )
        assert objective.bound(study, plan, network, schedule, Deadline(), sharing=sharing) <= found[sharing]
    assert found["full"] <= found["none"]


def keeps(network, schedule):
    times = schedule.times
    return all(a.lower <= times[a.head] - times[a.tail] <= a.upper for a in network.activities if a.kind == "other")


@pytest.mark.parametrize("sharing", SHARING)
@pytest.mark.parametrize("seed", SEEDS)
def test_no_schedule_of_a_protected_network_needs_more_vehicles(seed, sharing):
    study, plan, every = small_case(seed)
    network = build_network(study, plan)
    rated = [(fewest_vehicles(study, plan, timetable, sharing), to_schedule(network, timetable)) for timetable in every]
    fewest, best = min(rated, key=lambda pair: pair[0])
    protected = objective.protect(study, plan, network, best, sharing=sharing)
    assert keeps(protected, best)
    assert {vehicles for vehicles, schedule in rated if keeps(protected, schedule)} == {fewest}


@pytest.mark.parametrize("seed", SEEDS)
def test_optimising_keeps_the_activities_that_other_aims_added(seed):
    study, plan, every = small_case(seed)
    network, schedule = start_from_worst(study, plan, every, "full")
    tail, head = network.trains[0].arrivals[-1], network.trains[-1].departures[0]
    apart = schedule.times[head] - schedule.times[tail]
    tied = replace(network, activities=(*network.activities, Activity(tail, head, apart, apart + 1)))
    better = objective.search(study, plan, tied, schedule, Deadline(), engine="sat").schedule
    allowed = [timetable for timetable in every if keeps(tied, to_schedule(network, timetable))]
    assert keeps(tied, better)
    assert all(e.earliest <= time <= e.latest for e, time in zip(network.events, better.times, strict=True))
    assert not timetable_faults(study, plan, to_timetable(network, better))
    assert objective.vehicles(study, plan, network, better) <= min(
        fewest_vehicles(study, plan, t, "full") for t in allowed
    )


def test_lines_pool_by_terminus_and_composition(mountain):
    plan = tuple(Service(line.id, 1, (*line.compositions, "")[0]) for line in mountain.lines.values())
    network = build_network(mountain, plan)
    alone, pooled = (find_pools(mountain, plan, network, sharing) for sharing in SHARING)
    assert [pool.lines for pool in alone] == [(line.id,) for line in mountain.lines.values() if not line.one_way]
    assert len(pooled) < len(alone)
    assert all(len({s.composition for s in plan if s.line in pool.lines}) == 1 for pool in pooled)


def test_a_race_leaves_out_engines_that_would_not_keep_up():
    fine = lpp_ttp.example("mountain").with_settings({"step_s": 1})
    network = build_network(fine, [Service(line, 1) for line in fine.lines])
    assert engines_for(network, "race") == ["lcg"]
    assert engines_for(network, "sat") == ["sat"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_race_on_a_large_network_finds_the_fewest_vehicles(seed, monkeypatch):
    study, plan, every = small_case(seed)
    monkeypatch.setattr(portfolio, "suited_engine", lambda network: "lcg")
    answer = methods.plan_circulation(study, plan, None, methods.CirculationOptions(), Deadline())
    assert not timetable_faults(study, plan, answer.timetable)
    assert answer.status == "optimal"
    assert answer.figures["vehicles"] == min(fewest_vehicles(study, plan, timetable, "full") for timetable in every)


def trip_time(timetable):
    return sum(run.calls[-1].arrival_s - run.calls[0].departure_s for run in timetable)


@pytest.mark.parametrize("seed", SEEDS)
def test_trips_are_shortened_to_the_least_time(seed):
    study, plan, every = small_case(seed)
    network = build_network(study, plan)
    slowest = to_schedule(network, max(every, key=trip_time))
    quickest = to_timetable(network, shorten_trips(network, slowest, lambda: SatEngine(0), Deadline()))
    assert not timetable_faults(study, plan, quickest)
    assert trip_time(quickest) == min(map(trip_time, every))


@pytest.mark.parametrize("sharing", SHARING)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_sequential_method_keeps_its_routes_and_never_beats_the_integrated_one(seed, sharing):
    study, plan, every = small_case(seed)
    start, network = max(every, key=trip_time), build_network(study, plan)
    sequential, integrated = (
        methods.plan_circulation(study, plan, start, methods.CirculationOptions(sharing, method, "sat"), Deadline())
        for method in ("sequential", "integrated")
    )
    assert not timetable_faults(study, plan, sequential.timetable)
    assert trip_time(sequential.timetable) <= trip_time(start)
    routes = on_routes_of(network, to_schedule(network, start)).occupations
    assert all(track in routes[i].tracks for (i, _), track in to_schedule(network, sequential.timetable).tracks.items())
    assert sequential.figures["vehicles_bound"] <= integrated.figures["vehicles"] <= sequential.figures["vehicles"]


@pytest.mark.parametrize("seed", range(5))
def test_the_engines_agree_on_studies_too_large_to_enumerate(seed):
    """Four lines on double track, with mixed frequencies and, in every other study, uneven spacing."""
    rng, study = random.Random(seed), random_study(seed, periods=(24,), requirements=False)
    study = study.with_settings({"rules.spacing_tolerance_s": seed % 2 * 60, "rules.headway_s": 60})
    study = replace(
        study,
        stations={key: replace(station, tracks=3) for key, station in study.stations.items()},
        sections={key: replace(section, tracks=2) for key, section in study.sections.items()},
    )
    plan = tuple(Service(line, rng.choice([1, 2]), "short") for line in study.lines)
    fleets = {}
    for sharing in SHARING:
        for engine in ("sat", "smt"):
            answer = methods.plan_circulation(
                study, plan, None, methods.CirculationOptions(sharing, engine=engine), Deadline()
            )
            assert answer.status == "optimal"
            assert not answer_faults(study, answer, demand=False)
            assert fleets.setdefault(sharing, answer.figures["vehicles"]) == answer.figures["vehicles"]
    assert fleets["full"] <= fleets["none"]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_of_the_whole_plan_rises_to_the_optimum_and_no_further(seed):
    study, plan, every = small_case(seed)
    needs = {timetable: fewest_vehicles(study, plan, timetable, "full") for timetable in every}
    network = build_network(study, plan)
    pools = [replace(pool, least=0) for pool in find_pools(study, plan, network, "full")]
    incumbent = Incumbent(pools, to_schedule(network, max(needs, key=needs.get)))
    steps = LowerBoundSearch(portfolio.problem_of(network), incumbent, lambda: SatEngine(0), Deadline())._whole_plan()
    while not incumbent.closed:
        next(steps)
    assert incumbent.bound == incumbent.vehicles == min(needs.values())
