"""The travel time of all passengers, in a plan and in a timetable. It is infinite if someone cannot travel."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.model import Plan, Railway, Timetable
from lpp_ttp.verify.times import least_times

NO_SEAT_S = 1e8
"""What a passenger without a seat costs while the seats are shared out."""


class _Graph:
    """Passengers start at the node ("in", station) and finish at ("out", station)."""

    def __init__(self, railway: Railway) -> None:
        self.nodes: dict[Hashable, int] = {}
        self.edges: dict[tuple[int, int], int] = {}
        self.seconds: list[float] = []
        self.seats: list[float] = []
        origins = {origin: row for row, origin in enumerate(dict.fromkeys(origin for origin, _ in railway.demand))}
        self.sources = [self.node(("in", origin)) for origin in origins]
        self.rows = np.array([origins[origin] for origin, _ in railway.demand], dtype=int)
        self.sinks = np.array([self.node(("out", destination)) for _, destination in railway.demand], dtype=int)
        self.passengers = np.array(list(railway.demand.values()))

    def node(self, key: Hashable) -> int:
        return self.nodes.setdefault(key, len(self.nodes))

    def link(self, tail: Hashable, head: Hashable, seconds: float, seats: float = math.inf) -> None:
        self.edges[self.node(tail), self.node(head)] = len(self.seconds)
        self.seconds.append(seconds)
        self.seats.append(seats)

    def quickest(self, tolls: Any = 0.0) -> tuple[Any, Any]:
        """The time of each demand pair, and the tree of predecessors of each origin."""
        tails, heads = np.array(list(self.edges), dtype=np.int32).reshape(-1, 2).T
        matrix = csr_array((np.array(self.seconds) + tolls, (tails, heads)), shape=(len(self.nodes),) * 2)
        times, trees = dijkstra(matrix, indices=self.sources, return_predecessors=True)
        return times[self.rows, self.sinks], trees

    def path(self, trees: Any, pair: int) -> list[int]:
        tree, node, edges = trees[self.rows[pair]], int(self.sinks[pair]), []
        while (before := int(tree[node])) >= 0:
            edges.append(self.edges[before, node])
            node = before
        return edges


def passenger_hours(railway: Railway, plan: Plan) -> float:
    """The least total time of all passengers within the seats."""
    return _seat(_plan_graph(railway, plan))[0] if railway.demand else 0.0


def passenger_loads(railway: Railway, plan: Plan) -> dict[tuple[str, str, int], float]:
    """Passengers per period by line, direction and the position of the stop they ride on from."""
    graph = _plan_graph(railway, plan)
    loads = _seat(graph)[1] if railway.demand else np.zeros(len(graph.seconds))
    keys: list[Any] = list(graph.nodes)
    return {keys[tail][1:]: float(loads[edge]) for (tail, _), edge in graph.edges.items() if keys[tail][0] == "leave"}


def _plan_graph(railway: Railway, plan: Plan) -> _Graph:
    graph, rules = _Graph(railway), railway.settings.line_planning
    for name, frequency, composition in plan:
        line, seats = railway.lines[name], railway.seats(composition) * frequency
        for direction in line.directions if seats else ():
            way, times = line.way(direction), least_times(railway, line, direction)
            for start, end in pairwise(position for position, point in enumerate(way) if point.stop):
                leave, reach = ("leave", name, direction, start), ("reach", name, direction, end)
                graph.link(("in", way[start].station), leave, railway.settings.period_s / (2 * frequency))
                graph.link(leave, reach, rules.reserve * (times[end][0] - times[start][1]), seats)
                graph.link(reach, ("out", way[end].station), 0)
                graph.link(reach, ("leave", name, direction, end), rules.reserve * (times[end][1] - times[end][0]))
    for station in railway.stations.values():
        if station.transfer:
            graph.link(("out", station.id), ("in", station.id), rules.transfer_penalty_s)
    return graph


def _seat(graph: _Graph) -> tuple[float, Any]:
    """Hours and loads of the best routing: the quickest ways if the seats allow, else a linear program over paths."""
    seconds, seats, pairs = np.array(graph.seconds), np.array(graph.seats), len(graph.passengers)
    times, trees = graph.quickest()
    if np.isinf(times).any():
        return math.inf, np.zeros(len(seats))
    owners, paths = list(range(pairs)), [graph.path(trees, pair) for pair in range(pairs)]
    loads = _incidence(paths, len(seats)) @ graph.passengers
    if (loads <= seats + 1e-9).all():
        return float(times @ graph.passengers) / 3600, loads

    from scipy.optimize import linprog  # slow to import, and most plans have seats to spare

    limited = np.flatnonzero(np.isfinite(seats))
    while True:
        # The first columns leave a pair's passengers behind.
        uses = _incidence([[]] * pairs + paths, len(seats))
        serves = _incidence([[pair] for pair in (*range(pairs), *owners)], pairs)
        costs = seconds @ uses
        costs[:pairs] = NO_SEAT_S
        answer = linprog(costs, A_ub=uses[limited], b_ub=seats[limited], A_eq=serves, b_eq=graph.passengers)
        tolls = np.zeros(len(seats))
        tolls[limited] = np.maximum(-answer.ineqlin.marginals, 0)
        times, trees = graph.quickest(tolls)
        better = np.flatnonzero(times < answer.eqlin.marginals - 1e-4).tolist()
        if not better:
            return math.inf if answer.x[:pairs].sum() > 1e-6 else answer.fun / 3600, uses @ answer.x
        owners += better
        paths += [graph.path(trees, pair) for pair in better]


def _incidence(columns: list[list[int]], height: int) -> Any:
    rows = np.array([row for column in columns for row in column], dtype=int)
    owners = np.repeat(np.arange(len(columns)), [len(column) for column in columns])
    return csr_array((np.ones(len(rows)), (rows, owners)), shape=(height, len(columns)))


def timetable_hours(railway: Railway, plan: Plan, timetable: Timetable) -> float:
    """The total time of all passengers on their quickest ways through a timetable, seats aside."""
    if not railway.demand:
        return 0.0
    settings, graph = railway.settings, _Graph(railway)
    frequencies = {line: frequency for line, frequency, composition in plan if railway.seats(composition)}
    arrivals, departures = defaultdict(list), defaultdict(list)
    for index, run in enumerate(run for run in timetable if run.line in frequencies):
        for stop, (start, end) in enumerate(pairwise(call for call in run.calls if call.stop)):
            leave, reach = ("leave", index, stop), ("reach", index, stop)
            graph.link(("in", start.station), leave, settings.period_s / (2 * frequencies[run.line]))
            graph.link(leave, reach, end.arrival_s - start.departure_s)
            graph.link(reach, ("out", end.station), 0)
            graph.link(reach, ("leave", index, stop + 1), end.departure_s - end.arrival_s)
            departures[start.station].append((start.departure_s % settings.period_s, leave))
            arrivals[end.station].append((reach, end.arrival_s))
    # Passengers who change join the platform at the first departure that they can reach, and wait on from there.
    period, penalty = settings.period_s, settings.line_planning.transfer_penalty_s
    for station in (station for station in departures if railway.stations[station].transfer):
        least, times = railway.transfer_s(station), sorted({time for time, _ in departures[station]})
        for time, leave in departures[station]:
            graph.link(("platform", station, time), leave, 0)
        for time, later in pairwise([*times, times[0]]):
            graph.link(("platform", station, time), ("platform", station, later), (later - time) % period)
        for reach, arrival in arrivals[station]:
            first = times[bisect_left(times, (arrival + least) % period) % len(times)]
            graph.link(reach, ("platform", station, first), least + (first - arrival - least) % period + penalty)
    return float(graph.quickest()[0] @ graph.passengers) / 3600
