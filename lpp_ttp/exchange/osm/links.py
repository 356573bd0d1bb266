"""Finds where a train can run from one station to the next, and all the tracks that it can take."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from statistics import median_low

import igraph
import numpy as np

from lpp_ttp.exchange.osm.reading import USUAL_KM_H
from lpp_ttp.exchange.osm.tracks import Reach, Tracks

DETOUR, LEAST_DETOUR_M, MOST_DETOUR_M = 0.1, 100, 1000
"""By how much a track may be longer than the shortest and still count as parallel to it."""
TOP_KM_H, MARGIN = 160, 1.1


@dataclass(frozen=True, eq=False)
class Link:
    """The tracks from one station to a next one.

    `path` is the shortest, with the `metres` and `seconds` to each of its vertices. `steps` are those of all parallel
    tracks, and `chainage` gives the metres for their vertices.
    """

    start: str
    end: str
    kinds: frozenset[str]
    path: list[int]
    metres: list[float]
    seconds: list[float]
    has_speeds: bool
    steps: set[int]
    chainage: dict[int, float]

    @property
    def length_m(self) -> float:
        """From the middle of one station to that of the other."""
        return self.metres[-1]

    @property
    def narrowness(self) -> float:
        """About one over the number of tracks, on average."""
        return len(self.path) / len(self.steps)

    def vertex_at(self, metres: float) -> int:
        """The vertex of the path that lies about there."""
        return self.path[round(np.interp(metres, self.metres, range(len(self.path))))]

    def run_s(self, start_m: float, end_m: float) -> float:
        """The running time between two places, without starting and stopping."""
        return float(np.ptp(np.interp([start_m, end_m], self.metres, self.seconds)))


def find_links(tracks: Tracks, cuts: Mapping[int, str]) -> list[Link]:
    """A link for each two stations that a train can reach without passing a third. `cuts` has their segments."""
    segments = defaultdict(list)
    for segment, station in cuts.items():
        segments[station].append(segment)
    reaches, links = {station: tracks.reach(own, cuts) for station, own in segments.items()}, []
    for start, reach in reaches.items():
        arrivals: dict[str, int] = {}
        for step in (step for step in reach.metres if step // 2 in cuts):
            arrivals.setdefault(cuts[step // 2], step)
        for end, last in arrivals.items():
            path = [last]
            while reach.before[path[-1]] >= 0:
                path.append(reach.before[path[-1]])
            # A path that takes a track twice only turns on a loop or a triangle.
            if start < end and len({step // 2 for step in path}) == len(path):
                links.append(_link(tracks, cuts, path[::-1], reach, reaches[end]))
    return sorted(links, key=lambda link: link.length_m)


def _link(tracks: Tracks, cuts: Mapping[int, str], path: Sequence[int], out: Reach, back: Reach) -> Link:
    ends = cuts[path[0] // 2], cuts[path[-1] // 2]
    ways, lengths = [tracks.ways[step // 2] for step in path], [tracks.metres[step // 2] for step in path]
    lengths[0], lengths[-1] = lengths[0] / 2, lengths[-1] / 2
    length = sum(lengths)
    longest = length + min(LEAST_DETOUR_M + DETOUR * length, MOST_DETOUR_M)
    steps, behind, ahead = set(), dict[int, float](), dict[int, float]()
    for step, metres in out.metres.items():
        own, rest = tracks.metres[step // 2], back.metres.get(step ^ 1, math.inf)
        if metres + rest - own <= longest and cuts.get(step // 2, ends[0]) in ends:
            steps.add(step)
            for vertex, run, left in (
                (tracks.tails[step], metres - own, rest),
                (tracks.head(step), metres, rest - own),
            ):
                behind[vertex] = min(max(run, 0), behind.get(vertex, math.inf))
                ahead[vertex] = min(max(left, 0), ahead.get(vertex, math.inf))
    chainage = {vertex: length * run / (run + ahead[vertex] or 1) for vertex, run in behind.items()}
    known = [way.km_h for way in ways if way.km_h and not way.service]
    usual = median_low(known or [USUAL_KM_H[way.kind] for way in ways])
    # The shortest path may take a slow loop or crossover, which a train would not.
    speeds = [min((not way.service and way.km_h) or usual, TOP_KM_H) / 3.6 for way in ways]
    seconds = accumulate((MARGIN * metres / speed for metres, speed in zip(lengths, speeds, strict=True)), initial=0.0)
    vertices, kinds = [tracks.tails[path[0]], *map(tracks.head, path)], frozenset(way.kind for way in ways)
    return Link(*ends, kinds, vertices, [0, *accumulate(lengths)], list(seconds), bool(known), steps, chainage)


Traversal = tuple[Link, bool]
"""A link, and whether it is taken from its start."""


class Router:
    """Joins links where a train can pass from one to the other on some track of the station between."""

    def __init__(self, links: Sequence[Link], cuts: Mapping[int, str]) -> None:
        self._traversals: list[Traversal] = list(product(links, (True, False)))
        self._stations = {name: n for n, name in enumerate(dict.fromkeys(cuts.values()), start=len(self._traversals))}
        arriving, leaving = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
        exits, edges = len(self._stations), set()
        for number, (link, forward) in enumerate(self._traversals):
            start, end = ends_of((link, forward))
            edges |= {(self._stations[start], number), (number, self._stations[end] + exits)}
            for step in (step ^ (not forward) for step in link.steps if step // 2 in cuts):
                (arriving if cuts[step // 2] == end else leaving)[step].add(number)
        edges |= {pair for step in arriving for pair in product(arriving[step], leaving[step])}
        self._graph = igraph.Graph(len(self._traversals) + 2 * exits, sorted(edges), directed=True)
        seconds = [link.seconds[-1] * (1 + link.narrowness) for link, _ in self._traversals] + [0] * 2 * exits
        self._graph.es["seconds"] = [seconds[edge.target] for edge in self._graph.es]

    def onward(self, traversal: Traversal) -> list[Traversal]:
        """The traversals that can follow one."""
        following = self._graph.successors(self._traversals.index(traversal))
        return [self._traversals[number] for number in following if number < len(self._traversals)]

    def quickest(self, start: str, ends: Collection[str]) -> dict[str, list[Traversal]]:
        """The way to each of these stations without a reversal. A main line beats a slightly quicker single track."""
        source, exits = self._stations[start], len(self._stations)
        reached = set(self._graph.subcomponent(source, "out"))
        targets = {end: n for end in ends if end != start and (n := self._stations[end] + exits) in reached}
        paths = self._graph.get_shortest_paths(source, list(targets.values()), "seconds") if targets else []
        return {
            end: [self._traversals[number] for number in path[1:-1]] for end, path in zip(targets, paths, strict=True)
        }


def ends_of(traversal: Traversal) -> tuple[str, str]:
    """The stations of a traversal, in the order of travel."""
    link, forward = traversal
    return (link.start, link.end) if forward else (link.end, link.start)
