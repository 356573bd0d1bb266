"""The trains' own time as a cost of the search: a little always, and as much as it takes to keep within the fleet.

The vehicles of a pool are its trip and turnaround times over the period. So a price on a unit is a weight on those
times, as if the train carried further passengers who stay aboard when it turns: a Lagrangian relaxation.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.circulation.matching import first_in_first_out
from lpp_ttp.events import EventNetwork
from lpp_ttp.traveltime.problem import ArcRow, Floats, Ints, ints

ON_TURNS = 0.5
"""At the full price, a trip's saving would only be lost at the terminus, and nothing would lead to shorter trips."""


class VehicleCost:
    """`add_arc` gives the index of an arc of the search problem. Without a fleet, only the trips count."""

    def __init__(self, network: EventNetwork, fleet: Fleet | None, add_arc: Callable[[ArcRow], int]) -> None:
        self._fleet, self._period = fleet, (period := network.period)
        pools = [(n, pool) for n, pool in enumerate(fleet.pools) if fleet.units[n]] if fleet else []
        self._pools = len(fleet.pools) if fleet else 0
        pool_of, steps = {line: number for number, pool in pools for line in pool.lines}, []
        for train in network.trains:
            for event in range(train.departures[0], train.arrivals[-1]):
                least = network.span(event, event + 1)[0]
                arc = add_arc(ArcRow(event, event + 1, least % period, period - 1, period))
                steps.append((arc, least, train.repeats, pool_of.get(train.line, self._pools)))
        self._arcs, self._least, self._runs, self._pool_of = ints(steps, 4).T
        self._termini = [(number, terminus) for number, pool in pools for terminus in pool.termini]
        self._turns = [
            [
                [
                    add_arc(ArcRow(one.event, other.event, t.turnaround + one.lag - other.lag, t.cycle - 1, t.cycle))
                    for other in t.departures
                ]
                for one in t.arrivals
            ]
            for _, t in self._termini
        ]

    def _links(self, times: Ints) -> list[tuple[int, int, int, int]]:
        """The best turnarounds at these times: each with its pool, its arc, its repeats in a period and its steps."""
        links, clock = [], times.tolist()
        for (pool, terminus), arcs in zip(self._termini, self._turns, strict=True):
            ready = [clock[end.event] + end.lag + terminus.turnaround for end in terminus.arrivals]
            due = [clock[end.event] + end.lag for end in terminus.departures]
            for train, departure, wait in first_in_first_out(ready, due, terminus.cycle):
                links.append((pool, arcs[train][departure], self._period // terminus.cycle, terminus.turnaround + wait))
        return links

    def _vehicles(self, times: Ints, slacks: Ints) -> list[int]:
        busy = np.bincount(self._pool_of, self._runs * (self._least + slacks[self._arcs]), self._pools + 1)
        for pool, _, repeats, steps in self._links(times):
            busy[pool] += repeats * steps
        return [round(steps / self._period) for steps in busy[:-1].tolist()]

    def lacking(self, times: Ints, slacks: Ints) -> dict[str, int]:
        """How many more of each unit these times need than there are."""
        return self._fleet.lacking(self._vehicles(times, slacks)) if self._fleet else {}

    def shortage(self, times: Ints, slacks: Ints) -> float:
        """All that is lacking at these times, in trains."""
        return self._fleet.shortage(self._vehicles(times, slacks)) if self._fleet else 0

    def loads(self, times: Ints, arcs: int, on_trips: float, prices: Mapping[str, float]) -> Floats:
        """The weight of each arc. A price is in passengers for a train that takes the most of that unit."""
        by_pool, loads = np.zeros(self._pools + 1), np.zeros(arcs)
        if self._fleet and prices:
            for pool, units in enumerate(self._fleet.units):
                by_pool[pool] = sum(prices.get(u, 0) * count / self._fleet.per_train(u) for u, count in units.items())
            for pool, arc, repeats, _ in self._links(times):
                loads[arc] += repeats * by_pool[pool] * ON_TURNS
        np.add.at(loads, self._arcs, self._runs * (on_trips + by_pool[self._pool_of]))
        return loads
