"""Makes a station of the stops that belong together: a cut across all the tracks beside its platforms."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import igraph
from scipy.spatial import KDTree

from lpp_ttp.exchange.osm.reading import URBAN, Position, Stop
from lpp_ttp.exchange.osm.tracks import Tracks

LONGEST_STATION_M, WIDEST_STATION_M, FURTHEST_TRACK_M = 600, 150, 150
WIDEST_GAP_M = 22
"""Between two tracks of one station, with a platform between them."""
CLOSEST_STATIONS_M, CLOSEST_URBAN_STOPS_M = 250, 60
PARALLEL = math.cos(math.radians(30))


@dataclass(eq=False)
class MappedStation:
    """`cut` has one segment of each track. `system` is "rail", "narrow_gauge" or "urban"."""

    name: str
    system: str
    position: Position
    cut: list[int] = field(default_factory=list)


def plain_name(name: str) -> str:
    """What is left of a name without case, accents, punctuation, remarks in brackets and the number of a track."""
    bare = re.sub(r"\(.*?\)|\b(gleis|voie|binario|spoor|platform|track)\s*\d+\w*", "", name.casefold())
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare))) or name


def system_of(kind: str) -> str:
    """Trams, light railways and metros often share their tracks."""
    return "urban" if kind in URBAN else kind


class Stations:
    """The stations of a map, and `at` which of them each cut segment lies."""

    def __init__(self, tracks: Tracks, stops: Iterable[Stop]) -> None:
        self.tracks, self.all, self.at = tracks, list[MappedStation](), dict[int, MappedStation]()
        self.platforms: set[int] = set()
        """The `id` of each way that has a stop."""
        beside = []
        for group in same_places(tracks, list(stops)):
            seeds = defaultdict(list)
            for vertex in (tracks.vertices[stop.node] for stop in group if stop.node in tracks.vertices):
                segment = tracks.leaving[vertex][0] // 2
                seeds[system_of(tracks.ways[segment].kind)].append(segment)
            for segments in seeds.values():
                self.add(min((stop.name for stop in group), key=len), segments)
            beside += [] if seeds else group
        for stop in beside:
            self.add_beside(stop.name, stop.position, stop.kinds)

    def add_beside(self, name: str, position: Position, kinds: Collection[str]) -> MappedStation | None:
        """Add a station on the nearest track of these kinds, if one is near."""
        tracks = self.tracks
        near = [s for s in tracks.near(tracks.point(position), FURTHEST_TRACK_M) if tracks.ways[s].kind in kinds]
        running = [segment for segment in near if not tracks.ways[segment].service]
        return self.add(name, (running or near)[:1]) if near else None

    def add(self, name: str, seeds: Sequence[int]) -> MappedStation:
        """Add a station whose trains stop on these segments, unless one is there under another name."""
        tracks, system = self.tracks, system_of(self.tracks.ways[seeds[0]].kind)
        centre = sum(map(tracks.middle, seeds)) / len(seeds)
        self.platforms |= {id(tracks.ways[seed]) for seed in seeds}
        closest_m = CLOSEST_URBAN_STOPS_M if system == "urban" else CLOSEST_STATIONS_M
        station = next(iter(self._reached(seeds, closest_m)), None)
        for seed in sorted(seeds, key=lambda seed: abs(tracks.middle(seed) - centre)):
            if station in self._reached([seed], LONGEST_STATION_M):
                continue
            # Trains stop at the ends of a platform, and the station lies at its middle.
            along = (step // 2 for step in tracks.reach([seed], self.at, LONGEST_STATION_M / 2).metres)
            middle = min(along, key=lambda segment: abs(tracks.middle(segment) - centre))
            if station is None:
                station = MappedStation(name, system, tracks.positions[tracks.tails[2 * middle]])
                self.all.append(station)
            across = self._across(middle)
            fresh = [s for s in across if s not in self.at and station not in self._reached([s], LONGEST_STATION_M)]
            station.cut += fresh
            self.at |= dict.fromkeys(fresh, station)
        assert station
        return station

    def _reached(self, segments: Iterable[int], most_m: float) -> list[MappedStation]:
        steps = self.tracks.reach(segments, self.at, most_m).metres
        return [self.at[step // 2] for step in steps if step // 2 in self.at]

    def _across(self, seed: int) -> list[int]:
        """The parallel segments abreast of one, as far as each lies close to the next."""
        tracks, centre, heading = self.tracks, self.tracks.middle(seed), self.tracks.heading(2 * seed) or 1
        sideways = {seed: 0.0}
        for segment in tracks.near(centre, WIDEST_STATION_M):
            ends = (tracks.points[vertex] for vertex in tracks.tails[2 * segment : 2 * segment + 2])
            start, end = ((point - centre) * abs(heading) / heading for point in ends)
            abreast = (start.real < 0) != (end.real < 0) and abs((end - start).real) >= PARALLEL * abs(end - start)
            if abreast and system_of(tracks.ways[segment].kind) == system_of(tracks.ways[seed].kind):
                sideways[segment] = (start + (end - start) * start.real / (start - end).real).imag
        found, low, high = [], 0.0, 0.0
        for segment, offset in sorted(sideways.items(), key=lambda item: abs(item[1])):
            if low - WIDEST_GAP_M <= offset <= high + WIDEST_GAP_M:
                found.append(segment)
                low, high = min(low, offset), max(high, offset)
        return found


def same_places(tracks: Tracks, stops: Sequence[Stop]) -> list[list[Stop]]:
    """Stops of one name that lie close together, the largest group first."""
    if not stops:
        return []
    points, names = [tracks.point(stop.position) for stop in stops], [plain_name(stop.name) for stop in stops]
    near = KDTree([(point.real, point.imag) for point in points]).query_pairs(LONGEST_STATION_M)
    groups = igraph.Graph(len(stops), [(a, b) for a, b in near if names[a] == names[b]]).connected_components()
    return sorted(([stops[number] for number in group] for group in groups), key=len, reverse=True)
