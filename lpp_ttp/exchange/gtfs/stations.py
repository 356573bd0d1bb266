"""Finds the stations behind a feed's stops, and the interchanges among them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from lpp_ttp.exchange.gtfs.feed import Feed, StopPattern
from lpp_ttp.preparation.draft import EARTH_RADIUS_KM, distance_km, fresh_id
from lpp_ttp.tables.decoding import folded

SAME_PLACE_KM, NEAR_KM, WIDEST_KM, LONGEST_WALK_KM = 0.3, 0.4, 0.6, 1
MOST_IN_ONE_PLACE = 4
USUAL_CHANGE_S, LONGEST_CHANGE_S = 120, 1800
WALK_S_PER_KM = 1000
"""In a straight line, so slower than anyone walks."""


class StopGroup(NamedTuple):
    """The stops that form one station. `merged` has those without a parent that share its name, with their km."""

    name: str
    position: tuple[float, float]
    merged: dict[str, float]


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
            places[station].merged[root] = distance_km(places[station].position, position)
        else:
            station = fresh_id(root, places)
            places[station] = StopGroup(name, position, {})
            named[folded(name)].append(station)
        station_of[root] = station
    return places, {stop: station_of[root] for stop, root in roots.items()}


def change_s_over(km: float) -> int:
    """The time to change trains with a walk of this length."""
    return USUAL_CHANGE_S + 30 * round(km * WALK_S_PER_KM / 30)


class Interchanges:
    """Joins stations between which passengers walk, as a study lets them change within one station only.

    `parts` has the stations that each stands for, and `change_s` its time to change where that is known.
    """

    def __init__(self, places: Mapping[str, StopGroup], patterns: Sequence[StopPattern]) -> None:
        self._places = places
        self._patterns: dict[str, set[int]] = defaultdict(set)
        for number, pattern in enumerate(patterns):
            for station in pattern.stations:
                self._patterns[station].add(number)
        self.parts = {station: [station] for station in self._patterns}
        self.main = {station: station for station in self._patterns}
        self.change_s: dict[str, int] = {}
        self.from_feed: set[str] = set()

    def join_all(self, feed: Feed, station_of: Mapping[str, str]) -> None:
        """First as transfers.txt says, then the stations that lie close together."""
        given, forbidden = [], set()
        optional = "transfer_type", "min_transfer_time", "from_trip_id", "to_trip_id"
        for *stops, kind, seconds, from_trip, to_trip in feed.rows(
            "transfers.txt", (), ("from_stop_id", "to_stop_id", *optional)
        ):
            one, other = (station_of.get(stop, "") for stop in stops)
            if one in self.main and other in self.main and not (from_trip or to_trip):
                if kind == "3":
                    forbidden.add(frozenset((one, other)))
                elif kind in ("", "0", "1", "2"):
                    whole = seconds.partition(".")[0]
                    given.append((one, other, min(int(whole), LONGEST_CHANGE_S) if whole.isdecimal() else 0))
        for one, other, _ in sorted(given, key=lambda walk: self._km(*walk[:2])):
            self._join(one, other, LONGEST_WALK_KM)
        for _, one, other in sorted(self._close_pairs()):
            if frozenset((one, other)) not in forbidden:
                self._join(one, other, WIDEST_KM)
        for one, other, change_s in given:
            if change_s and (station := self.main[one]) == self.main[other]:
                self.change_s[station] = max(change_s, self.change_s.get(station, 0))
                self.from_feed.add(station)
        for station, parts in self.parts.items():
            if len(parts) > 1:
                self.change_s.setdefault(station, change_s_over(self._furthest_km(parts, parts)))

    def _km(self, one: str, other: str) -> float:
        return distance_km(self._places[one].position, self._places[other].position)

    def _furthest_km(self, some: Sequence[str], others: Sequence[str]) -> float:
        return max(self._km(*pair) for pair in product(some, others))

    def _close_pairs(self) -> Iterator[tuple[float, str, str]]:
        from scipy.spatial import KDTree  # SciPy is slow to import

        # Feeds put the stops whose position they do not know in one place.
        sharing = Counter(self._places[name].position for name in self.main)
        if not (names := [name for name in self.main if sharing[self._places[name].position] <= MOST_IN_ONE_PLACE]):
            return
        lat, lon = np.radians([self._places[name].position for name in names]).T
        points = EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        for one, (kms, near) in enumerate(zip(*KDTree(points).query(points, 8), strict=True)):
            yield from ((km, names[one], names[n]) for km, n in zip(kms, near, strict=True) if km <= NEAR_KM)

    def _join(self, one: str, other: str, widest_km: float) -> None:
        """Stations of one train stay apart. The one with more kinds of train gives its name."""
        kept, gone = sorted((self.main[one], self.main[other]), key=lambda s: (-len(self._patterns[s]), len(s), s))
        apart = self._patterns[kept].isdisjoint(self._patterns[gone])
        if apart and self._furthest_km(self.parts[kept], self.parts[gone]) <= widest_km:
            self._patterns[kept] |= self._patterns.pop(gone)
            self.main |= dict.fromkeys(self.parts[gone], kept)
            self.parts[kept] += self.parts.pop(gone)
