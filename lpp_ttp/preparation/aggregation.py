"""Makes the tables of a macroscopic study out of the route graphs of a microscopic one.

After section 3.8 of Fuchs, Martin-Iradi and Corman, "Optimizing Periodic Stability in Railway Timetables".
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from lpp_ttp.formats.study.folder import Study, assemble, in_memory
from lpp_ttp.formats.study.network_tables import MOST_TRACKS
from lpp_ttp.model import Direction
from lpp_ttp.model.requirements import Dwell, Pin
from lpp_ttp.preparation.draft import Record
from lpp_ttp.routes.course import Course, Leg, Point
from lpp_ttp.routes.headways import Passing, section_gaps, station_headway
from lpp_ttp.routes.itineraries import Itinerary
from lpp_ttp.routes.survey import course_of
from lpp_ttp.routes.track_use import Footprint, number_tracks, section_footprint, station_footprint

Place = tuple[str, ...]
CHANGED = ("stations", "sections", "tracks", "pins", "running_times", "dwells")


class Use(NamedTuple):
    """A line in a microscopic place. `ways` has the itineraries of the stage for each track that it can take."""

    line: str
    direction: Direction
    course: Course
    stage: int
    ways: dict[int, list[Itinerary]]

    @property
    def beside(self) -> set[str]:
        """The neighbours of a station on the way."""
        points, position = self.course.points, self.stage // 2
        if points[position].turns and points[0].station == points[-1].station:
            return {points[-2].station, points[1].station}
        return {points[n].station for n in (position - 1, position + 1) if 0 <= n < len(points)}


class Aggregation:
    """Builds `study`, the macroscopic counterpart of a microscopic one.

    `left_open` lists each line and place at which the tables cannot close all tracks that the graph avoids.
    """

    def __init__(self, study: Study, derive_headways: bool) -> None:
        self._study, self._step = study, study.settings.step_s
        self._rows: dict[str, list[Record]] = {name: list(study.rows(name)) for name in CHANGED}
        self._places: dict[Place, Record] = {}
        self._places |= zip(((name,) for name in study.stations), self._rows["stations"], strict=True)
        self._places |= zip(study.sections, self._rows["sections"], strict=True)
        self._courses = {(x.id, way): course_of(study, x.id, way) for x in study.lines.values() for way in x.directions}
        self._moves = {graph: {move.id: move for move in own} for graph, own in study.layout.graphs.items()}
        stays = (move for own in study.layout.graphs.values() for move in own if move.position is not None)
        self._platforms = {name for move in stays for name in move.resources}
        self._uses = defaultdict[Place, list[Use]](list)
        for (line, direction), course in self._courses.items():
            for index, stage in enumerate(course.stages):
                if stage.microscopic if isinstance(stage, Leg) else stage.itineraries:
                    place: Place = stage.section if isinstance(stage, Leg) else (stage.station,)
                    self._uses[place].append(Use(line, direction, course, index, {}))
        for line in study.lines:
            self._running_times(line)
            self._dwells(line)
        for place, uses in self._uses.items():
            count = self._find_tracks(place, uses)
            self._pin(place, uses, count)
            restrict = self._restrict_directions if len(place) == 2 else self._restrict_station_tracks
            restrict(place, uses, count)
            if derive_headways:
                self._headways(place, uses)
        tables = {name: table for name, table in study.tables.items() if name not in ("resources", "moves", *CHANGED)}
        tables |= in_memory({name: rows for name, rows in self._rows.items() if rows})
        settings = {key: value for key, value in study.given.items() if not key.startswith("files.")}
        self.study = assemble(settings, tables, None, whole_pool=False)
        self.left_open = list(dict.fromkeys(self._left_open()))

    def _least_s(self, stage: Point | Leg) -> int:
        quickest = min((way.least_s for way in stage.itineraries), default=0)
        return max(stage.min_s, -(-quickest // self._step) * self._step)

    def _own_courses(self, line: str) -> list[Course]:
        return [self._courses[line, direction] for direction in self._study.lines[line].directions]

    def _running_times(self, line: str) -> None:
        category, needs = self._study.settings.category(self._study.lines[line].category), defaultdict(list)
        for course in self._own_courses(line):
            for (start, end), leg in zip(pairwise(course.points), course.legs, strict=True):
                supplement_s = (category.start_s if start.stop else 0) + (category.stop_s if end.stop else 0)
                run_s = self._least_s(leg) - supplement_s
                needs[start.station, end.station].append((run_s, self._least_s(leg) > leg.min_s))
        for (origin, destination), own in needs.items():
            if all(longer for _, longer in own):
                self._put("running_times", {"from": origin, "to": destination, "line": line}, {"run_s": min(own)[0]})

    def _dwells(self, line: str) -> None:
        """A line has one minimum at a station, which must suit all its visits there."""
        visits = defaultdict(list)
        for point in (point for course in self._own_courses(line) for point in course.points[1:-1]):
            visits[point.station].append(point)
        limits = {(dwell.line, dwell.station): dwell for dwell in self._study.requirements.of_kind(Dwell)}
        for station, points in visits.items():
            if (least_s := min(map(self._least_s, points))) > max(point.min_s for point in points):
                general = limits.get(("", station)) if all(point.stop for point in points) else None
                limit = limits.get((line, station)) or general
                max_s = limit.max_s if limit else None
                self._put("dwells", {"station": station, "line": line}, {"min_s": least_s, "max_s": max_s})

    def _put(self, table: str, key: Record, values: Record) -> None:
        rows = self._rows[table]
        if (row := next((row for row in rows if all(row.get(c) == text for c, text in key.items())), None)) is None:
            rows.append(row := dict(key))
        row |= values

    def _footprint(self, use: Use, way: Itinerary) -> Footprint:
        moves = [self._moves[use.line, use.direction][name] for name, _, _ in way.moves]
        resources = self._study.layout.resources
        if use.stage % 2:
            return section_footprint(moves, resources, self._platforms)
        return station_footprint(next(move for move in moves if move.position is not None), resources)

    def _pins_at(self, place: Place) -> list[Pin]:
        return [pin for pin in self._study.requirements.of_kind(Pin) if {pin.station, pin.neighbour} - {""} == {*place}]

    def _find_tracks(self, place: Place, uses: list[Use]) -> int:
        """Fills in the ways of each use, and gives the number of tracks. Those that the study refers to keep theirs."""
        study, ways = self._study, [(use, way) for use in uses for way in use.course.stages[use.stage].itineraries]
        pinned = [pin.track for pin in self._pins_at(place)]
        section = study.sections[place[0], place[1]] if len(place) == 2 else None
        named = section.track_directions if section else study.stations[place[0]].named_tracks
        inferred = {}
        if not (pinned or named or any(way.track for _, way in ways)):
            inferred = number_tracks(self._footprint(use, way) for use, way in ways)
        for use, way in ways:
            tracks = inferred[self._footprint(use, way)] if inferred else use.course.stages[use.stage].tracks
            for track in (way.track,) if way.track else tracks:
                use.ways.setdefault(min(track, MOST_TRACKS), []).append(way)
        if named:
            return len(named)
        self._places[place]["tracks"] = count = max([*pinned, *(track for use in uses for track in use.ways)])
        return count

    def _pin(self, place: Place, uses: list[Use], count: int) -> None:
        """Where a train turns on its platform, a pin holds for both directions."""
        taken = defaultdict[tuple[str, Direction], set[int]](set)
        for use in uses:
            stage = use.course.stages[use.stage]
            turns = isinstance(stage, Point) and stage.turns
            for direction in self._study.lines[use.line].directions if turns else (use.direction,):
                taken[use.line, direction].update(use.ways)
        pinned = {(pin.line, pin.direction) for pin in self._pins_at(place)}
        for (line, direction), (track, *others) in taken.items():
            if count > 1 and not others and (line, direction) not in pinned:
                name = self._study.stations[place[0]].track_name(track) if len(place) == 1 else track
                where = dict(zip(("station", "neighbour"), place, strict=False))
                self._rows["pins"].append({"line": line, "direction": direction, **where, "track": name})

    def _restrict_directions(self, place: Place, uses: list[Use], count: int) -> None:
        """A section track that the graphs take one way only is closed to the other."""
        old = self._study.sections[place[0], place[1]].track_directions or ("both",) * count
        words = []
        for track in range(1, count + 1):
            seen = {use.course.legs[use.stage // 2].forward for use in uses if track in use.ways}
            words.append(("forward" if seen.pop() else "backward") if len(seen) == 1 else old[track - 1])
        if count > 1 and tuple(words) != old:
            self._places[place]["track_directions"] = " ".join(words)

    def _restrict_station_tracks(self, place: Place, uses: list[Use], count: int) -> None:
        """A station track reaches the neighbours that the graphs lead to, and has a platform if trains stop there."""
        station, around = self._study.stations[place[0]], {name for use in uses for name in use.beside}
        stopping = [use for use in uses if use.course.points[use.stage // 2].stop]
        for track in range(1, count + 1):
            here = [use for use in uses if track in use.ways]
            reached, changes = {name for use in here for name in use.beside}, dict[str, object]()
            if here and reached != around:
                changes["reaches"] = ("; " if any(" " in name for name in reached) else " ").join(sorted(reached))
            if stopping and not any(track in use.ways for use in stopping):
                changes["platform"] = False
            if changes and any(len(use.ways) > 1 for use in uses):
                for number in range(1, count + 1):
                    self._put("tracks", {"station": station.id, "track": station.track_name(number)}, {})
                self._put("tracks", {"station": station.id, "track": station.track_name(track)}, changes)

    def _headways(self, place: Place, uses: list[Use]) -> None:
        passings = [
            Passing(use.course, use.stage, track, tuple(ways)) for use in uses for track, ways in use.ways.items()
        ]
        if len(place) == 1:
            self._places[place]["headway_s"] = max(1, station_headway(passings))
        else:
            headway_s, crossing_s = section_gaps(passings, self._step)
            self._places[place] |= {"headway_s": max(1, headway_s), "crossing_s": crossing_s}

    def _left_open(self) -> Iterator[tuple[str, Place]]:
        for place, uses in self._uses.items():
            for use in uses:
                if {*course_of(self.study, use.line, use.direction).stages[use.stage].tracks} - {*use.ways}:
                    yield use.line, place
