"""Works out the course of each line from the rules, the requirements and the route graphs of a railway."""

import math
from weakref import WeakKeyDictionary

from lpp_ttp.model import Direction, Line, Railway, Section
from lpp_ttp.model.requirements import Dwell, JourneyLimit, Pin, RunningTime
from lpp_ttp.routes.course import Course, Leg, Point
from lpp_ttp.routes.itineraries import RouteGraphError, linked, stages_of


class _Lookups:
    """What is worked out once for a railway."""

    def __init__(self, railway: Railway) -> None:
        self.courses: dict[tuple[str, Direction], Course] = {}
        self.dwells = {(d.line, d.station): d for d in railway.requirements.of_kind(Dwell)}
        self.running = {
            (r.start, r.end, r.category, r.line): r.run_s for r in railway.requirements.of_kind(RunningTime)
        }


_lookups: WeakKeyDictionary[Railway, _Lookups] = WeakKeyDictionary()


def course_of(railway: Railway, line: str, direction: Direction) -> Course:
    """A line's course in one direction. It is worked out once for each railway."""
    known = _lookups.get(railway) or _lookups.setdefault(railway, _Lookups(railway))
    if (line, direction) not in known.courses:
        known.courses[line, direction] = _CourseBuilder(railway, known, railway.lines[line], direction).course()
    return known.courses[line, direction]


def courses_of(railway: Railway, line: str) -> tuple[Course, ...]:
    """A line's course in each of its directions."""
    return tuple(course_of(railway, line, direction) for direction in railway.lines[line].directions)


