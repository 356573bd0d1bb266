"""Screenlines: all legs over one section, whose passengers must fit into their seats together whichever lines run."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, Ints, ints
from lpp_ttp.model import SectionKey
from lpp_ttp.routes.corridors import corridors


class Screenlines:
    """Row g of `legs` marks the legs of screenline g. They run one way, unless the screenlines are for `both_ways`."""

    def __init__(self, evaluator: PlanEvaluator, both_ways: bool = False) -> None:
        self._evaluator, arrays = evaluator, evaluator.arrays
        crossing: dict[tuple[SectionKey, bool], set[int]] = defaultdict(set)
        for first, course in zip(arrays.first_stop.tolist(), arrays.courses, strict=False):
            stops = [position for position, point in enumerate(course.points) if point.stop]
            for leg, (start, end) in enumerate(pairwise(stops), start=first + 1):
                for run in course.legs[start:end]:
                    crossing[run.section, both_ways or run.forward].add(leg)
        corridor = {s: i for i, own in enumerate(corridors(evaluator.pool.railway.sections)) for s in own}
        screenlines = {
            tuple(sorted(legs)): 2 * corridor[section] + forward for (section, forward), legs in crossing.items()
        }
        self._corridor = ints(list(screenlines.values()))
        members, starts = (
            ints([leg for screenline in screenlines for leg in screenline]),
            np.cumsum([0, *map(len, screenlines)]),
        )
        self.legs = csr_array((np.ones(len(members)), members, starts), shape=(len(screenlines), len(arrays.station)))

    def __len__(self) -> int:
        return len(self._corridor)

    def _members(self, screenline: int) -> Ints:
        return ints(self.legs.indices[self.legs.indptr[screenline] : self.legs.indptr[screenline + 1]])

    def seats(self, screenline: int) -> Floats:
        """The seats that each service brings to a screenline."""
        evaluator = self._evaluator
        passages = np.bincount(
            evaluator.arrays.stop_line[self._members(screenline)], minlength=len(evaluator.arrays.lines)
        )
        return np.asarray(passages[evaluator.service_line] * evaluator.service_seats)

    def fullest(self, overloads: Floats) -> Ints:
        """The most overloaded screenline of each corridor, since neighbouring ones share most passengers."""
        order = np.argsort(-overloads, kind="stable")[: (overloads > 0).sum()]
        return ints(order[np.sort(np.unique(self._corridor[order], return_index=True)[1])])

    @cached_property
    def _riding_hours(self) -> Floats:
        """Between each two stations, with no waiting and no dwelling."""
        arrays = self._evaluator.arrays
        legs = np.setdiff1d(np.arange(len(arrays.station)), arrays.first_stop)
        hours = np.full((len(arrays.stations),) * 2, np.inf)
        ends = arrays.station[legs - 1], arrays.station[legs]
        np.minimum.at(hours, ends, arrays.arrival[legs] - arrays.departure[legs - 1])
        joined = np.isfinite(hours)
        graph = csr_array((hours[joined], np.array(joined.nonzero(), dtype=np.int32)), shape=hours.shape)
        return np.asarray(dijkstra(graph))

    def least_through(self, screenline: int, origin: Ints, destination: Ints) -> Floats:
        """For each pair, hours that no way through the screenline beats."""
        arrays, legs = self._evaluator.arrays, self._members(screenline)
        before = self._riding_hours[origin[:, None], arrays.station[legs - 1]]
        after = self._riding_hours[arrays.station[legs], destination[:, None]]
        wait = arrays.boarding[arrays.first_option[arrays.stop_line[legs] + 1] - 1]
        return np.asarray((before + wait + arrays.arrival[legs] - arrays.departure[legs - 1] + after).min(axis=1))

    def spread(self, duals: Floats, running: Flags) -> Floats:
        """Give the lines that do not run the dual that all running lines share at a screenline."""
        used = running[self._evaluator.arrays.stop_line]
        rest, spread = duals.copy(), duals.copy()
        count = self.legs @ used.astype(float)
        full = np.flatnonzero((count > 0) & (self.legs @ (used & (duals > 0)).astype(float) == count))
        for screenline in full[np.argsort(-count[full], kind="stable")]:
            legs = self._members(screenline)
            dual = rest[legs[used[legs]]].min()
            rest[legs[used[legs]]] -= dual
            spread[legs[~used[legs]]] += dual
        return spread
