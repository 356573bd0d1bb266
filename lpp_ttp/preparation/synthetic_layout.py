"""Invents a plausible layout for a macroscopic railway: platforms, throats with switches, and signal blocks."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from lpp_ttp.model import Direction, Line, Railway, Section
from lpp_ttp.model.layout import OUTSIDE, ResourceKind
from lpp_ttp.preparation.draft import Record
from lpp_ttp.routes.course import Course
from lpp_ttp.routes.survey import course_of

CIRCUIT_KM = 0.6
"""A signal block is made of track circuits up to this long, which a train releases one by one."""
THROAT_S, THROAT_SHARE = 20, 0.2
"""The run between the platform and the open line, and the most that it takes of a section's time."""
SETUP_S: dict[ResourceKind, int] = {"block": 15, "platform": 15, "switch": 30}
RELEASE_S = 10


class BlockLayout:
    """The rows of resources.csv and moves.csv for these `stations` and the sections between them."""

    def __init__(self, railway: Railway, stations: Collection[str], block_km: float) -> None:
        self.railway, self.stations, self.block_km = railway, stations, block_km
        self._names: dict[tuple[object, ...], str] = {}
        self.resources: dict[str, Record] = {}
        self._lanes = self._lay_throats()
        self._flexible, self._fixed = (
            replace(railway, settings=replace(railway.settings, rules=replace(railway.settings.rules, routing=routing)))
            for routing in ("flexible", "fixed")
        )
        self.moves = [
            {"line": line.id, "direction": direction, "move": number} | move
            for line in railway.lines.values()
            for direction in line.directions
            for number, move in enumerate(self._graph(line, direction), start=1)
        ]

    def _lay_throats(self) -> dict[tuple[str, str, int], tuple[str, int, int]]:
        """For each section track at each station: the end it comes in at, its rank there, and the tracks of that end.

        Neighbours that many lines run between go to opposite ends.
        """
        through, neighbours = Counter[tuple[str, str, str]](), defaultdict(list)
        for route in (line.route for line in self.railway.lines.values()):
            for before, here, after in zip(route, route[1:], route[2:], strict=False):
                through[here.station, before.station, after.station] += 1
                through[here.station, after.station, before.station] += 1
        for start, end in self.railway.sections:
            neighbours[start].append(end)
            neighbours[end].append(start)
        lanes: dict[tuple[str, str, int], tuple[str, int, int]] = {}
        for station, around in neighbours.items():
            ends: dict[str, list[str]] = {"a": [], "b": []}
            for neighbour in around:
                turning = {e: (sum(through[station, neighbour, n] for n in own), len(own)) for e, own in ends.items()}
                ends[min(ends, key=turning.__getitem__)].append(neighbour)
            for end, own in ends.items():
                tracks = [(n, track) for n in own for track in range(1, self.railway.section(station, n).tracks + 1)]
                lanes |= {(station, *track): (end, rank, len(tracks)) for rank, track in enumerate(tracks)}
        return lanes

    def _resource(self, kind: ResourceKind, station: str, *parts: object) -> str:
        if parts not in self._names:
            name = re.sub(r"[\s,;]+", "_", "/".join(map(str, parts)))
            if name in self.resources:
                name += f"~{len(self.resources)}"
            self._names[parts] = name
            times = {"setup_s": SETUP_S[kind], "release_s": RELEASE_S}
            self.resources[name] = {"id": name, "kind": kind, "station": station, **times, "synthetic": True}
        return self._names[parts]

    def _platform(self, station: str, track: int) -> str:
        return self._resource("platform", station, station, track)

    def _throat(self, station: str, track: int, neighbour: str, section_track: int) -> list[str]:
        """All between a platform and a section track. Parallel routes share no switch, and crossing ones do."""
        end, rank, outer = self._lanes[station, neighbour, section_track]
        inner = self.railway.stations[station].tracks
        lanes = min(inner, outer)
        low, high = sorted(((track - 1) * lanes // inner, rank * lanes // outer))
        switches = range(low + 1, high + 2) if max(inner, outer) > 1 else ()
        return [
            self._platform(station, track),
            self._resource("block", station, station, f"{track}{end}"),
            *(self._resource("switch", station, station, f"W{lane}{end}") for lane in switches),
            self._resource("block", station, station, f"{end}{rank + 1}"),
        ]

    def _blocks(self, section: Section, track: int, forward: bool) -> list[list[str]]:
        """The circuits of each signal block, in the direction of travel."""
        count = max(1, round(section.length_km / self.block_km))
        circuits = max(1, min(10, math.ceil(section.length_km / count / CIRCUIT_KM)))
        names = [self._resource("block", "", "-".join(section.key), track, n + 1) for n in range(count * circuits)]
        names = names if forward else names[::-1]
        return [names[start : start + circuits] for start in range(0, len(names), circuits)]

    def _graph(self, line: Line, direction: Direction) -> Iterator[Record]:
        course, usual = course_of(self._flexible, line.id, direction), self._usual(line, direction)
        stations = [point.station for point in course.points]
        earlier_visits = [stations[:position].count(station) for position, station in enumerate(stations)]
        names = [station + "'" * count for station, count in zip(stations, earlier_visits, strict=True)]
        for position, point in enumerate(course.points):
            visit = {"visit": earlier_visits[position] + 1} if earlier_visits[position] else {}
            for track in point.tracks if point.station in self.stations else ():
                start = f"{names[position]}/{track} in" if position else OUTSIDE
                end = f"{names[position]}/{track} out" if position < len(course.legs) else OUTSIDE
                stay = _move(start, end, 0, [self._platform(point.station, track)]) | _track(track, usual[2 * position])
                yield stay | {"station": point.station, "wait": True} | visit
            if position < len(course.legs):
                yield from self._leg(course, position, names, usual)

    def _usual(self, line: Line, direction: Direction) -> list[int]:
        """The track of each stage under fixed routing. A train starts where it came in, so it can turn there."""
        usual = [stage.tracks[0] for stage in course_of(self._fixed, line.id, direction).stages]
        if onward := line.onward(direction):
            arrival = course_of(self._fixed, line.id, onward).points[-1].tracks[0]
            if arrival in course_of(self._flexible, line.id, direction).points[0].tracks:
                usual[0] = arrival
        return usual

    def _leg(self, course: Course, position: int, names: list[str], usual: list[int]) -> Iterator[Record]:
        (start, end), leg = course.points[position : position + 2], course.legs[position]
        throat_s, main = min(THROAT_S, int(THROAT_SHARE * leg.min_s)), usual[2 * position + 1]
        whole = start.station in self.stations and end.station in self.stations
        for track in leg.tracks if whole else (main,):
            blocks = self._blocks(self.railway.sections[leg.section], track, leg.forward) if whole else [[]]
            steps = [block[first:] for block in blocks for first in range(len(block))]
            stem, on_track = f"{names[position]}>{names[position + 1]}/{track}", _track(track if whole else 0, main)
            nodes = [f"{stem}/{n}" for n in range(len(steps) + 1)] if whole else [OUTSIDE]
            for platform in start.tracks if start.station in self.stations else ():
                held = self._throat(start.station, platform, end.station, track) + blocks[0]
                yield _move(f"{names[position]}/{platform} out", nodes[0], throat_s, held) | on_track
            open_s = leg.min_s - 2 * throat_s
            for n, held in enumerate(steps):
                run_s = open_s * (n + 1) // len(steps) - open_s * n // len(steps)
                yield _move(nodes[n], nodes[n + 1], run_s, held) | on_track | {"wait": len(held) == 1}
            for platform in end.tracks if end.station in self.stations else ():
                held = self._throat(end.station, platform, start.station, track)
                yield _move(nodes[-1], f"{names[position + 1]}/{platform} in", throat_s, held) | on_track


def _move(start: str, end: str, run_s: int, held: list[str]) -> Record:
    return {"from": start, "to": end, "run_s": run_s, "resources": " ".join(held), "station": ""}


def _track(track: int, usual: int) -> Record:
    """The remaining cells of a move. Track 0 stands for none."""
    return {"track": track or None, "wait": False, "alternative": track not in (0, usual)}
