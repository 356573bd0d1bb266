"""Finds the stations behind a feed's stops, and the sections behind its trips."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lpp_ttp.exchange.gtfs.feed import Feed, StopPattern
from lpp_ttp.preparation.draft import distance_km, fresh_id
from lpp_ttp.preparation.track_inference import Times, Trains
from lpp_ttp.tables.decoding import folded

SAME_PLACE_KM = 0.3
LONGEST_DETOUR = 3
TIME_MARGIN, STOP_LOSS_S = 1.15, 60


class StopGroup(NamedTuple):
    """The stops that form one station. `merged` lists those without a parent that share its name and position."""

    name: str
    position: tuple[float, float]
    merged: list[str]


def read_stations(feed: Feed) -> tuple[dict[str, StopGroup], dict[str, str]]:
    """The stations by their ids, and the station of each stop."""
    stops, parents = {}, {}
    columns = ("stop_id", "stop_lat", "stop_lon"), ("stop_name", "parent_station", "location_type")
    for stop, lat, lon, name, parent, kind in feed.rows("stops.txt", *columns):
        parents[stop] = parent
        if lat or lon:
            try:
                position = float(lat), float(lon)
            except ValueError:
                position = math.nan, math.nan
            if not (abs(position[0]) <= 90 and abs(position[1]) <= 180):
                raise feed.fault("stops.txt", f'"{lat}", "{lon}" is not a position in degrees.')
            stops[stop] = name, position, kind == "1"
    roots = {}
    for stop in parents:
        chain = [stop, parents[stop], parents.get(parents[stop], "")]  # boarding area, platform, station
        if placed := [link for link in chain if link in stops]:
            roots[stop] = placed[-1]
    places, station_of, named = dict[str, StopGroup](), {}, defaultdict[str, list[str]](list)
    for root in sorted(set(roots.values()), key=lambda root: (not stops[root][2], len(root), root)):
        name, position, is_station = stops[root]
        near = (s for s in named[folded(name)] if distance_km(places[s].position, position) <= SAME_PLACE_KM)
        if name and not is_station and (station := next(near, None)):
            places[station].merged.append(root)
        else:
            station = fresh_id(root, places)
            places[station] = StopGroup(name, position, [])
            named[folded(name)].append(station)
        station_of[root] = station
    return places, {stop: station_of[root] for stop, root in roots.items()}


class SectionFinder:
    """Each hop from call to call is a section, unless shorter sections lead there in about the same time."""

    def __init__(self, places: Mapping[str, StopGroup], patterns: Iterable[StopPattern]) -> None:
        self.places = places
        self.passed: dict[tuple[str, str], tuple[str, ...]] = {}
        self._quickest: dict[str, dict[str, float]] = defaultdict(dict)
        self._onward: dict[tuple[str, str], set[str]] = defaultdict(set)
        times = defaultdict(list)
        listed = set()  # hops to a point that the feed itself lists as passed
        for pattern in patterns:
            arrivals, departures = self._times(pattern, pattern.stations, range(len(pattern.stations)), by_time=False)
            hops = np.median(arrivals[:, 1:] - departures[:, :-1], axis=0).tolist()
            for (a, via), (_, b) in pairwise(pairwise(pattern.stations)):
                self._onward[a, via].add(b)
                self._onward[b, via].add(a)
            for i, (a, b) in enumerate(pairwise(pattern.stations)):
                times[min(a, b), max(a, b)].append(hops[i])
                if not all(pattern.stops[i : i + 2]):
                    listed.add((min(a, b), max(a, b)))
        for a, b in sorted(times, key=lambda hop: (self.km(*hop), hop)):
            between = None if (a, b) in listed else self._other_way(a, b, float(np.median(times[a, b])))
            if between:
                self.passed[a, b], self.passed[b, a] = between, between[::-1]
            else:
                self._quickest[a][b] = self._quickest[b][a] = min(times[a, b])

    def km(self, one: str, other: str) -> float:
        """The great-circle distance between two stations, but at least 10 m."""
        return max(0.01, distance_km(self.places[one].position, self.places[other].position))

    def _other_way(self, start: str, end: str, seconds: float) -> tuple[str, ...] | None:
        queue: list[tuple[float, float, tuple[str, ...]]] = [(0, 0, (start,))]
        longest, done = LONGEST_DETOUR * self.km(start, end), set()
        while queue:
            km, taken, way = heapq.heappop(queue)
            if way[-1] == end:
                in_time = taken <= TIME_MARGIN * seconds + STOP_LOSS_S * (len(way) - 1)
                return way[1:-1] if in_time and not any(map(self._reverses, way, way[1:], way[2:])) else None
            if way[-1] not in done:
                done.add(way[-1])
                for there, hop_s in self._quickest[way[-1]].items():
                    further = km + self.km(way[-1], there)
                    if there not in done and further + self.km(there, end) <= longest:
                        heapq.heappush(queue, (further, taken + hop_s, (*way, there)))
        return None

    def _reverses(self, start: str, via: str, end: str) -> bool:
        """Two branches whose trains go on the same way, but never to each other, are the legs of a triangle."""
        onward = self._onward[start, via]
        return end not in onward and not onward.isdisjoint(self._onward[end, via])

    def trains(self, pattern: StopPattern) -> tuple[Trains, tuple[bool, ...]]:
        """A pattern's trains at every point of their way, and where they stop."""
        way, positions = [pattern.stations[0]], [0]
        for hop in pairwise(pattern.stations):
            way += [*self.passed.get(hop, ()), hop[1]]
            positions.append(len(way) - 1)
        timed, stops = (dict(zip(positions, flags, strict=True)) for flags in (pattern.timed, pattern.stops))
        arrivals, departures = self._times(pattern, tuple(way), positions, by_time=True)
        trains = Trains(tuple(way), arrivals, departures, tuple(timed.get(i, False) for i in range(len(way))))
        return trains, tuple(stops.get(i, False) for i in range(len(way)))

    def _times(
        self, pattern: StopPattern, way: tuple[str, ...], positions: Iterable[int], by_time: bool
    ) -> tuple[Times, Times]:
        """Arrivals and departures along a way. Missing ones go by the quickest trains' times, or else by distance."""
        known = [(position, call) for call, position in enumerate(positions) if pattern.timed[call]]
        if len(known) == len(way):
            return pattern.arrivals, pattern.departures
        along = np.cumsum([0, *(max(self._quickest[a][b], 1) if by_time else self.km(a, b) for a, b in pairwise(way))])
        arrivals, departures = np.zeros((2, len(pattern.arrivals), len(way)), np.int32)
        for (start, before), (end, after) in pairwise(known):
            share = (along[start + 1 : end] - along[start]) / (along[end] - along[start])
            leave, reach = pattern.departures[:, before, None], pattern.arrivals[:, after, None]
            arrivals[:, start + 1 : end] = departures[:, start + 1 : end] = leave + np.rint((reach - leave) * share)
        points, calls = map(list, zip(*known, strict=True))
        arrivals[:, points], departures[:, points] = pattern.arrivals[:, calls], pattern.departures[:, calls]
        return arrivals, departures
