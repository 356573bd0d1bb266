"""New times for trains that keep their order and tracks. These are linear programs, or very nearly."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from lpp_ttp.events import EventNetwork
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.orders import Arc

Vector = NDArray[np.float64]
Times = tuple[int, ...]
TOLERANCE = 1e-6
WORTH = (4, 2, 1)
"""The worth of each second in the first, second and third minute of a buffer. More is worth nothing."""
MINUTE_S = 60
ROUNDINGS = (0.5, 0.1, 0.3, 0.7, 0.9)
MOST_NODES = 200


def worth(buffer_s: float) -> float:
    """From 0 for no buffer to 1 for three minutes."""
    parts = (value * min(max(buffer_s / MINUTE_S - minute, 0), 1) for minute, value in enumerate(WORTH))
    return sum(parts) / sum(WORTH)


class Retimer:
    """With `in_range`, times stay within their events' ranges. Else only the clock is fixed."""

    def __init__(self, network: EventNetwork, arcs: Sequence[Arc], in_range: bool = False) -> None:
        self.network, self.arcs = network, arcs
        ends = np.array([(arc.head, arc.tail) for arc in arcs], dtype=np.int64).reshape(-1, 2)
        signs = np.where(ends < 0, -1.0, 1.0) * [1, -1]
        cells = np.repeat(np.arange(len(arcs)), 2), np.where(ends < 0, ~ends, ends).ravel()
        self._differences = sparse.csr_array((signs.ravel(), cells), shape=(len(arcs), len(network.events)))
        self._least = np.array([arc.least for arc in arcs], dtype=float)
        self._laps = np.array([arc.laps.numerator / arc.laps.denominator for arc in arcs])
        # Rounding all times alike keeps whole differences, but not the sums that symmetry asks for.
        self._mirrored = bool((ends < 0).any())
        self._ranges = [
            (event.earliest, event.latest) if in_range or event.chain < 0 else (-math.inf, math.inf)
            for event in network.events
        ]
        self._travel = np.zeros(len(network.events))
        for train in network.trains:
            self._travel[train.arrivals[-1]] += train.repeats
            self._travel[train.departures[0]] -= train.repeats

    def shortest(self, grid: int, lowest: int, highest: int, deadline: Deadline) -> tuple[int, Times] | None:
        """The shortest admissible period in a range that has times, and the quickest times at it."""
        costs = np.append(np.zeros(len(self._travel)), 1)
        period_column = sparse.csr_array(grid * self._laps[:, None])
        relaxed = self._solve(costs, period_column, self._least, [(lowest / grid, highest / grid)], False, deadline)
        if relaxed is None:
            return None
        for period in range(grid * math.ceil(relaxed[-1] - TOLERANCE), highest + 1, grid):
            if (times := self.quickest(period, deadline)) is not None:
                return period, times
            if deadline.expired or (self._whole(grid) and not self._mirrored):
                break  # the periods that fit form an interval, and it ended before this one
        return None

    def quickest(self, period: int, deadline: Deadline) -> Times | None:
        """The times with the least running and dwell time."""
        needed = self._needed(period)
        found = self._solve(self._travel, sparse.csr_array((len(needed), 0)), needed, [], self._mirrored, deadline)
        return next(self._rounded(found, needed), None)

    def spread(self, groups: Sequence[Hashable], travel_cost: float, deadline: Deadline) -> list[Times]:
        """Times that give the most worth to the smallest buffer of each group of arcs, rounded in several ways.

        Arcs of the group None need no buffer. `travel_cost` is the price of a longer trip, on the scale of `WORTH`.
        """
        numbers: dict[Hashable, int] = {}
        cells = [(row, numbers.setdefault(key, len(numbers))) for row, key in enumerate(groups) if key is not None]
        rows, columns = np.array(cells, dtype=np.int64).reshape(-1, 2).T
        member = sparse.csr_array((-np.ones(len(rows)), (rows, columns)), shape=(len(groups), len(numbers)))
        costs = np.append(travel_cost * self._travel, -np.repeat(WORTH, len(numbers)))
        minutes = [(0.0, MINUTE_S / self.network.step_s)] * (len(WORTH) * len(numbers))
        needed = self._needed(self.network.period)
        found = self._solve(costs, sparse.hstack([member] * len(WORTH)), needed, minutes, self._mirrored, deadline)
        return list(dict.fromkeys(self._rounded(found, needed)))

    def _whole(self, grid: int) -> bool:
        return all(grid % arc.laps.denominator == 0 for arc in self.arcs)

    def _needed(self, period: int) -> Vector:
        return np.asarray(np.ceil(self._least - self._laps * period - TOLERANCE), dtype=np.float64)

    def _rounded(self, found: Vector | None, needed: Vector) -> Iterator[Times]:
        if found is not None:
            for offset in ROUNDINGS:
                times = np.floor(found[: len(self._travel)] + offset + TOLERANCE)
                if (self._differences @ times >= needed).all():
                    yield tuple(map(int, times))

    def _solve(
        self,
        costs: Vector,
        columns: Any,
        least: Vector,
        ranges: list[tuple[float, float]],
        whole_times: bool,
        deadline: Deadline,
    ) -> Vector | None:
        """The times, followed by further variables with their own `columns` and `ranges`."""
        if deadline.expired:
            return None
        solved = milp(
            costs,
            constraints=LinearConstraint(sparse.hstack([self._differences, columns], format="csr"), least),
            integrality=[whole_times] * len(self._ranges) + [False] * len(ranges),
            bounds=Bounds(*np.array(self._ranges + ranges).T),
            options={"time_limit": min(deadline.remaining, 1e9), "node_limit": MOST_NODES},
        )
        return None if solved.x is None else np.asarray(solved.x, dtype=np.float64)
