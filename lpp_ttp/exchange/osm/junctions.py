"""Finds the junctions: where the tracks of two links part. Switches that lie close together are one junction."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from statistics import fmean

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from lpp_ttp.exchange.osm.links import Link
from lpp_ttp.exchange.osm.tracks import Tracks

THROAT_M = 700
"""Switches and loops this close to a station or a junction are part of it."""
CLOSE_M = 150
"""Only this close is a switch part of a station even if trains take it without reaching the platforms."""
Point = str | int
"""The id of a station, or a vertex of a junction."""
Marks = dict[Link, dict[Point, float]]
"""The points on each link, with their chainage."""


def points_on_links(tracks: Tracks, links: Sequence[Link], stations: Mapping[str, complex]) -> Marks:
    """The points that each link passes, in order. Links that share tracks have the same points there."""
    shared = list(_shared_stretches(tracks, links))
    switches = {stretch[end] for _, _, stretch in shared for end in (0, -1)}
    marks: Marks = {link: {v: at for v, at in link.chainage.items() if v in switches} for link in links}
    # A switch on one of several parallel tracks is a junction of the whole line.
    for one, other, stretch in shared:
        for source, target in ((one, other), (other, one)):
            here, there = zip(*sorted((source.chainage[v], target.chainage[v]) for v in stretch), strict=True)
            for point, metres in marks[source].items():
                if here[0] <= metres <= here[-1]:
                    marks[target].setdefault(point, float(np.interp(metres, here, there)))
    for link in links:
        marks[link] |= {link.start: 0, link.end: link.length_m}
    merged = _merged(tracks, marks, stations)
    for link in links:
        own = defaultdict(list)
        for point, metres in marks[link].items():
            own[merged[point]].append(metres)
        inner = sorted(((fmean(at), n, p) for n, (p, at) in enumerate(own.items()) if p not in (link.start, link.end)))
        marks[link] = {link.start: 0, **{point: metres for metres, _, point in inner}, link.end: link.length_m}
    return _without_plain_points(marks)


def _shared_stretches(tracks: Tracks, links: Sequence[Link]) -> Iterator[tuple[Link, Link, list[int]]]:
    """Two links, and the vertices of a stretch on which they have tracks in common."""
    users, common = defaultdict(list), defaultdict(set)
    for link in links:
        for segment in {step // 2 for step in link.steps}:
            users[segment].append(link)
    for segment, own in users.items():
        for pair in combinations(own, 2):
            common[pair].update(tracks.tails[2 * segment : 2 * segment + 2])
    for (one, other), vertices in common.items():
        in_order = sorted(vertices, key=one.chainage.__getitem__)
        gaps = np.flatnonzero(np.diff([one.chainage[vertex] for vertex in in_order]) > THROAT_M) + 1
        for stretch in np.split(np.array(in_order), gaps):
            yield one, other, stretch.tolist()


def _merged(tracks: Tracks, marks: Marks, stations: Mapping[str, complex]) -> dict[Point, Point]:
    """The station or junction that each point belongs to. The closest neighbours merge first."""
    users = defaultdict(list)
    for link, own in marks.items():
        for point in own:
            users[point].append(link)
    groups = DisjointSet(users)

    def leads_to(point: Point, station: str) -> bool:
        return all(station in (link.start, link.end) for member in groups.subset(point) for link in users[member])

    def belong_together(one: Point, other: Point) -> bool:
        (first, here), (second, there) = sorted(map(place, (one, other)), key=lambda found: isinstance(found[0], str))
        if isinstance(first, str) or abs(here - there) > THROAT_M:
            return False
        return isinstance(second, int) or abs(here - there) <= CLOSE_M or leads_to(first, second)

    def place(point: Point) -> tuple[Point, complex]:
        members = groups.subset(point)
        if station := next((member for member in members if isinstance(member, str)), None):
            return station, stations[station]
        centre = sum(tracks.points[member] for member in members) / len(members)
        return min(members, key=lambda member: (abs(tracks.points[member] - centre), member)), centre

    neighbours = (pair for own in marks.values() for pair in pairwise(sorted(own.items(), key=lambda mark: mark[1])))
    for (one, start_m), (other, end_m) in sorted(neighbours, key=lambda pair: pair[1][1] - pair[0][1]):
        if end_m - start_m <= THROAT_M and not groups.connected(one, other) and belong_together(one, other):
            groups.merge(one, other)
    return {point: leader for group in groups.subsets() for leader in [place(next(iter(group)))[0]] for point in group}


def _without_plain_points(marks: Marks) -> Marks:
    """Merging can leave a junction with only two neighbours."""
    while True:
        neighbours = defaultdict(set)
        for one, other in (pair for own in marks.values() for pair in pairwise(own)):
            neighbours[one].add(other)
            neighbours[other].add(one)
        plain = {point for point, others in neighbours.items() if isinstance(point, int) and len(others) <= 2}
        if not plain:
            return marks
        marks = {link: {point: at for point, at in own.items() if point not in plain} for link, own in marks.items()}