class _CourseBuilder:
    """Applies the rules and requirements of a railway to one line in one direction."""

    def __init__(self, railway: Railway, lookups: _Lookups, line: Line, direction: Direction) -> None:
        self.railway, self.line, self.direction = railway, line, direction
        self.rules, self.step = railway.settings.rules, railway.settings.step_s
        self.category = railway.settings.category(line.category)
        self.way = line.way(direction)
        self.pins = [p for p in railway.requirements.of_kind(Pin) if p.line == line.id]
        self.dwells, self.running = lookups.dwells, lookups.running
        first, last = (self._turns(self.way[position].station) for position in (0, -1))
        self.stages = stages_of(railway.layout, line, direction, (first, last))

    def course(self) -> Course:
        points = tuple(self._point(position) for position in range(len(self.way)))
        course = Course(points, tuple(self._leg(position) for position in range(len(self.way) - 1)))
        for limit in self.railway.requirements.of_kind(JourneyLimit):
            if limit.departure[:2] == (self.line.id, self.direction):
                course = self._within(course, limit)
        return self._routed(course) if any(stage.itineraries for stage in self.stages) else course

    def _within(self, course: Course, limit: JourneyLimit) -> Course:
        """No part of a journey can lose more time than the whole. Knowing that, a corridor alone proves more."""
        start, end = limit.departure.position, limit.arrival.position
        spare = self._down(limit.max_s - course.least_s(start, end))
        points, legs = list(course.points), list(course.legs)
        points[start + 1 : end] = (p._replace(max_s=min(p.max_s, p.min_s + spare)) for p in points[start + 1 : end])
        legs[start:end] = (leg._replace(max_s=min(leg.max_s, leg.min_s + spare)) for leg in legs[start:end])
        return Course(tuple(points), tuple(legs))

    def _routed(self, course: Course) -> Course:
        """With the itineraries that the rules leave open, the usual ones first."""
        open_to = []
        for index, (own, stage) in enumerate(zip(course.stages, self.stages, strict=True)):
            ways = [way for way in stage.itineraries if way.track in (0, *own.tracks)]
            ways = [way for way in ways if not way.alternative or self.rules.routing != "fixed"]
            ways.sort(key=lambda way: way.alternative)
            needs = [way.planned_s(self.rules.supplement if index % 2 and stage.microscopic else 0) for way in ways]
            open_to.append([way for way, need in zip(ways, needs, strict=True) if need <= own.max_s])
            if ways and not open_to[-1]:
                cause = f"needs {min(needs)} s {self._place(index)}, and may take {own.max_s} s."
                remedy = "Shorten its moves, or allow more in the running or dwell times, slack or journey limits."
                raise RouteGraphError(self.line.id, self.direction, ways[0].moves[0][0], cause, remedy)
            if stage.itineraries and not ways:
                raise self._closed(index)
        kept = linked(open_to)
        for index in reversed(range(len(kept))):
            if open_to[index] and not kept[index]:
                raise self._closed(next(i for i in range(index + 1) if open_to[i] and not linked(open_to[: i + 1])[i]))
        return course.with_itineraries(kept)

    def _closed(self, stage: int) -> RouteGraphError:
        cause = f"has no open way {self._place(stage)}, given its pins, platforms, times and fixed routing."
        remedy = 'Add moves, lift a pin, or clear "alternative" on the moves of one whole route.'
        return RouteGraphError(self.line.id, self.direction, None, cause, remedy)

    def _place(self, stage: int) -> str:
        here = self.way[stage // 2].station
        return f"from {here} to {self.way[stage // 2 + 1].station}" if stage % 2 else f"at {here}"

    def _turns(self, terminus: str) -> bool:
        return not self.railway.stations[terminus].sidings and self.line.onward(self.direction) is not None

    def _up(self, seconds: float) -> int:
        return math.ceil(seconds / self.step - 1e-9) * self.step

    def _down(self, seconds: float) -> int:
        return math.floor(max(seconds, 0) / self.step + 1e-9) * self.step

    def _slack(self, given: int | None, some: float) -> int:
        most = self.rules.headway_s - self.step
        preset = {"none": 0, "some": min(some, most), "max": most}[self.rules.slack]
        return self._down(preset if given is None else given)

    def _point(self, position: int) -> Point:
        station, stop = self.way[position]
        if position in (0, len(self.way) - 1):
            return self._terminus(position)
        beside = [self.way[position - 1].station, self.way[position + 1].station]
        tracks = self._station_tracks(position, beside, (self.direction,), arriving=True)
        general = self.dwells.get(("", station)) if stop else None
        bounds = self.dwells.get((self.line.id, station)) or general or Dwell("", "", station, None, None)
        least = bounds.min_s if bounds.min_s is not None else self.category.dwell_s if stop else 0
        if beside[0] == beside[1]:
            least = max(least, self.rules.reversal_s)
        least = self._up(least)
        slack = self._slack(self.rules.dwell_slack_s, math.inf)
        return Point(station, stop, least, least + slack if bounds.max_s is None else self._down(bounds.max_s), tracks)

    def _terminus(self, position: int) -> Point:
        point = self.way[position]
        beside = [self.way[position - 1 if position else 1].station]
        onward = self.line.onward(self.direction)
        if onward is None or not self._turns(point.station):
            return Point(*point, 0, 0, self._station_tracks(position, beside, (self.direction,), position > 0))
        if self.line.is_ring:
            beside = [self.way[-2].station, self.way[1].station]
        return Point(*point, 0, 0, self._station_tracks(position, beside, (self.direction, onward), True), True)

    def _station_tracks(
        self, position: int, neighbours: list[str], directions: tuple[Direction, ...], arriving: bool
    ) -> tuple[int, ...]:
        """The tracks for a train that arrives from the first neighbour, or else leaves towards it."""
        here, stop = self.way[position]
        station = self.railway.stations[here]
        carries_passengers = any(self.railway.seats(c) for c in self.line.compositions or ("",))
        tracks = [
            number
            for number, track in enumerate(station.named_tracks, start=1)
            if (track.platform or not (stop and carries_passengers))
            and (track.reaches is None or track.reaches.issuperset(neighbours))
        ]
        if not station.named_tracks:
            tracks = list(range(1, station.tracks + 1))
        section = self.railway.section(here, neighbours[0])
        forward = (section.end if arriving else section.start) == here
        pinned = [p.track for p in self.pins if (p.station, p.neighbour) == (here, "") and p.direction in directions]
        return self._choose(2 * position, tracks, forward, pinned)

    def _choose(self, stage: int, tracks: list[int], forward: bool, pinned: list[int]) -> tuple[int, ...]:
        tracks = [track for track in tracks if all(track == pin for pin in pinned)]
        if self.rules.routing == "fixed" and not self.stages[stage].microscopic:
            return tuple(tracks[:1] if forward else tracks[-1:])
        return tuple(tracks)

    def _leg(self, position: int) -> Leg:
        start, end, stage = self.way[position], self.way[position + 1], 2 * position + 1
        section = self.railway.section(start.station, end.station)
        forward = section.start == start.station
        losses = (start, self.category.start_s), (end, self.category.stop_s)
        technical = self._run_s(section, start.station, end.station) + sum(s for point, s in losses if point.stop)
        least, pays = self._up(technical * (1 + self.rules.supplement)), self.rules.passing_waits == "stop"
        start_loss, stop_loss = (self._up(seconds) if pays and not point.stop else 0 for point, seconds in losses)
        uses = section.track_directions or ("both",) * section.tracks
        tracks = [n for n, use in enumerate(uses, start=1) if use in ("both", "forward" if forward else "backward")]
        pinned = [
            p.track for p in self.pins if {p.station, p.neighbour} == {*section.key} and p.direction == self.direction
        ]
        most = least + max(self._slack(self.rules.run_slack_s, 1.3 * least), start_loss + stop_loss)
        chosen = self._choose(stage, tracks, forward, pinned)
        leg = Leg(section.key, forward, least, most, chosen, self.stages[stage].microscopic)
        return leg._replace(supplement_s=least - self._up(technical), start_loss_s=start_loss, stop_loss_s=stop_loss)

    def _run_s(self, section: Section, start: str, end: str) -> float:
        for category, line in (("", self.line.id), (self.line.category, "")):
            if (start, end, category, line) in self.running:
                return self.running[start, end, category, line]
        general = self.running.get((start, end, "", ""), section.run_s)
        if general is not None:
            return general * self.category.run_factor
        if self.category.speed_m_s is None:
            raise MissingRunningTimeError(section)
        return section.length_km * 1000 / self.category.speed_m_s


class MissingRunningTimeError(LookupError):
    """Nothing in the study says how long a line takes on this section."""

    def __init__(self, section: Section) -> None:
        super().__init__(section)
        self.section = section
