"""Benders cuts: lower bounds on the passengers' time that are linear in the options of a plan."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.lineplanning.kernels import FAR, flow_cuts
from lpp_ttp.lineplanning.rides import Flags, Floats, Ints, Rides, ints, totals

MOST_LIFELINES = 64
CLOSED = 1e-7
MOST_IMBALANCE = 0.05
Demand = tuple[Ints, Ints, Floats, Ints]
"""Each pair's origin, destination, passengers and group."""


class Cuts(NamedTuple):
    """For every plan, the hours of group g are at least hours[g] - savings[g] @ (1 for each option that runs).

    Each row of `lifelines` marks lines of which one must run, for the sake of the pair in `stranded`.
    `loads` are the passengers on each leg, and `levels` what each pair adds to `hours` for one passenger.
    """

    hours: Floats
    savings: Floats
    lifelines: Flags
    stranded: list[tuple[int, int]]
    loads: Floats
    levels: Floats


class FlowNetwork:
    """Each option has its own copy of its line, so that a share of a frequency carries just that share of a pair.

    Only the stops at which passengers can change get nodes; the others hang on the edges between those.
    """

    def __init__(self, rides: Rides, groups: int) -> None:
        self.rides = rides
        self._build()
        self._to_go = self._times_to_go()
        stop_course = np.repeat(np.arange(len(rides.course_line)), np.diff(rides.first_stop))
        order = np.argsort(rides.station, kind="stable")
        self._calls = (
            ints(np.searchsorted(rides.station[order], np.arange(len(rides.stations) + 1))),
            ints(stop_course[order]),
        )

        self.least = self._to_go[rides.destination, rides.origin] - rides.penalty
        """Each pair's hours if every line runs at its highest frequency; about FAR if no line serves it."""
        ends = np.column_stack([rides.origin, rides.destination])
        unordered, inverse = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
        passengers = totals(inverse, rides.passengers, len(unordered))
        group = self._cluster(unordered, passengers, groups)
        self.groups = int(group.max(initial=0)) + 1
        self.least_by_group = totals(group[inverse], rides.passengers * self.least, self.groups)
        self._rebates = totals(group, passengers * rides.penalty, self.groups)
        self.directed = _by_destination(ends, rides.passengers, group[inverse])
        self.mirrored = _by_destination(unordered, passengers, group) if rides.symmetric else self.directed
        """Opposite pairs as one, where the lines allow. It is right only for tolls that are the same both ways."""
        imbalance = totals(inverse, rides.passengers * np.sign(rides.origin - rides.destination), len(unordered))
        self.balanced = rides.symmetric and bool(np.abs(imbalance).sum() <= MOST_IMBALANCE * passengers.sum())
        """Whether trains are about as full one way as the other."""

    def _build(self) -> None:
        """An edge rides from the departure at stop `start` to the arrival at stop `end`, on top of its `fixed` time."""
        rides, stations = self.rides, len(self.rides.stations)
        station, transfer = rides.station.tolist(), rides.transfer.tolist()
        position, edges = list(range(2 * stations)), []
        self._positions = 2 * stations
        for course, line in enumerate(rides.course_line.tolist()):
            stops = range(rides.first_stop[course], rides.first_stop[course + 1])
            hubs = [stop for stop in stops if transfer[station[stop]]]
            for option in range(rides.first_option[line], rides.first_option[line + 1]):
                wait = rides.boarding[option]
                arrive = {stop: len(position) + 2 * i for i, stop in enumerate(hubs)}
                position += range(self._positions, self._positions + 2 * len(hubs))
                for stop, node in arrive.items():
                    edges.append((node, station[stop], 0.0, 0, 0, option))
                    edges.append((station[stop], node + 1, wait, 0, 0, option))
                    edges.append((node, node + 1, rides.departure[stop] - rides.arrival[stop], 0, 0, option))
                for first, last in zip([stops[0], *hubs], [*hubs, stops[-1]], strict=True):
                    for start, end in combinations(range(first, last + 1), 2):
                        tail, fixed = (arrive[start] + 1, 0.0) if start in arrive else (station[start], wait)
                        edges.append((tail, arrive.get(end, station[end] + stations), fixed, start, end, option))
            self._positions += 2 * len(hubs)
        table = np.array(sorted(edges), dtype=float).reshape(-1, 6)
        self._fixed, self._position = table[:, 2].copy(), ints(position)
        self._tail, self._head, self._start, self._end, self._option = (ints(table[:, i]) for i in (0, 1, 3, 4, 5))
        self._riding = self._start != self._end

    def _costs(self, arrival: Floats, departure: Floats, scale: float) -> Floats:
        if not len(arrival):
            return self._fixed
        return np.asarray(scale * self._fixed + self._riding * (arrival[self._end] - departure[self._start]))

    def _times_to_go(self) -> Floats:
        rides, stations = self.rides, len(self.rides.stations)
        cost = self._costs(rides.arrival, rides.departure, 1)
        order = np.argsort(cost, kind="stable")
        ends = np.column_stack([self._position[self._head], self._position[self._tail]])[order]
        ends, cheapest = np.unique(ends, axis=0, return_index=True)
        backward = csr_array((cost[order][cheapest], tuple(ends.T.astype(np.int32))), shape=(self._positions,) * 2)
        sinks = np.arange(stations) + stations * ~rides.transfer
        return np.ascontiguousarray(np.minimum(dijkstra(backward, indices=sinks), FAR))

    def _cluster(self, ends: Ints, passengers: Floats, groups: int) -> Ints:
        """Pairs that start and end near each other depend on the same lines, so they lose little by sharing a cut."""
        stations = len(self.rides.stations)
        apart = self._to_go[:, :stations] * (1 - np.eye(stations))
        apart = np.where(apart < FAR, apart, apart[apart < FAR].max(initial=1))
        landmarks = np.unique(ends)[:: max(1, stations // 40)]
        one, other = apart[ends[:, 0]][:, landmarks], apart[ends[:, 1]][:, landmarks]
        features = np.hstack([one + other, np.abs(one - other)])

        def centred(members: Ints) -> Floats:
            return np.asarray(features[members] - np.average(features[members], 0, passengers[members]))

        def spread(members: Ints) -> float:
            return float(passengers[members] @ np.linalg.norm(centred(members), axis=1))

        clusters = [(1.0, np.arange(len(ends)))] if len(ends) > 1 else []
        while 0 < len(clusters) < groups and clusters[-1][0] > 1e-9:
            members = clusters.pop()[1]
            offsets = centred(members)
            axis = np.linalg.eigh((offsets.T * passengers[members]) @ offsets)[1][:, -1]
            side = offsets @ axis > 0
            halves = [half for half in (members[side], members[~side]) if len(half)]
            clusters += [(spread(half) if len(halves) == 2 else 0.0, half) for half in halves]
            clusters.sort(key=lambda cluster: cluster[0])
        group = np.zeros(len(ends), dtype=np.int64)
        for index, (_, members) in enumerate(clusters):
            group[members] = index
        return group

    def cuts(
        self,
        shares: Floats,
        tolls: Floats | None = None,
        tolls_only: bool = False,
        pricing: Floats | None = None,
        demand: Demand | None = None,
    ) -> Cuts:
        """The cuts that are tight where each option runs with its share. `tolls` are hours added to each leg.

        With `pricing`, the savings are those of options with these tolls instead, and all else is the same.
        """
        rides, scale = self.rides, float(not tolls_only)
        paid = 0.0 if tolls is None else np.cumsum(tolls)
        arrival, departure = scale * rides.arrival + paid, scale * rides.departure + paid
        kept = np.flatnonzero(shares[self._option] > CLOSED)
        capacity = np.where(self._riding[kept], shares[self._option[kept]], 2.0)
        first_edge = ints(np.searchsorted(self._tail[kept], np.arange(len(self._position) + 1)))
        cost = self._costs(arrival, departure, scale)[kept]
        demand = demand or (self.mirrored if tolls is None else self.directed)
        if pricing is not None:
            arrival, departure = (scale * times + np.cumsum(pricing) for times in (rides.arrival, rides.departure))
        levels, carried = np.zeros(len(demand[0])), np.zeros(len(kept))
        cuts = np.zeros((self.groups, len(shares) + 1))
        lifelines = np.zeros((MOST_LIFELINES, len(rides.lines)), dtype=np.bool_)
        stranded = np.zeros(MOST_LIFELINES, dtype=np.int64)
        short = flow_cuts(
            (first_edge, self._tail[kept], self._head[kept], cost, capacity, self._position),
            (rides.course_line, rides.first_stop, rides.station, arrival, departure, rides.transfer),
            (rides.first_option, scale * rides.boarding, *self._calls),
            demand,
            np.where(self._to_go < FAR, 0.0, FAR) if tolls_only else self._to_go,
            cuts,
            lifelines,
            stranded,
            levels,
            carried,
        )
        changes = totals(self._start[kept], carried, len(arrival) + 1) - totals(
            self._end[kept], carried, len(arrival) + 1
        )
        loads = (np.cumsum(changes) - changes)[:-1]
        pairs = [(int(demand[0][pair]), int(demand[1][pair])) for pair in stranded[:short]]
        return Cuts(cuts[:, -1] - scale * self._rebates, cuts[:, :-1], lifelines[:short], pairs, loads, levels)


def _by_destination(ends: Ints, passengers: Floats, group: Ints) -> Demand:
    order = np.argsort(ends[:, 1], kind="stable")
    return ints(ends[order, 0]), ints(ends[order, 1]), passengers[order], ints(group[order])
