"""Contracts a problem to the events at which lines meet, and expands their times again."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.runtime.vectors import Singles
from lpp_ttp.traveltime.local_search.moves import components
from lpp_ttp.traveltime.problem import Floats, Ints, SearchProblem, grouped, ints

MOST_ENTRIES = 10**7
"""Events times the period. The contraction needs about 30 bytes for each."""


class Lines(NamedTuple):
    """Each line is a tree of nodes, parents first. A node follows its parent by one of its lags, the cheapest first."""

    first_node: Ints
    parent: Ints
    first_lag: Ints
    lags: Ints
    lag_costs: Singles


class Ends(NamedTuple):
    """Both ends of each other arc, by node. The columns of `rows` are below, and costs are weight times position.

    An end's position is (its time - the other's + offset) modulo the period: the slack, counted backwards at a tail.
    """

    first: Ints
    rows: NDArray[np.int32]
    weights: Singles


OTHER, OFFSET, FIRST_BROKEN, BROKEN, ARC = range(5)
"""The arc is broken at `BROKEN` positions from `FIRST_BROKEN` on."""


class _Bypassed(NamedTuple):
    """An event between two others. `lags` has its best lag after the first, for each lag between the two."""

    event: int
    before: int
    after: int
    lags: Ints


class Network:
    """`arcs` are those that matter and are not along a line, between the nodes.

    Costs are in units of `scale`: the standard deviation of the cost when a typical line is shifted at random.
    """

    @staticmethod
    def suits(problem: SearchProblem) -> bool:
        """Whether the weights are fixed, the lines are trees, and the tables over the period are small enough."""
        arcs, along = problem.arcs, problem.along
        lines = components(problem.events, arcs.tail[along], arcs.head[along]).max(initial=-1) + 1
        forest = along.sum() == problem.events - lines
        return bool(problem.ways is None and forest and 0 < problem.events * problem.period <= MOST_ENTRIES)

    def __init__(self, problem: SearchProblem) -> None:
        self.problem, self.period, arcs, period = problem, problem.period, problem.arcs, problem.period
        self.scale = _spread(problem)
        weights = problem.weights / self.scale
        matters = ~problem.along & (arcs.tail != arcs.head) & ((problem.weights != 0) | (arcs.span < period - 1))
        self._backwards = -np.arange(period) % period
        self._costs: list[dict[int, Floats]] = [{} for _ in range(problem.events)]
        """By event and neighbour, the cost of each lag of the neighbour."""
        for arc in np.flatnonzero(problem.along).tolist():
            slacks = (np.arange(period) - arcs.lower[arc]) % period
            costs = np.where(slacks <= arcs.span[arc], weights[arc] * slacks, np.inf)
            self._link(int(arcs.tail[arc]), int(arcs.head[arc]), costs)
        self._bypassed: list[_Bypassed] = []
        self._contract({*arcs.tail[matters].tolist(), *arcs.head[matters].tolist()})
        self.events, self.lines = self._lines()
        self.count = len(self.lines.first_node) - 1
        self.line_of = np.repeat(np.arange(self.count), np.diff(self.lines.first_node))
        node_of = np.zeros(problem.events, np.int64)
        node_of[self.events] = np.arange(len(self.events))
        kept = type(arcs)(*(column[matters] for column in arcs))
        self.arcs, self.weights = kept._replace(tail=node_of[kept.tail], head=node_of[kept.head]), weights[matters]
        self.ends = self._ends()
        self._children = np.flatnonzero(self.lines.parent >= 0)
        pairs = zip(self.events[self.lines.parent[self._children]], self.events[self._children], strict=True)
        self._lag_costs = np.reshape([self._costs[parent][child] for parent, child in pairs], (-1, period))
        self._lag_costs -= self._lag_costs.min(axis=1, keepdims=True)

    def cost(self, times: Ints) -> float:
        """The weighted slack at these times of the nodes, less a constant. It is infinite if they break an arc."""
        slacks, children = self.arcs.slacks(times), self._children
        if (slacks > self.arcs.span).any():
            return np.inf
        lags = (times[children] - times[self.lines.parent[children]]) % self.period
        return float((self.weights * slacks).sum() + self._lag_costs[np.arange(len(lags)), lags].sum())

    def expand(self, times: Ints) -> Ints:
        """The best times of all events, given those of the nodes."""
        period, every = self.problem.period, np.zeros(self.problem.events, np.int64)
        every[self.events] = times
        for event, before, after, lags in reversed(self._bypassed):
            every[event] = (every[before] + lags[(every[after] - every[before]) % period]) % period
        return every

    def _link(self, one: int, other: int, costs: Floats) -> None:
        self._costs[one][other], self._costs[other][one] = costs, costs[self._backwards]

    def _contract(self, meeting: set[int]) -> None:
        waiting, period = deque(range(self.problem.events)), self.problem.period
        while waiting:
            near = self._costs[event := waiting.popleft()]
            if event in meeting or len(near) not in (1, 2):
                continue
            before, after = min(near), max(near)
            first = self._costs[before].pop(event)
            if before == after:
                lags = ints([first.argmin()])
                waiting.append(before)
            else:
                del self._costs[after][event]
                allowed = np.flatnonzero(first < np.inf)
                both = first[allowed, None] + near[after][np.arange(period) - allowed[:, None]]
                lags = allowed[both.argmin(axis=0)]
                self._link(before, after, both.min(axis=0))
            self._bypassed.append(_Bypassed(event, before, after, lags))
            near.clear()

    def _lines(self) -> tuple[Ints, Lines]:
        seen = {bypassed.event for bypassed in self._bypassed}
        events, first_node, parents, first_lag = list[int](), [0], list[int](), [0]
        lags, lag_costs = list[int](), list[float]()
        for root in range(self.problem.events):
            if root in seen:
                continue
            waiting = deque([(root, -1)])
            while waiting:
                event, parent = waiting.popleft()
                seen.add(event)
                waiting += [(other, len(events)) for other in self._costs[event] if other not in seen]
                if parent >= 0:
                    costs = self._costs[events[parent]][event]
                    order = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
                    lags += order.tolist()
                    lag_costs += (costs[order] - costs.min()).tolist()
                events.append(event)
                parents.append(parent)
                first_lag.append(len(lags))
            first_node.append(len(events))
        lines = Lines(ints(first_node), ints(parents), ints(first_lag), ints(lags), np.array(lag_costs, np.float32))
        return ints(events), lines

    def _ends(self) -> Ends:
        arcs, period, numbers = self.arcs, self.problem.period, np.arange(len(self.weights))
        broken = period - 1 - arcs.span
        at_heads = np.stack([arcs.tail, -arcs.lower % period, arcs.span + 1, broken, numbers], axis=1)
        at_tails = np.stack([arcs.head, (arcs.lower - 1) % period, 0 * broken, broken, numbers], axis=1)
        first, order = grouped(np.append(arcs.head, arcs.tail), len(self.events))
        rows, weights = np.concatenate([at_heads, at_tails]), np.append(self.weights, -self.weights)
        return Ends(first, rows[order].astype(np.int32), weights[order].astype(np.float32))


def _spread(problem: SearchProblem) -> float:
    arcs, weights, between = problem.arcs, problem.weights, ~problem.along
    line_of = components(problem.events, arcs.tail[~between], arcs.head[~between])
    squares = np.tile((weights[between] * problem.period) ** 2 / 12, 2)
    spreads = np.sqrt(np.bincount(line_of[np.append(arcs.tail[between], arcs.head[between])], squares))
    return max(float(spreads[spreads > 0].mean()) if spreads.any() else 0.0, float(weights.max(initial=0))) or 1.0
