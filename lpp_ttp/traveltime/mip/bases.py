"""Spanning trees, and Odijk's bounds on the number of periods around each of their fundamental cycles."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet


class TreeArc(NamedTuple):
    """time[head] - time[tail] lies from `lower` to `upper`, give or take whole periods."""

    tail: int
    head: int
    lower: int
    upper: int


class Basis:
    """A breadth-first tree ("bfs"), or one of least total span ("span"). Its links take no whole periods."""

    def __init__(self, events: int, links: Sequence[TreeArc], kind: str) -> None:
        usable = list(range(len(links)))
        if kind == "span":
            parts = DisjointSet(range(events))
            usable.sort(key=lambda index: links[index].upper - links[index].lower)
            usable = [index for index in usable if parts.merge(links[index].tail, links[index].head)]
        near = defaultdict(list)
        for index in usable:
            near[links[index].tail].append((links[index].head, index))
            near[links[index].head].append((links[index].tail, index))
        self.steps: list[tuple[int, int]] = []
        """Each event that is no root, after its parent, with the link between them."""
        self._parent, self._depth = list(range(events)), [-1] * events
        self.earliest, self.latest = [0] * events, [0] * events
        """The range of each event's time, counted from its root."""
        for root in range(events):
            if self._depth[root] >= 0:
                continue
            self._depth[root], queue = 0, [root]
            for event in queue:
                for other, index in near[event]:
                    if self._depth[other] < 0:
                        _, head, lower, upper = links[index]
                        least, most = (lower, upper) if other == head else (-upper, -lower)
                        self._parent[other], self._depth[other] = event, self._depth[event] + 1
                        self.earliest[other] = self.earliest[event] + least
                        self.latest[other] = self.latest[event] + most
                        self.steps.append((other, index))
                        queue.append(other)
        self.in_tree = {index for _, index in self.steps}
        self.roots = [event for event in range(events) if not self._depth[event]]

    def periods(self, link: TreeArc, period: int) -> tuple[int, int]:
        """The fewest and the most whole periods that a link outside the tree can take."""
        one, other = link.tail, link.head
        while one != other:
            one, other = (
                (self._parent[one], other) if self._depth[one] > self._depth[other] else (one, self._parent[other])
            )
        shared = self.latest[one] - self.earliest[one]
        least = self.earliest[link.head] - self.latest[link.tail] + shared
        most = self.latest[link.head] - self.earliest[link.tail] - shared
        return -((most - link.lower) // period), (link.upper - least) // period
