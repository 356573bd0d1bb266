"""The passengers' ways through the runs of an event network, and how long they take."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, product

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.events import EventNetwork, build_network, to_schedule
from lpp_ttp.events.network import Train
from lpp_ttp.model import Plan, Railway, Timetable
from lpp_ttp.traveltime.problem import ArcRow, Arcs, Floats, Ways, ints

_Run = tuple[int, int]
_Calls = dict[int, tuple[Train, list[_Run]]]
"""For each event at a station: its train, and the node and the lag of each run."""


def timetable_hours(railway: Railway, plan: Plan, timetable: Timetable) -> float:
    """The total time of all passengers on their quickest ways. It is infinite if someone has no way."""
    if not railway.demand:
        return 0.0
    network = build_network(railway, plan)
    return Journeys(railway, plan, network).hours(to_schedule(network, timetable).times)


def _is_plain(railway: Railway, line: str) -> bool:
    """Whether a line's runs are all alike, and pass no station twice."""
    route = railway.lines[line].route
    return not railway.settings.rules.spacing_tolerance_s and len({point.station for point in route}) == len(route)


def _pays_to_turn_back(
    network: EventNetwork, train: Train, reach: int, waits: Mapping[str, float], change: float
) -> bool:
    """To ride out and back again can only save the wait for a rarer first train. `waits` has each station's longest."""
    own = network.period / (2 * train.repeats) + change
    boardings = zip(train.course.points, train.departures, strict=True)
    return any(own + network.span(left, reach)[0] < waits.get(p.station, 0) for p, left in boardings if left < reach)


class Journeys:
    """The passengers' ways through every run of a network, in steps. `rows` are the arcs whose slack they feel."""

    def __init__(self, railway: Railway, plan: Plan, network: EventNetwork) -> None:
        self.rows: list[ArcRow] = []
        self._arcs: dict[ArcRow, int] = {}
        period, step, settings = network.period, network.step_s, railway.settings
        frequencies = {line: frequency for line, frequency, composition in plan if railway.seats(composition)}
        entrance = {station: 2 * index for index, station in enumerate(railway.stations)}
        nodes, links = 2 * len(entrance), list[tuple[int, int, float, int]]()
        arrivals, departures = defaultdict[str, _Calls](dict), defaultdict[str, _Calls](dict)
        for train in (train for train in network.trains if train.line in frequencies):
            stops = [position for position, point in enumerate(train.course.points) if point.stop]
            first = train.arrivals[0]
            for lag in range(0, period, period // train.repeats):
                node, nodes = nodes - first, nodes + train.arrivals[-1] - first + 1
                for event in range(first, train.arrivals[-1]):
                    least = network.span(event, event + 1)[0]
                    links.append((node + event, node + event + 1, least, self._wait(event, event + 1, least, period)))
                for start, end in pairwise(stops):
                    leave, reach = train.departures[start], train.arrivals[end]
                    origin, destination = (train.course.points[position].station for position in (start, end))
                    links.append((entrance[origin], node + leave, period / (2 * frequencies[train.line]), -1))
                    links.append((node + reach, entrance[destination] + 1, 0, -1))
                    departures[origin].setdefault(leave, (train, []))[1].append((node + leave, lag))
                    arrivals[destination].setdefault(reach, (train, []))[1].append((node + reach, lag))
        waits = {s: max(period / (2 * frequencies[t.line]) for t, _ in own.values()) for s, own in departures.items()}
        for station in (station for station in arrivals if railway.stations[station].transfer):
            least = math.ceil(railway.transfer_s(station) / step - 1e-9)
            change = least + settings.line_planning.transfer_penalty_s / step
            for (reach, (train, coming)), (leave, (other, going)) in product(
                arrivals[station].items(), departures[station].items()
            ):
                # Most changes within a frequent line are of no use, and there are its frequency squared.
                pairs: Iterable[tuple[_Run, _Run]] = product(coming, going)
                if train.line == other.line and _is_plain(railway, train.line):
                    if train is other:  # an earlier run may still be standing there
                        most = (network.span(reach, leave)[1] - least) // (period // train.repeats)
                        earlier = range(1, min(most, train.repeats) + 1)
                        pairs = [(own, going[(n - k) % len(going)]) for n, own in enumerate(coming) for k in earlier]
                    elif not _pays_to_turn_back(network, train, reach, waits, change):
                        continue
                for (tail, lag), (head, other_lag) in pairs:
                    links.append((tail, head, change, self._wait(reach, leave, least + lag - other_lag, period)))
        trips = [(entrance[origin], entrance[to] + 1, count) for (origin, to), count in railway.demand.items()]
        self.ways = Ways.of(nodes, links, trips)
        self._step_s, self._passengers = step, np.array(list(railway.demand.values()))
        self._origins, self._origin_of = np.unique(ints([trip[0] for trip in trips]), return_inverse=True)
        self._destinations = ints([trip[1] for trip in trips])

    def hours(self, times: Sequence[int]) -> float:
        """The passengers' hours at these times of the events. They are infinite if someone has no way."""
        slacks = np.append(Arcs.of(self.rows).slacks(ints(times)), 0)
        return float(self._seconds(self.ways.least + slacks[self.ways.arc]) @ self._passengers) / 3600

    def least_hours(self) -> float:
        """A proved bound: every run, dwell and change takes its least time. Those who have no way are left out."""
        seconds = self._seconds(self.ways.least)
        return float(seconds[np.isfinite(seconds)] @ self._passengers[np.isfinite(seconds)]) / 3600

    def _seconds(self, steps: Floats) -> Floats:
        """The quickest time of each demand pair, if the links take so many steps."""
        ways, nodes = self.ways, len(self.ways.first_link) - 1
        links = steps * self._step_s, ways.head.astype(np.int32), ways.first_link.astype(np.int32)
        times = dijkstra(csr_array(links, shape=(nodes, nodes)), indices=self._origins)
        return np.asarray(times[self._origin_of, self._destinations])

    def _wait(self, tail: int, head: int, lower: int, period: int) -> int:
        return self.add_arc(ArcRow(tail, head, lower % period, period - 1, period))

    def add_arc(self, row: ArcRow) -> int:
        """The index of an arc, which is added unless it is there."""
        if row not in self._arcs:
            self._arcs[row] = len(self.rows)
            self.rows.append(row)
        return self._arcs[row]
