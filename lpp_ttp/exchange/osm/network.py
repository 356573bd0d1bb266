"""Turns links into stations and sections. It counts their tracks, and finds the passing loops."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import grey_opening

from lpp_ttp.exchange.osm.junctions import THROAT_M, Point, points_on_links
from lpp_ttp.exchange.osm.links import Link, Traversal
from lpp_ttp.exchange.osm.reading import Position
from lpp_ttp.exchange.osm.stations import Stations
from lpp_ttp.model import RoutePoint
from lpp_ttp.preparation.draft import Draft, fresh_id

SAMPLE_M, SHORTEST_LOOP_M, LONGEST_LOOP_M = 20, 140, 1500


class _Stretch(NamedTuple):
    """A part of a link. It runs against the link if it ends at the lower chainage."""

    link: Link
    start_m: float
    end_m: float

    def at(self, share: float) -> float:
        return self.start_m + share * (self.end_m - self.start_m)


class _Division(NamedTuple):
    """A point at a share of a section's length, with its own tracks and those of the piece that follows."""

    share: float
    kind: str
    tracks: int
    onward: int


class Network:
    """Fills a draft with what these links pass. `places` has the name and position of each id in `cuts`."""

    def __init__(
        self,
        draft: Draft,
        stations: Stations,
        cuts: Mapping[int, str],
        places: Mapping[str, tuple[str, Position]],
        links: Sequence[Link],
    ) -> None:
        self.draft, self.tracks, self._taken = draft, stations.tracks, set(places)
        served = {end for link in links for end in (link.start, link.end)}
        self._stations = {name: self.tracks.point(places[name][1]) for name in places if name in served}
        self._marks = points_on_links(self.tracks, links, self._stations)
        self._loops, self._between = defaultdict[str, int](int), dict[tuple[str, str], list[str]]()
        self._ids: dict[Point, str] = {name: name for name in self._stations}
        for name in self._stations:
            label, (lat, lon) = places[name]
            draft.stations[name] = {"id": name, "name": label, "lat": round(lat, 6), "lon": round(lon, 6)}
        stretches = defaultdict(list)
        for link, marks in self._marks.items():
            for point in marks:
                if isinstance(point, int) and point not in self._ids:
                    self._ids[point] = self._add_point(link, point, "junction")
            for (start, start_m), (end, end_m) in pairwise((self._ids[point], at) for point, at in marks.items()):
                stretch = _Stretch(link, start_m, end_m) if start < end else _Stretch(link, end_m, start_m)
                stretches[min(start, end), max(start, end)].append(stretch)
        for ends, own in stretches.items():
            self._add_sections(ends, own)
        self._count_station_tracks(stations, cuts, links)

    def way(self, traversals: Sequence[Traversal]) -> list[RoutePoint]:
        """All points along these traversals. A train can stop at the ends of each."""
        way: list[RoutePoint] = []
        for link, forward in traversals:
            points = [self._ids[point] for point in self._marks[link]][:: 1 if forward else -1]
            way = way or [RoutePoint(points[0], stop=True)]
            for start, end in pairwise(points):
                way += [RoutePoint(name, stop=name == points[-1]) for name in (*self._between[start, end], end)]
        return way

    def _add_point(self, link: Link, vertex: int, kind: str) -> str:
        nearest = min(link.start, link.end, key=lambda name: abs(self._stations[name] - self.tracks.points[vertex]))
        name = fresh_id(f"{self.draft.stations[nearest]['name']} {kind}", self._taken)
        self._taken.add(name)
        lat, lon = (round(degrees, 6) for degrees in self.tracks.positions[vertex])
        self.draft.stations[name] = {"id": name, "lat": lat, "lon": lon, "transfer": False, "sidings": False}
        self.draft.guess("stations.csv", name, "id", name, f"the map shows a {kind} at {lat:.5f}, {lon:.5f}")
        return name

    def _add_sections(self, ends: tuple[str, str], stretches: Sequence[_Stretch]) -> None:
        """The line between two stations or junctions, divided at its loops and at the ends of its double track."""
        # A link that only touches a station's throat would measure from there.
        measure = max(stretches, key=lambda stretch: len({stretch.link.start, stretch.link.end} & set(ends)))
        link, length_m = measure.link, abs(measure.end_m - measure.start_m)
        names, shares, widths = [ends[0]], [0.0], list[int]()
        for share, kind, tracks, onward in _divide(self._profile([measure, *stretches], length_m)):
            if 0 < share < 1:
                names.append(self._add_point(link, link.vertex_at(measure.at(share)), kind))
                shares.append(share)
            at = ends[1] if share == 1 else names[-1]
            self._loops[at] = max(self._loops[at], tracks)
            widths[len(names) - 1 :] = [onward] if share < 1 else widths[-1:]
        self._between[ends], self._between[ends[::-1]] = names[1:], names[:0:-1]
        for pair, (start, end), tracks in zip(pairwise([*names, ends[1]]), pairwise([*shares, 1]), widths, strict=True):
            run_s = max(1, round(link.run_s(measure.at(start), measure.at(end))))
            km = max(0.01, round(length_m * (end - start) / 1000, 2))
            self.draft.section(*pair).update(length_km=km, tracks=tracks, run_s=run_s)
            item, speeds = (
                " - ".join(pair),
                "the map's speeds" if link.has_speeds else "a usual speed; the map has none",
            )
            self.draft.guess("sections.csv", item, "tracks", tracks, "the fewest tracks side by side on the map")
            self.draft.guess("sections.csv", item, "run_s", run_s, f"estimated from {speeds}")

    def _profile(self, stretches: Sequence[_Stretch], length_m: float) -> NDArray[np.int64]:
        """How many tracks lie side by side at each sample along a section."""
        tracks, samples, seen = self.tracks, max(1, round(length_m / SAMPLE_M)), set[int]()
        drawn, tagged = np.zeros(samples, np.int64), np.ones(samples, np.int64)
        for link, start_m, end_m in stretches:
            for segment in {step // 2 for step in link.steps} - seen:
                ends = (link.chainage[vertex] - start_m for vertex in tracks.tails[2 * segment : 2 * segment + 2])
                first, last = sorted(min(max(round(at / (end_m - start_m or 1) * samples), 0), samples) for at in ends)
                if tracks.ways[segment].service != "crossover":
                    drawn[first:last] += 1
                    tagged[first:last] = np.maximum(tagged[first:last], tracks.ways[segment].tracks)
                seen.add(segment)
        return np.asarray(grey_opening(np.maximum(drawn, tagged), SHORTEST_LOOP_M // SAMPLE_M, mode="nearest"))

    def _count_station_tracks(self, stations: Stations, cuts: Mapping[int, str], links: Sequence[Link]) -> None:
        """A dead-end siding without a platform does not count."""
        leaving, counts, widths = set(), defaultdict[str, int](int), defaultdict(list)
        for link in links:
            leaving |= {step ^ (cuts[step // 2] == link.end) for step in link.steps if step // 2 in cuts}
        for segment in {step // 2 for step in leaving}:
            way = self.tracks.ways[segment]
            through = {2 * segment, 2 * segment + 1} <= leaving and way.service != "crossover"
            counts[cuts[segment]] += through or not way.service or id(way) in stations.platforms
        for ends, section in self.draft.sections.items():
            for end in ends:
                widths[end].append(section["tracks"])
        for name, station in self.draft.stations.items():
            lines = sorted([1, *widths[name]])
            station["tracks"], reason = max(
                (counts[name], "so many tracks lie side by side at its platforms"),
                (self._loops[name], "so many tracks lie side by side on the map"),
                (lines[-2 if name in self._stations else -1], "so many tracks lead there"),
                key=lambda need: need[0],
            )
            self.draft.guess("stations.csv", name, "tracks", station["tracks"], reason)


def _divide(profile: NDArray[np.int64]) -> Iterator[_Division]:
    """The start of a section, and what lies on it. A loop next to an end is given at that end."""
    samples, throat = len(profile), min(THROAT_M // SAMPLE_M // 2, len(profile) // 4)
    least = int(profile[throat : samples - throat].min())
    yield _Division(0, "", 0, least)
    for wider, run in groupby(range(samples), key=lambda sample: profile[sample] > least):
        first, last = (own := list(run))[0], own[-1] + 1
        from_start, to_end = (gap * SAMPLE_M <= THROAT_M / 2 for gap in (first, samples - last))
        tracks = int(np.median(profile[first:last]))
        if not wider:
            continue
        if (last - first) * SAMPLE_M > LONGEST_LOOP_M:
            if least == 1:
                tracks = int(profile[first:last].min())
                yield _Division(0 if from_start else first / samples, "double track end", tracks, tracks)
                if not to_end:
                    yield _Division(last / samples, "double track end", tracks, least)
        elif not (from_start or to_end):
            yield _Division((first + last) / 2 / samples, "loop", tracks, least)
        elif least == 1:
            yield _Division(float(first > samples - last), "loop", 2, least)
