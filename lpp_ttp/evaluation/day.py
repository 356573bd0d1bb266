"""A day of service with random delays, which spread by the same rules as the single ones of `stability.delays`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lpp_ttp.model import Run, Timetable
from lpp_ttp.runtime.compiled import compiled
from lpp_ttp.stability.delays import Delay, Disturbances, late_node, onward_links
from lpp_ttp.stability.run_graph import RunGraph

RUNNING_S = 600
"""The chance of a delay on the way is given for this much running."""


class Day:
    """The trains that start in some periods in a row. Event `period * size + node` is a node of one of these."""

    def __init__(self, graph: RunGraph, timetable: Timetable, periods: int) -> None:
        nodes = graph.nodes
        self.periods, self._graph, self._timetable, self._size = periods, graph, timetable, len(nodes)
        self._nodes: dict[tuple[Any, ...], list[int]] = {}
        for index, node in enumerate(nodes):
            self._nodes.setdefault(node[:3], []).append(index)
        laps, self._trains = np.zeros((2, self._size), dtype=np.intp)
        for number, own in enumerate(self._nodes.values()):
            laps[own], self._trains[own] = nodes[own[0]].time // graph.period, number
        times = np.array([node.time for node in nodes]) - laps * graph.period
        self.due_s = np.add.outer(np.arange(periods) * graph.period, times).ravel() * graph.step
        self._order = np.argsort(self.due_s, kind="stable")
        self._ranks = np.argsort(self._order)
        self._laps = laps
        onward = onward_links(graph)
        links = [(tail, *link) for tail in range(self._size) for link in onward[tail]]
        tails, self._buffers, heads, later = np.array(links).T.copy()
        tails, heads, later = (column.astype(np.intp) for column in (tails, heads, later))
        self._offsets = (later + laps[heads] - laps[tails]) * self._size + heads - tails
        self._firsts = np.searchsorted(tails, np.arange(self._size + 1))
        along = (self._offsets == 1) & (self._trains[tails] == self._trains[heads])
        self._own_buffers = np.full(self._size, np.inf)
        np.minimum.at(self._own_buffers, heads[along], self._buffers[along])
        self._calls = {
            (run.line, run.direction, run.number, kind): [
                index for index in self._nodes[run.line, run.direction, run.number] if nodes[index].event == kind
            ]
            for run in timetable
            for kind in ("arrival", "departure")
        }

    def arrival(self, run: Run, position: int, period: int) -> int:
        """The event at which the run that starts in a period reaches a position on its way."""
        return period * self._size + self._calls[run.line, run.direction, run.number, "arrival"][position - 1]

    def departure(self, run: Run, position: int, period: int) -> int:
        """The event at which it leaves there."""
        return period * self._size + self._calls[run.line, run.direction, run.number, "departure"][position]

    def late_trains(self, delays: Any) -> int:
        """How many trains are late anywhere."""
        periods, nodes = np.divmod(np.flatnonzero(delays), self._size)
        return int(np.count_nonzero(np.bincount(periods * len(self._nodes) + self._trains[nodes])))

    def delays(self, days: int, disturbances: Disturbances, fixed: Sequence[Delay], seed: int) -> Iterator[Any]:
        """For each day, the seconds by which each event is late."""
        chances, means = (np.tile(column, self.periods) for column in self._risks(disturbances))
        random, given = np.random.default_rng(seed), self._fixed(fixed)
        for _ in range(days):
            struck, primary = np.flatnonzero(random.random(len(chances)) < chances), np.zeros(len(chances))
            primary[struck] = random.exponential(means[struck])
            late = given.copy()
            links = self._firsts, self._offsets, self._buffers, self._own_buffers
            _spread(late, primary, self._order, self._ranks, *links)
            yield late

    def _risks(self, disturbances: Disturbances) -> Any:
        """The chance and the mean of a primary delay just before each node."""
        risks, (chance, mean_s) = np.zeros((self._size, 2)), disturbances.on_the_way
        for run in self._timetable:
            for position, (start, end) in enumerate(zip(run.calls, run.calls[1:], strict=False)):
                if start.stop or not position:
                    risks[self.departure(run, position, 0)] = disturbances[bool(position)]
                stretches = (end.arrival_s - start.departure_s) / RUNNING_S
                risks[self.arrival(run, position + 1, 0)] = 1 - (1 - chance) ** stretches, mean_s
        return risks.T

    def _fixed(self, delays: Sequence[Delay]) -> Any:
        """They happen in one period of the timetable, late enough for every train that they can reach to run."""
        late, nodes = np.zeros(len(self.due_s)), [late_node(self._graph, delay) for delay in delays]
        periods = [int(self._laps[node]) - self._graph.nodes[node].lap for node in nodes]
        warm_up = int(self.due_s[: self._size].max()) // (self._graph.period * self._graph.step) + 1
        for delay, node, period in zip(delays, nodes, periods, strict=True):
            event = min(period - min(periods) + warm_up, self.periods - 1) * self._size + node
            late[event] = max(late[event], delay.seconds)
        return late


@compiled
def _spread(
    late: Any, primary: Any, order: Any, ranks: Any, firsts: Any, offsets: Any, buffers: Any, own_buffers: Any
) -> None:
    """Pass each delay on, in the order of time. A node's links come by their buffers, the smallest first."""
    size, rank = len(own_buffers), 0
    while rank < len(order):
        event = order[rank]
        node = event % size
        rank += 1
        if primary[event] > 0:
            # It lengthens the train's own last run or dwell, so any slack in that absorbs it.
            before = 0.0 if np.isinf(own_buffers[node]) else late[event - 1] - own_buffers[node]
            late[event] = max(late[event], before + primary[event])
            primary[event] = 0
        for link in range(firsts[node], firsts[node + 1]):
            left, head = late[event] - buffers[link], event + offsets[link]
            if left <= 0:
                break
            if 0 <= head < len(late) and left > late[head]:
                late[head] = left
                rank = min(rank, ranks[head])  # an event can wait for one that is due at the same time, or later
