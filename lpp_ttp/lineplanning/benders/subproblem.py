"""Benders cuts: lower bounds on the passengers' time that are linear in the options of a plan."""

from itertools import combinations
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, Ints, PassengerArrays, ints, totals
from lpp_ttp.lineplanning.passengers.kernels import FAR, flow_cuts
from lpp_ttp.runtime.threads import in_threads

MOST_STRANDED = 64
CLOSED = 1e-7
MOST_IMBALANCE = 0.05
PAIRS_PER_THREAD = 200
Demand = tuple[Ints, Ints, Floats, Ints]
"""Each pair's origin, destination, passengers and group."""


class Cuts(NamedTuple):
    """For every plan, the hours of group g are at least hours[g] - savings[g] @ (1 for each option that runs).

    Each row of `needed_lines` marks lines of which one must run, for the sake of the pair in `stranded`.
    `loads` are the passengers on each leg, and `levels` what each pair adds to `hours` for one passenger.
    """

    hours: Floats
    savings: Floats
    needed_lines: Flags
    stranded: list[tuple[int, int]]
    loads: Floats
    levels: Floats


class FlowNetwork:
    """Each option has its own copy of its line, so that a share of a frequency carries just that share of a pair.

    Only the stops at which passengers can change get nodes; the others hang on the edges between those.
    """

    def __init__(self, arrays: PassengerArrays, groups: int, threads: int = 1) -> None:
        self.arrays, self._threads = arrays, threads
        self._build()
        self._to_go = self._times_to_go()
        stop_course = np.repeat(np.arange(len(arrays.course_line)), np.diff(arrays.first_stop))
        order = np.argsort(arrays.station, kind="stable")
        self._calls = (
            ints(np.searchsorted(arrays.station[order], np.arange(len(arrays.stations) + 1))),
            ints(stop_course[order]),
        )

        self.least = self._to_go[arrays.destination, arrays.origin] - arrays.penalty
        """Each pair's hours if every line runs at its highest frequency; about FAR if no line serves it."""
        ends = np.column_stack([arrays.origin, arrays.destination])
        unordered, inverse = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
        passengers = totals(inverse, arrays.passengers, len(unordered))
        group = self._cluster(unordered, passengers, groups)
        self.groups = int(group.max(initial=0)) + 1
        self.least_by_group = totals(group[inverse], arrays.passengers * self.least, self.groups)
        self._rebates = totals(group, passengers * arrays.penalty, self.groups)
        self.directed = _by_destination(ends, arrays.passengers, group[inverse])
        self.mirrored = _by_destination(unordered, passengers, group) if arrays.symmetric else self.directed
        """Opposite pairs as one, where the lines allow. It is right only for duals that are the same both ways."""
        imbalance = totals(inverse, arrays.passengers * np.sign(arrays.origin - arrays.destination), len(unordered))
        self.balanced = arrays.symmetric and bool(np.abs(imbalance).sum() <= MOST_IMBALANCE * passengers.sum())
        """Whether trains are about as full one way as the other."""

    def _build(self) -> None:
        """An edge leads from the departure at stop `start` to the arrival at stop `end`, on top of its `fixed` time."""
        arrays, stations = self.arrays, len(self.arrays.stations)
        station, transfer = arrays.station.tolist(), arrays.transfer.tolist()
        position, edges = list(range(2 * stations)), []
        self._positions = 2 * stations
        for course, line in enumerate(arrays.course_line.tolist()):
            stops = range(arrays.first_stop[course], arrays.first_stop[course + 1])
            hubs = [stop for stop in stops if transfer[station[stop]]]
            for option in range(arrays.first_option[line], arrays.first_option[line + 1]):
                wait = arrays.boarding[option]
                arrive = {stop: len(position) + 2 * i for i, stop in enumerate(hubs)}
                position += range(self._positions, self._positions + 2 * len(hubs))
                for stop, node in arrive.items():
                    edges.append((node, station[stop], 0.0, 0, 0, option))
                    edges.append((station[stop], node + 1, wait, 0, 0, option))
                    edges.append((node, node + 1, arrays.departure[stop] - arrays.arrival[stop], 0, 0, option))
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
        arrays, stations = self.arrays, len(self.arrays.stations)
        cost = self._costs(arrays.arrival, arrays.departure, 1)
        order = np.argsort(cost, kind="stable")
        ends = np.column_stack([self._position[self._head], self._position[self._tail]])[order]
        ends, cheapest = np.unique(ends, axis=0, return_index=True)
        backward = csr_array((cost[order][cheapest], tuple(ends.T.astype(np.int32))), shape=(self._positions,) * 2)
        sinks = np.arange(stations) + stations * ~arrays.transfer
        return np.ascontiguousarray(np.minimum(dijkstra(backward, indices=sinks), FAR))

    def _cluster(self, ends: Ints, passengers: Floats, groups: int) -> Ints:
        """Pairs that start and end near each other depend on the same lines, so they lose little by sharing a cut."""
        stations = len(self.arrays.stations)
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
        duals: Floats | None = None,
        duals_only: bool = False,
        pricing: Floats | None = None,
        demand: Demand | None = None,
    ) -> Cuts:
        """The cuts that are tight where each option runs with its share. `duals` are hours added to each leg.

        With `pricing`, the savings are those of options with these duals instead, and all else is the same.
        """
        arrays, scale = self.arrays, float(not duals_only)
        paid = 0.0 if duals is None else np.cumsum(duals)
        arrival, departure = scale * arrays.arrival + paid, scale * arrays.departure + paid
        kept = np.flatnonzero(shares[self._option] > CLOSED)
        capacity = np.where(self._riding[kept], shares[self._option[kept]], 2.0)
        first_edge = ints(np.searchsorted(self._tail[kept], np.arange(len(self._position) + 1)))
        cost = self._costs(arrival, departure, scale)[kept]
        demand = demand or (self.mirrored if duals is None else self.directed)
        if pricing is not None:
            arrival, departure = (scale * times + np.cumsum(pricing) for times in (arrays.arrival, arrays.departure))
        graph = first_edge, self._tail[kept], self._head[kept], cost, capacity, self._position
        lines = arrays.course_line, arrays.first_stop, arrays.station, arrival, departure, arrays.transfer
        options = arrays.first_option, scale * arrays.boarding, *self._calls
        to_go = np.where(self._to_go < FAR, 0.0, FAR) if duals_only else self._to_go
        threads, levels = max(1, min(self._threads, len(demand[0]) // PAIRS_PER_THREAD)), np.zeros(len(demand[0]))

        def route(part: int) -> tuple[Floats, Floats, Flags, Ints]:
            pairs = cast(Demand, tuple(column[part::threads].copy() for column in demand))
            cuts, carried, own = np.zeros((self.groups, len(shares) + 1)), np.zeros(len(kept)), np.zeros(len(pairs[0]))
            needed_lines = np.zeros((MOST_STRANDED, len(arrays.lines)), dtype=np.bool_)
            stranded = np.zeros(MOST_STRANDED, dtype=np.int64)
            short = flow_cuts(graph, lines, options, pairs, to_go, cuts, needed_lines, stranded, own, carried)
            levels[part::threads] = own
            return cuts, carried, needed_lines[:short], part + threads * stranded[:short]

        own_cuts, own_carried, needed_lines, stranded = zip(*in_threads(route, threads), strict=True)
        cuts, carried = np.sum(own_cuts, axis=0), np.sum(own_carried, axis=0)
        changes = totals(self._start[kept], carried, len(arrival) + 1) - totals(
            self._end[kept], carried, len(arrival) + 1
        )
        loads = (np.cumsum(changes) - changes)[:-1]
        pairs = [(int(demand[0][pair]), int(demand[1][pair])) for pair in np.concatenate(stranded)]
        return Cuts(cuts[:, -1] - scale * self._rebates, cuts[:, :-1], np.vstack(needed_lines), pairs, loads, levels)


def _by_destination(ends: Ints, passengers: Floats, group: Ints) -> Demand:
    order = np.argsort(ends[:, 1], kind="stable")
    return ints(ends[order, 0]), ints(ends[order, 1]), passengers[order], ints(group[order])
