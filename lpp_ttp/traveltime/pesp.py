"""Improves the timetable of a plain periodic event scheduling problem."""

import math
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from lpp_ttp.model.pesp import TRAVELLED, PespAnswer, PespDemand, PespInstance
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.fixed_weights import population
from lpp_ttp.traveltime.fixed_weights.network import Network
from lpp_ttp.traveltime.local_search.annealing import SearchOptions, improve
from lpp_ttp.traveltime.problem import Arcs, Mask, SearchProblem, Timing, Ways, ints
from lpp_ttp.traveltime.routing import evaluate, least_cost

LONGEST_LINE = 300


def improve_pesp(instance: PespInstance, first: PespAnswer, deadline: Deadline, seed: int, threads: int) -> PespAnswer:
    """The best timetable found from a first one, with a proved bound."""
    assert first.times is not None
    problem = problem_of(instance)
    start = Timing(ints([first.times[event] for event in instance.events]), ints([]))
    if Network.suits(problem):
        best = population.improve(problem, start, deadline, seed, threads)
    else:
        best = improve(problem, start, deadline, SearchOptions(seed, threads))
    base = math.fsum(a.weight * a.lower for a in instance.activities) if instance.measure == "weighted_duration" else 0
    before, after = (base + evaluate(problem, problem.arcs.slacks(timing.times))[0] for timing in (start, best))
    bound = min(after, base + least_cost(problem)[0])
    return replace(
        first,
        status="optimal" if math.isclose(after, bound, rel_tol=1e-12) else "feasible",
        times=dict(zip(instance.events, best.times.tolist(), strict=True)),
        objective=after,
        objective_before=before,
        bound=bound,
    )


def problem_of(instance: PespInstance) -> SearchProblem:
    """An instance as the search sees it."""
    period, index = instance.period, {event: position for position, event in enumerate(instance.events)}
    arcs = Arcs.of(
        [
            (index[a.tail], index[a.head], a.lower % period, min(a.upper - a.lower, period - 1), period, -1)
            for a in instance.activities
        ]
    )
    weights = np.array([activity.weight for activity in instance.activities], dtype=float)
    along = np.array([activity.kind in ("drive", "wait") for activity in instance.activities], np.bool_)
    along = (arcs.span == 0) | (along if along.any() else _guess_lines(arcs, len(index), period))
    ways = _ways(instance, instance.demand, index) if instance.demand else None
    return SearchProblem(period, len(index), arcs, along, np.zeros_like(along), weights, ways)


def _guess_lines(arcs: Arcs, events: int, period: int) -> Mask:
    """Without types, the lines are taken to be a forest of the narrowest arcs."""
    along, lines = np.zeros(len(arcs.span), np.bool_), DisjointSet(range(events))
    narrow = np.flatnonzero(arcs.span < period / 3)
    for arc in narrow[np.argsort(arcs.span[narrow], kind="stable")].tolist():
        tail, head = int(arcs.tail[arc]), int(arcs.head[arc])
        if not arcs.span[arc] or lines.subset_size(tail) + lines.subset_size(head) <= LONGEST_LINE:
            along[arc] = lines.merge(tail, head)
    return along


def _ways(instance: PespInstance, demand: PespDemand, index: dict[int, int]) -> Ways:
    stops = dict.fromkeys([*demand.departures.values(), *demand.arrivals.values()])
    entrance = {stop: len(index) + 2 * position for position, stop in enumerate(stops)}
    links = [
        (index[a.tail], index[a.head], a.lower + (a.kind == "change") * demand.change_penalty, arc)
        for arc, a in enumerate(instance.activities)
        if a.kind in TRAVELLED
    ]
    links += [(entrance[stop], index[event], 0, -1) for event, stop in demand.departures.items()]
    links += [(index[event], entrance[stop] + 1, 0, -1) for event, stop in demand.arrivals.items()]
    trips = [(entrance[origin], entrance[to] + 1, passengers) for origin, to, passengers in demand.trips]
    return Ways.of(len(index) + 2 * len(stops), links, trips)
