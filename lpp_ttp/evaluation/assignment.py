"""Sends passengers on their quickest ways, seats aside, by the rules of `timetable_hours` or of a line plan.

Of equally quick ways they take those with the fewest changes, and spread evenly over these.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve_triangular

from lpp_ttp.model import Plan, Railway, Timetable
from lpp_ttp.model.result_tables import JourneyRow
from lpp_ttp.verify.times import least_times

Demand = Mapping[tuple[str, str], float]
Stop = tuple[int, int]
"""The index of a run in its timetable, and a position on its way."""
MILLISECOND = 64
"""Lengths are whole numbers, so that ties are exact. A change adds 1, and so the remainder counts the changes."""
ENTRANCE, ARRIVAL, DEPARTURE, EXIT = range(4)
"""The kinds of node, in the order in which a passenger can pass them at one instant."""


class Change(NamedTuple):
    """Passengers who change trains, with the seconds from their arrival to their departure."""

    arrival: Stop
    departure: Stop
    wait_s: float
    passengers: float


class Assignment(NamedTuple):
    """`riders` holds the passengers who are on a run as it leaves a stop, and `staying` those who came on it."""

    journeys: list[JourneyRow]
    riders: dict[Stop, float]
    changes: list[Change]
    staying: dict[Stop, float]


class _Graph:
    def __init__(self) -> None:
        self.nodes: dict[tuple[int, Any], int] = {}
        self._links: list[tuple[int, int, int]] = []

    def node(self, kind: int, key: Any) -> int:
        return self.nodes.setdefault((kind, key), len(self.nodes))

    def link(self, tail: int, head: int, seconds: float, change: bool = False) -> int:
        self._links.append((tail, head, round(seconds * 1000) * MILLISECOND + change))
        return len(self._links) - 1

    def add_ride(self, start: str, end: str, leave: Any, reach: Any, wait_s: float, ride_s: float) -> int:
        """Boarding, riding to the next stop and alighting there. Gives the link of the ride."""
        departure, arrival = self.node(DEPARTURE, leave), self.node(ARRIVAL, reach)
        self.link(self.node(ENTRANCE, start), departure, wait_s)
        self.link(arrival, self.node(EXIT, end), 0)
        return self.link(departure, arrival, max(ride_s, 0.001))

    def matrix(self) -> Any:
        tails, heads, lengths = np.array(self._links, dtype=np.int64).reshape(-1, 3).T
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return csr_array((lengths.astype(float), ends), (len(self.nodes),) * 2)

    def assign(self, demand: Demand, with_flows: bool) -> tuple[list[JourneyRow], Any]:
        """A row for each pair in the order of the demand, and the passengers on each link."""
        trips = defaultdict(list)
        for (origin, destination), passengers in demand.items():
            trips[origin].append((destination, self.node(EXIT, destination), passengers))
        sources = {origin: self.node(ENTRANCE, origin) for origin in trips}
        tails, heads, lengths = np.array(self._links, dtype=np.int64).reshape(-1, 3).T
        size, kinds = len(self.nodes), np.array([kind for kind, _ in self.nodes])
        matrix, rows, flows = self.matrix(), {}, np.zeros(len(tails))
        for origin, own in trips.items():
            reached, ending = dijkstra(matrix, indices=sources[origin]), np.zeros(size)
            for destination, node, passengers in own:
                row = JourneyRow(origin, destination, passengers, None, None)
                if np.isfinite(reached[node]):
                    milliseconds, changes = divmod(int(reached[node]), MILLISECOND)
                    row, ending[node] = row._replace(travel_s=milliseconds / 1000, changes=changes), passengers
                rows[origin, destination] = row
            if with_flows and ending.any():
                quickest = np.flatnonzero((reached[tails] + lengths == reached[heads]) & np.isfinite(reached[heads]))
                order = np.lexsort((kinds, reached))
                flows[quickest] += _spread(tails[quickest], heads[quickest], order, ending)
        return [rows[pair] for pair in demand], flows


def _spread(tails: Any, heads: Any, order: Any, ending: Any) -> Any:
    """The flow on each link if all ways to a node carry the same. Links point along `order`, from its first node."""
    size, rank = len(order), np.argsort(order).astype(np.int32)
    tails, heads = rank[tails], rank[heads]
    system = csr_array(eye_array(size) - csr_array((np.ones(len(tails)), (heads, tails)), (size, size)))
    ways = spsolve_triangular(system, np.eye(1, size)[0], lower=True, unit_diagonal=True)
    each = np.divide(ending[order], ways, out=np.zeros(size), where=ways > 0)
    onward = spsolve_triangular(csr_array(system.T), each, lower=False, unit_diagonal=True)
    return ways[tails] * onward[heads]


class _TimetableGraph(_Graph):
    """`rides`, `stays` and `changes` say which links stand for what."""

    def __init__(self, railway: Railway, plan: Plan, timetable: Timetable) -> None:
        super().__init__()
        self.rides, self.stays = dict[Stop, int](), dict[Stop, int]()
        self.changes: list[tuple[Stop, Stop, float, int]] = []
        self.departures, arrivals = defaultdict[str, list[tuple[Stop, int, int]]](list), defaultdict(list)
        period, penalty = railway.settings.period_s, railway.settings.line_planning.transfer_penalty_s
        frequencies = {line: frequency for line, frequency, composition in plan if railway.seats(composition)}
        for index, run in enumerate(timetable):
            stops = [((index, position), call) for position, call in enumerate(run.calls) if call.stop]
            for (here, start), (there, end) in pairwise(stops) if frequencies.get(run.line) else ():
                times = period / (2 * frequencies[run.line]), end.arrival_s - start.departure_s
                self.rides[here] = self.add_ride(start.station, end.station, here, there, *times)
                reach = self.node(ARRIVAL, there)
                self.stays[there] = self.link(reach, self.node(DEPARTURE, there), end.departure_s - end.arrival_s)
                self.departures[start.station].append((here, self.node(DEPARTURE, here), start.departure_s))
                arrivals[end.station].append((there, reach, end.arrival_s))
        # Runs of one line with the same times cannot overtake each other, so only the next of them is worth a change.
        shapes: dict[object, int] = {}
        alike = [
            shapes.setdefault((run.line, *((c.station, c.stop, c[1] - start, c[2] - start) for c in run.calls)), index)
            for index, run in enumerate(timetable)
            for start in [run.calls[0].departure_s]
        ]
        for station in (station for station in arrivals if railway.stations[station].transfer):
            least, boards = railway.transfer_s(station), defaultdict(list)
            for (index, position), leave, departure_s in self.departures[station]:
                boards[alike[index], position].append((departure_s % period, (index, position), leave))
            for board, (arrival, reach, arrival_s) in product(map(sorted, boards.values()), arrivals[station]):
                time_s, departure, leave = board[bisect_left(board, ((arrival_s + least) % period,)) % len(board)]
                if arrival != departure:
                    wait = least + (time_s - arrival_s - least) % period
                    self.changes.append((arrival, departure, wait, self.link(reach, leave, wait + penalty, True)))


def assign(
    railway: Railway, plan: Plan, timetable: Timetable, demand: Demand | None = None, with_flows: bool = True
) -> Assignment:
    """The demand, by default the railway's, on a timetable whose times never run backwards."""
    graph = _TimetableGraph(railway, plan, timetable)
    journeys, flows = graph.assign(railway.demand if demand is None else demand, with_flows)
    riders, staying = ({stop: float(flows[link]) for stop, link in own.items()} for own in (graph.rides, graph.stays))
    used = [Change(start, end, wait, float(flows[link])) for start, end, wait, link in graph.changes if flows[link] > 0]
    return Assignment(journeys, riders, used, staying)


