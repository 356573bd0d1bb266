"""Turns trips into trains: coupled portions count once, and trains group by their way and stops."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from lpp_ttp.exchange.gtfs.feed import StopPattern
from lpp_ttp.preparation.coupling import own_stretches

SHORTEST_COUPLING_S = 600
"""Trains have the same times on a shorter stretch by chance."""


def uncoupled(patterns: Sequence[StopPattern]) -> tuple[list[StopPattern], dict[str, tuple[str, ...]]]:
    """The patterns without the stretches on which a trip is part of another train, and the way left to such trips."""
    may_couple = [p for p in patterns if p.route.category == "rail" and not p.by_headway]
    found = iter(own_stretches([pattern.run(trip) for pattern in may_couple for trip in range(len(pattern.trips))]))
    kept, portions = [p for p in patterns if p.route.category != "rail" or p.by_headway], {}
    for pattern in may_couple:
        whole, parts = (0, len(pattern.stations) - 1), defaultdict(list)
        for trip, stretches in zip(range(len(pattern.trips)), found, strict=False):
            if not stretches:
                portions[pattern.trips[trip]] = pattern.stations[:0]
            for first, last in stretches:
                arrivals, departures = pattern.arrivals[trip], pattern.departures[trip]
                if not pattern.timed[first] or arrivals[first] - departures[0] < SHORTEST_COUPLING_S:
                    first = 0
                if not pattern.timed[last] or arrivals[-1] - departures[last] < SHORTEST_COUPLING_S:
                    last = whole[1]
                parts[first, last].append(trip)
                if (first, last) != whole:
                    portions[pattern.trips[trip]] = pattern.stations[first : last + 1]
        kept += [pattern.part(trips, slice(first, last + 1)) for (first, last), trips in parts.items()]
    return kept, portions


def by_way_and_stops(patterns: Iterable[StopPattern]) -> list[StopPattern]:
    """One pattern for each way and stops, with its trips in order. The commonest route gives the name."""
    alike = defaultdict(list)
    for pattern in patterns:
        alike[pattern.stations, pattern.stops].append(pattern)
    merged = []
    for group in alike.values():
        names = Counter[str]()
        for pattern in group:
            names[pattern.route.name] += len(pattern.trips)
        whole = max(group, key=lambda pattern: (names[pattern.route.name], len(pattern.trips)))._replace(
            timed=tuple(map(all, zip(*(pattern.timed for pattern in group), strict=True))),
            trips=tuple(trip for pattern in group for trip in pattern.trips),
            arrivals=np.concatenate([pattern.arrivals for pattern in group]),
            departures=np.concatenate([pattern.departures for pattern in group]),
        )
        merged.append(whole.part(np.argsort(whole.departures[:, 0], kind="stable").tolist()))
    return merged
