"""The tracks of a map as a graph in which no train reverses or turns a corner.

Points are complex numbers, in metres east and north. A step is a segment in one direction: twice its number, plus one
if it runs against the way.
"""

import cmath
import heapq
import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from scipy.spatial import KDTree

from lpp_ttp.exchange.osm.reading import Position, RailwayMap, Way
from lpp_ttp.preparation.draft import EARTH_RADIUS_KM, distance_km

LONGEST_SEGMENT_M = 50
SHARPEST_SWITCH, SHARPEST_BEND = math.radians(50), math.radians(80)


class Reach(NamedTuple):
    """The metres to the end of each step, and the step before it."""

    metres: dict[int, float]
    before: dict[int, int]


class Tracks:
    """Short segments between vertices. `vertices` gives the number of a map's node."""

    def __init__(self, railway_map: RailwayMap) -> None:
        known = railway_map.positions
        self._middle = median(lat for lat, _ in known.values()), median(lon for _, lon in known.values())
        self.positions, self.vertices = list[Position](), dict[int, int]()
        self.ways, self.metres, self.tails = list[Way](), list[float](), list[int]()
        for way in railway_map.ways:
            for one, other in pairwise(way.nodes):
                if one != other and one in known and other in known:
                    self._add(way, self._vertex(one, known[one]), self._vertex(other, known[other]))
        self.points = [self.point(position) for position in self.positions]
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for step, tail in enumerate(self.tails):
            self.leaving[tail].append(step)
        diamonds = {self.vertices.get(node) for node in railway_map.diamonds}
        choices = [self._choices(step, self.head(step) in diamonds) for step in range(len(self.tails))]
        self._onward = [[other for other in own if step ^ 1 in choices[other ^ 1]] for step, own in enumerate(choices)]
        middles = [self.middle(segment) for segment in range(len(self.ways))]
        self._index = KDTree([(point.real, point.imag) for point in middles])

    def _vertex(self, node: int, position: Position) -> int:
        if node not in self.vertices:
            self.vertices[node] = len(self.positions)
            self.positions.append(position)
        return self.vertices[node]

    def _add(self, way: Way, start: int, end: int) -> None:
        (lat, lon), (to_lat, to_lon) = self.positions[start], self.positions[end]
        metres = 1000 * distance_km((lat, lon), (to_lat, to_lon))
        parts, first = max(1, math.ceil(metres / LONGEST_SEGMENT_M)), len(self.positions)
        self.positions += [
            (lat + (to_lat - lat) * i / parts, lon + (to_lon - lon) * i / parts) for i in range(1, parts)
        ]
        for ends in pairwise([start, *range(first, len(self.positions)), end]):
            self.tails += ends
            self.ways.append(way)
            self.metres.append(metres / parts)

    def _choices(self, step: int, at_diamond: bool) -> list[int]:
        others = [other for other in self.leaving[self.head(step)] if other != step ^ 1]
        sharpest = SHARPEST_SWITCH if at_diamond or len(others) > 1 else SHARPEST_BEND
        turns = {other: abs(cmath.phase(self.heading(other) * self.heading(step).conjugate())) for other in others}
        gentle = sorted((other for other in others if turns[other] <= sharpest), key=turns.__getitem__)
        return gentle[:1] if at_diamond else gentle

    def point(self, position: Position) -> complex:
        """The stereographic projection, which keeps angles."""
        lat, lon, middle_lat, middle_lon = map(math.radians, (*position, *self._middle))
        east, inwards = math.cos(lat) * math.sin(lon - middle_lon), math.cos(lat) * math.cos(lon - middle_lon)
        north = math.cos(middle_lat) * math.sin(lat) - math.sin(middle_lat) * inwards
        up = math.sin(middle_lat) * math.sin(lat) + math.cos(middle_lat) * inwards
        return 2000 * EARTH_RADIUS_KM * complex(east, north) / max(1 + up, 1e-9)

    def head(self, step: int) -> int:
        """The vertex at which a step ends."""
        return self.tails[step ^ 1]

    def heading(self, step: int) -> complex:
        """From the start of a step to its end."""
        return self.points[self.head(step)] - self.points[self.tails[step]]

    def middle(self, segment: int) -> complex:
        """The point halfway along a segment."""
        return self.points[self.tails[2 * segment]] + self.heading(2 * segment) / 2

    def near(self, point: complex, metres: float) -> list[int]:
        """The segments within about this distance, the nearest first."""
        found = self._index.query_ball_point((point.real, point.imag), metres + LONGEST_SEGMENT_M / 2)
        return sorted(found, key=lambda segment: self._distance(segment, point))

    def _distance(self, segment: int, point: complex) -> float:
        heading, offset = self.heading(2 * segment), point - self.points[self.tails[2 * segment]]
        return abs(offset - heading * min(1, max(0, (offset / heading).real))) if heading else abs(offset)

    def reach(self, segments: Iterable[int], ends: Container[int] = (), most_m: float = math.inf) -> Reach:
        """The shortest runs both ways from the middle of these segments, up to and including one of `ends`."""
        reach = Reach({}, {})
        queue = sorted((self.metres[segment] / 2, step, -1) for segment in segments for step in steps_of(segment))
        while queue:
            metres, step, before = heapq.heappop(queue)
            if step in reach.metres:
                continue
            reach.metres[step], reach.before[step] = metres, before
            if metres <= most_m and (before < 0 or step // 2 not in ends):
                for onward in self._onward[step]:
                    heapq.heappush(queue, (metres + self.metres[onward // 2], onward, step))
        return reach


def steps_of(segment: int) -> Iterator[int]:
    """Along the way, and against it."""
    yield from (2 * segment, 2 * segment + 1)
