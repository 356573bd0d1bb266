"""Estimates a plan's hours in a good timetable, in which changes are timed and so cost less than the plan assumes."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Ints, ints

UNTIMED = 0.25
"""The share of half an interval that passengers are taken to wait at a change, beyond the least time."""


class TimedChanges:
    """One graph of the whole pool, of which each plan takes the links of its own lines. Times are in hours."""

    def __init__(self, evaluator: PlanEvaluator) -> None:
        self._arrays = arrays = evaluator.arrays
        railway, count = evaluator.pool.railway, len(arrays.stations)
        entrance, exit_, platform, aboard = 0, count, 2 * count, 3 * count
        links: list[tuple[int, int, int, float, float]] = []
        for station, name in enumerate(arrays.stations):
            change = railway.transfer_s(name) / 3600 + arrays.penalty
            links += [(-1, exit_ + station, platform + station, change, 0)] if arrays.transfer[station] else []
        # A passenger is aboard as the train leaves a stop.
        for course, line, first in zip(arrays.courses, arrays.course_line.tolist(), arrays.first_stop, strict=False):
            stops = course.stops()
            for stop, (here, there) in enumerate(pairwise(stops), first):
                start, end = arrays.station[stop : stop + 2]
                links += [
                    (line, entrance + start, aboard + stop, 0, 1),
                    (line, platform + start, aboard + stop, 0, UNTIMED),
                    (line, aboard + stop, exit_ + end, (there.arrival_s - here.departure_s) / 3600, 0),
                    (line, aboard + stop, aboard + stop + 1, (there.departure_s - here.departure_s) / 3600, 0),
                ]
        table = np.array(links).reshape(-1, 5).T
        (self._line, self._tail, self._head), (self._fixed, self._waits) = ints(table[:3]), table[3:]
        self._nodes = aboard + len(arrays.station)
        self._origins, self._origin_of = np.unique(arrays.origin, return_inverse=True)

    def hours(self, options: Ints) -> float:
        """Seats aside. Infinite if someone has no way."""
        arrays, half_interval = self._arrays, np.append(np.full(len(self._arrays.lines), np.nan), 0)
        half_interval[arrays.option_line[options]] = arrays.boarding[options] - arrays.penalty
        lengths = self._fixed + self._waits * half_interval[self._line]
        used = ~np.isnan(lengths)
        ends = self._tail[used].astype(np.int32), self._head[used].astype(np.int32)
        times = dijkstra(csr_array((lengths[used], ends), (self._nodes,) * 2), indices=self._origins)
        return float(times[self._origin_of, len(arrays.stations) + arrays.destination] @ arrays.passengers)