def clock_journeys(railway: Railway, plan: Plan, timetable: Timetable, demand: Demand) -> list[JourneyRow]:
    """Passengers turn up evenly over the period, and take whichever train gets them there first.

    So it does not matter how the trains are grouped into lines. `changes` is that of the train which most take.
    """
    graph, period = _TimetableGraph(railway, plan, timetable), railway.settings.period_s
    exits = {destination: graph.node(EXIT, destination) for _, destination in demand}
    remaining = dict(zip(exits, dijkstra(graph.matrix().T, indices=list(exits.values())), strict=True)) if exits else {}
    rows = []
    for (origin, destination), passengers in demand.items():
        lengths = ((time_s % period, remaining[destination][node]) for _, node, time_s in graph.departures[origin])
        trains = [(time_s, *divmod(int(length), MILLISECOND)) for time_s, length in lengths if length < np.inf]
        rows.append(JourneyRow(origin, destination, passengers, *_by_the_clock(trains, period)))
    return rows


def _by_the_clock(trains: Sequence[tuple[int, int, int]], period_s: int) -> tuple[float | None, int | None]:
    """The mean seconds and the usual changes, from each train's departure, milliseconds to go and changes."""
    if not trains:
        return None, None
    ways = sorted((leaves, leaves + milliseconds / 1000, changes) for leaves, milliseconds, changes in trains)
    best, total_s, taken = min((arrives + period_s, changes) for _, arrives, changes in ways), 0.0, Counter[int]()
    for (before, _, _), (leaves, arrives, changes) in reversed(list(pairwise([(ways[-1][0] - period_s, 0, 0), *ways]))):
        best = min(best, (arrives, changes))
        total_s += (leaves - before) * (best[0] - (leaves + before) / 2)
        taken[best[1]] += leaves - before
    return round(total_s / period_s, 3), taken.most_common(1)[0][0]


def plan_journeys(railway: Railway, plan: Plan, demand: Demand) -> list[JourneyRow]:
    """With minimum times, and half an interval of waiting at every boarding."""
    graph, rules = _Graph(), railway.settings.line_planning
    for name, frequency, composition in plan:
        line = railway.lines[name]
        for direction in line.directions if frequency and railway.seats(composition) else ():
            way, times = line.way(direction), least_times(railway, line, direction)
            for start, end in pairwise(position for position, point in enumerate(way) if point.stop):
                leave, reach = (name, direction, start), (name, direction, end)
                seconds = railway.settings.period_s / (2 * frequency), rules.reserve * (times[end][0] - times[start][1])
                graph.add_ride(way[start].station, way[end].station, leave, reach, *seconds)
                dwell_s = rules.reserve * (times[end][1] - times[end][0])
                graph.link(graph.node(ARRIVAL, reach), graph.node(DEPARTURE, reach), dwell_s)
    for station in (station.id for station in railway.stations.values() if station.transfer):
        graph.link(graph.node(EXIT, station), graph.node(ENTRANCE, station), rules.transfer_penalty_s, change=True)
    return graph.assign(demand, with_flows=False)[0]
