"""Gates: all legs over one section, whose passengers must fit into their seats together whichever lines run."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.lineplanning.appraisal import Appraiser
from lpp_ttp.lineplanning.rides import Flags, Floats, Ints, ints
from lpp_ttp.model.infrastructure import SectionKey
from lpp_ttp.routes.corridors import corridors


class Gates:
    """Row g of `legs` marks the legs of gate g. They run one way, unless the gates are for `both_ways`."""

    def __init__(self, appraiser: Appraiser, both_ways: bool = False) -> None:
        self._appraiser, rides = appraiser, appraiser.rides
        crossing: dict[tuple[SectionKey, bool], set[int]] = defaultdict(set)
        for first, course in zip(rides.first_stop.tolist(), rides.courses, strict=False):
            stops = [position for position, point in enumerate(course.points) if point.stop]
            for leg, (start, end) in enumerate(pairwise(stops), start=first + 1):
                for run in course.legs[start:end]:
                    crossing[run.section, both_ways or run.forward].add(leg)
        corridor = {s: i for i, own in enumerate(corridors(appraiser.pool.railway.sections)) for s in own}
        gates = {tuple(sorted(legs)): 2 * corridor[section] + forward for (section, forward), legs in crossing.items()}
        self._corridor = ints(list(gates.values()))
        members, starts = ints([leg for gate in gates for leg in gate]), np.cumsum([0, *map(len, gates)])
        self.legs = csr_array((np.ones(len(members)), members, starts), shape=(len(gates), len(rides.station)))

    def __len__(self) -> int:
        return len(self._corridor)

    def _members(self, gate: int) -> Ints:
        return ints(self.legs.indices[self.legs.indptr[gate] : self.legs.indptr[gate + 1]])

    def seats(self, gate: int) -> Floats:
        """The seats that each service brings to a gate."""
        appraiser = self._appraiser
        passages = np.bincount(appraiser.rides.stop_line[self._members(gate)], minlength=len(appraiser.rides.lines))
        return np.asarray(passages[appraiser.service_line] * appraiser.service_seats)

    def fullest(self, overloads: Floats) -> Ints:
        """The most overloaded gate of each corridor that has one, since neighbouring gates share most passengers."""
        order = np.argsort(-overloads, kind="stable")[: (overloads > 0).sum()]
        return ints(order[np.sort(np.unique(self._corridor[order], return_index=True)[1])])

    @cached_property
    def _riding_hours(self) -> Floats:
        """Between each two stations, with no waiting and no dwelling."""
        rides = self._appraiser.rides
        legs = np.setdiff1d(np.arange(len(rides.station)), rides.first_stop)
        hours = np.full((len(rides.stations),) * 2, np.inf)
        ends = rides.station[legs - 1], rides.station[legs]
        np.minimum.at(hours, ends, rides.arrival[legs] - rides.departure[legs - 1])
        joined = np.isfinite(hours)
        graph = csr_array((hours[joined], np.array(joined.nonzero(), dtype=np.int32)), shape=hours.shape)
        return np.asarray(dijkstra(graph))

    def least_through(self, gate: int, origin: Ints, destination: Ints) -> Floats:
        """For each pair, hours that no way through the gate beats."""
        rides, legs = self._appraiser.rides, self._members(gate)
        before = self._riding_hours[origin[:, None], rides.station[legs - 1]]
        after = self._riding_hours[rides.station[legs], destination[:, None]]
        wait = rides.boarding[rides.first_option[rides.stop_line[legs] + 1] - 1]
        return np.asarray((before + wait + rides.arrival[legs] - rides.departure[legs - 1] + after).min(axis=1))

    def spread(self, tolls: Floats, running: Flags) -> Floats:
        """What all running lines pay at a gate, the other lines pay too. The tolls of the running lines stay."""
        used = running[self._appraiser.rides.stop_line]
        rest, spread = tolls.copy(), tolls.copy()
        count = self.legs @ used.astype(float)
        full = np.flatnonzero((count > 0) & (self.legs @ (used & (tolls > 0)).astype(float) == count))
        for gate in full[np.argsort(-count[full], kind="stable")]:
            legs = self._members(gate)
            toll = rest[legs[used[legs]]].min()
            rest[legs[used[legs]]] -= toll
            spread[legs[~used[legs]]] += toll
        return spread
