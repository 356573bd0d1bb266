"""Finds the sections behind a feed's trips, for each mode on its own."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import igraph
import numpy as np

from lpp_ttp.exchange.gtfs.feed import StopPattern
from lpp_ttp.preparation.draft import Draft, Record, distance_km, fresh_id
from lpp_ttp.preparation.mapped_network import MappedNetwork
from lpp_ttp.preparation.track_inference import Times

LONGEST_DETOUR, STRAIGHT = 3, 1.35
TIME_MARGIN, STOP_LOSS_S = 1.15, 60
_Hop = tuple[str, str]


class SectionFinder:
    """Each hop from call to call is a section, unless the map or shorter sections lead there in about the same time.

    The patterns are of one mode. A section that another mode has `taken` gets a point halfway, which joins `stations`.
    """

    def __init__(
        self,
        stations: dict[str, Record],
        patterns: Sequence[StopPattern],
        taken: Collection[_Hop],
        mapped: MappedNetwork | None,
    ) -> None:
        self.passed: dict[_Hop, tuple[str, ...]] = {}
        self.neighbours: dict[str, dict[str, float]] = defaultdict(dict)
        self._stations, self._mode = stations, patterns[0].route.category
        self._quickest: dict[_Hop, float] = {}
        self._onward: dict[_Hop, set[str]] = defaultdict(set)
        times, listed = self._hops(patterns)
        if mapped:
            self._take_from_map(mapped, times)
        for a, b in sorted(times, key=lambda hop: (self.km(*hop), hop)):
            between = self.passed.get((a, b))
            if between is None:
                # A feed that lists a passed point probably lists its neighbours too.
                detour = STRAIGHT if (a, b) in listed else LONGEST_DETOUR
                between = self._other_way(a, b, float(np.median(times[a, b])), detour)
            if between is None:
                between = (self._halfway(a, b),) if (a, b) in taken else ()
                for ends in pairwise((a, *between, b)):
                    self._add_section(*ends, min(times[a, b]) / (1 + len(between)))
            self.passed[a, b], self.passed[b, a] = between, between[::-1]
            self._quickest[a, b] = self._quickest[b, a] = min(times[a, b])

    def km(self, one: str, other: str) -> float:
        """The great-circle distance between two stations, but at least 10 m."""
        return straight_km(self._stations[one], self._stations[other])

    def _hops(self, patterns: Iterable[StopPattern]) -> tuple[dict[_Hop, list[float]], set[_Hop]]:
        """The times of each hop, and the hops to a point that the feed itself lists as passed."""
        times, listed = defaultdict(list), set()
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
        return times, listed

    def _take_from_map(self, mapped: MappedNetwork, hops: Iterable[_Hop]) -> None:
        for a, b in hops:
            if (a, b) in mapped.passed:
                self.passed[a, b] = mapped.passed[a, b]
                for ends in pairwise((a, *mapped.passed[a, b], b)):
                    self._add_section(*ends, float((mapped.sections.get(ends) or mapped.sections[ends[::-1]])["run_s"]))

    def _add_section(self, one: str, other: str, seconds: float) -> None:
        self.neighbours[one][other] = self.neighbours[other][one] = seconds
        self._quickest[one, other] = self._quickest[other, one] = seconds

    def _halfway(self, one: str, other: str) -> str:
        ends, point = (self._stations[one], self._stations[other]), fresh_id(f"{one}-{other}", self._stations)
        position = {axis: round((ends[0][axis] + ends[1][axis]) / 2, 6) for axis in ("lat", "lon")}
        name = f"{self._mode} between {ends[0].get('name') or one} and {ends[1].get('name') or other}"
        self._stations[point] = {"id": point, "name": name, **position, "transfer": False}
        return point

    def _other_way(self, start: str, end: str, seconds: float, detour: float) -> tuple[str, ...] | None:
        queue: list[tuple[float, tuple[str, ...]]] = [(0, (start,))]
        direct, done = self.km(start, end), set()
        while queue:
            km, way = heapq.heappop(queue)
            if way[-1] == end:
                # Along a straight line, a second railway is less likely than a much faster train.
                loss_s = STOP_LOSS_S * (2 if km <= STRAIGHT * direct else 1)
                in_time = self._without_stops_s(way, loss_s) <= TIME_MARGIN * seconds + loss_s
                return way[1:-1] if in_time and all(map(self._leads_through, way, way[1:], way[2:])) else None
            if way[-1] not in done:
                done.add(way[-1])
                for there in self.neighbours[way[-1]].keys() - done:
                    further = km + self.km(way[-1], there)
                    if further + self.km(there, end) <= detour * direct:
                        heapq.heappush(queue, (further, (*way, there)))
        return None

    def _without_stops_s(self, way: Sequence[str], loss_s: float) -> float:
        """The time along a way by the quickest trains on it, if they did not lose time by stopping."""
        least = [loss_s]
        for last, end in enumerate(way[1:], start=1):
            hops = ((least[i], self._quickest[way[i], end]) for i in range(last) if (way[i], end) in self._quickest)
            least.append(min(before + max(hop_s - loss_s, hop_s / 2) for before, hop_s in hops))
        return least[-1]

    def _leads_through(self, start: str, via: str, end: str) -> bool:
        """Two branches whose trains go on the same way, but never to each other, are the legs of a triangle.

        Metros and trams meet at stations without a link between their tracks.
        """
        onward, back = self._onward[start, via], self._onward[end, via]
        return end in onward or (onward.isdisjoint(back) and (self._mode == "rail" or not (onward or back)))

    def along_sections(self, pattern: StopPattern) -> StopPattern:
        """A pattern with every point of its way."""
        way, positions = [pattern.stations[0]], [0]
        for hop in pairwise(pattern.stations):
            way += [*self.passed[hop], hop[1]]
            positions.append(len(way) - 1)
        calls = {position: call for call, position in enumerate(positions)}
        stops, timed = (
            tuple(i in calls and flags[calls[i]] for i in range(len(way))) for flags in (pattern.stops, pattern.timed)
        )
        arrivals, departures = self._times(pattern, tuple(way), positions, by_time=True)
        return pattern._replace(stations=tuple(way), stops=stops, timed=timed, arrivals=arrivals, departures=departures)

    def _times(
        self, pattern: StopPattern, way: tuple[str, ...], positions: Iterable[int], by_time: bool
    ) -> tuple[Times, Times]:
        """Arrivals and departures along a way. Missing ones go by the quickest trains' times, or else by distance."""
        known = [(position, call) for call, position in enumerate(positions) if pattern.timed[call]]
        if len(known) == len(way):
            return pattern.arrivals, pattern.departures
        along = np.cumsum([0, *(max(self.neighbours[a][b], 1) if by_time else self.km(a, b) for a, b in pairwise(way))])
        arrivals, departures = np.zeros((2, len(pattern.arrivals), len(way)), np.int32)
        for (start, before), (end, after) in pairwise(known):
            share = (along[start + 1 : end] - along[start]) / (along[end] - along[start])
            leave, reach = pattern.departures[:, before, None], pattern.arrivals[:, after, None]
            arrivals[:, start + 1 : end] = departures[:, start + 1 : end] = leave + np.rint((reach - leave) * share)
        points, calls = map(list, zip(*known, strict=True))
        arrivals[:, points], departures[:, points] = pattern.arrivals[:, calls], pattern.departures[:, calls]
        return arrivals, departures


def straight_km(one: Mapping[str, float], other: Mapping[str, float]) -> float:
    """The great-circle distance between two rows of stations.csv, but at least 10 m."""
    return max(0.01, distance_km((one["lat"], one["lon"]), (other["lat"], other["lon"])))


def separate_yards(draft: Draft, patterns: Iterable[StopPattern], interchanges: Collection[str]) -> None:
    """Give the railways of a station their own tracks, unless a train runs from one to the other.

    Only the main lines within one station of the feed are taken to be linked without such a train.
    """
    links: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
    for pattern in sorted(patterns, key=lambda pattern: -len(pattern.trips)):
        way, main_line = pattern.stations, pattern.route.category == "rail"
        for i, here in enumerate(way):
            ends = [way[j] for j in (i - 1, i + 1) if 0 <= j < len(way)]
            for end in ends:
                linked = "" if main_line and here not in interchanges else ends[0]
                links[here].setdefault((end, linked), "rail" if main_line else pattern.route.name)
    for station in draft.stations:
        graph, names = igraph.Graph.TupleList(links[station]), dict[int, str]()
        yard_of = dict(zip(graph.vs["name"], graph.connected_components().membership, strict=True))
        used = {}
        for (end, _), name in links[station].items():
            if (station, end) in draft.sections or (end, station) in draft.sections:
                used[station, end] = names.setdefault(yard_of[end], fresh_id(name, names.values()))
        if len(names) > 1:
            draft.yards |= used
