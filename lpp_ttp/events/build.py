"""Builds the event network of a plan, or of the pieces of its lines within a part of the network."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import accumulate, combinations

from lpp_ttp.events.network import Activity, ActivityKind, Event, EventNetwork, Occupation, Place, Train, Turn
from lpp_ttp.model.lines import Direction, Service
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.requirements import Connection, JourneyLimit, Moment, Spacing, TimeWindow
from lpp_ttp.routes.course import Course, course_of

CLOCK = 0
"""The event at the start of the period."""


def build_network(railway: Railway, plan: Iterable[Service]) -> EventNetwork:
    """The whole timetabling problem of a plan, with every requirement that binds."""
    frequencies = {service.line: service.frequency for service in plan}
    builder = _Builder(railway)
    for line, frequency in frequencies.items():
        for direction in railway.lines[line].directions:
            builder.add_runs(line, direction, frequency, course_of(railway, line, direction))
    _Requirer(builder, frequencies).add_all()
    return builder.network()


def build_piece_network(railway: Railway, pieces: Iterable[tuple[str, int, Course]]) -> EventNetwork:
    """The track rules alone for pieces of courses, each with a label and a frequency: a relaxation of the whole.

    Pieces added at the end leave the indices of all that came before unchanged.
    """
    builder = _Builder(railway)
    for label, frequency, piece in pieces:
        builder.add_runs(label, "out", frequency, piece)
    return builder.network()


class _Builder:
    def __init__(self, railway: Railway) -> None:
        self.railway, self.rules = railway, railway.settings.rules
        self.step = railway.settings.step_s
        self.period = railway.settings.period_s // self.step
        self.events = [Event("", 0, 0, -1)]
        self.activities: list[Activity] = []
        self.places: dict[Place, int] = {}
        self.occupations: list[Occupation] = []
        self.trains: list[Train] = []
        self.turns: list[Turn] = []
        self.runs: dict[tuple[str, Direction], list[Train]] = {}

    def network(self) -> EventNetwork:
        parts = tuple(self.places), tuple(self.occupations), tuple(self.trains), tuple(self.turns)
        return EventNetwork(self.period, self.step, tuple(self.events), tuple(self.activities), *parts)

    def up(self, seconds: float) -> int:
        return math.ceil(seconds / self.step - 1e-9)

    def down(self, seconds: float) -> int:
        return math.floor(seconds / self.step + 1e-9)

    def add_runs(self, line: str, direction: Direction, frequency: int, course: Course) -> None:
        """Evenly spaced runs share one chain of events. With a tolerance, each run needs its own."""
        tolerance = self.down(self.rules.spacing_tolerance_s)
        if not tolerance or frequency == 1:
            runs = [self._add_train(line, direction, 0, frequency, course, 0, self.period // frequency - 1)]
        else:
            runs = [self._add_train(line, direction, 0, 1, course, 0, self.period - 1)]
            for number in range(1, frequency):
                due = number * self.period // frequency
                latest = due + self.period - 1 + tolerance
                runs.append(self._add_train(line, direction, number, 1, course, due - tolerance, latest))
                for offset in range(runs[0].arrivals[-1] - runs[0].arrivals[0] + 1):
                    self.keep_regular(runs[0], runs[-1], offset, frequency, tolerance, (line,))
        self.runs[line, direction] = runs

    def keep_regular(
        self, first: Train, run: Train, offset: int, frequency: int, tolerance: int, needs: tuple[str, ...]
    ) -> None:
        """Tie one event of a run, `offset` along its chain, to the same event of run 0."""
        tail, head, shift = first.arrivals[0] + offset, run.arrivals[0] + offset, Fraction(-run.number, frequency)
        self.activities.append(Activity(tail, head, -tolerance, tolerance, "regularity", shift=shift, needs=needs))

    def _add_train(
        self, line: str, direction: Direction, number: int, repeats: int, course: Course, earliest: int, latest: int
    ) -> Train:
        """`earliest` and `latest` bound the middle event, which keeps the ranges of all others narrowest."""
        bounds: list[tuple[ActivityKind, int, int]] = []
        for point, leg in zip(course.points, course.legs, strict=False):
            if bounds:
                bounds.append(("dwell", point.min_s // self.step, point.max_s // self.step))
            bounds.append(("run", leg.min_s // self.step, leg.max_s // self.step))
        least = list(accumulate((lower for _, lower, _ in bounds), initial=0))
        most = list(accumulate((upper for _, _, upper in bounds), initial=0))
        first, middle = len(self.events), len(least) // 2
        for low, high in zip(least, most, strict=True):
            offsets = low - least[middle], high - most[middle]
            self.events.append(Event(line, earliest + min(offsets), latest + max(offsets), len(self.trains), low, high))
        for tail, (kind, lower, upper) in enumerate(bounds, start=first):
            self.activities.append(Activity(tail, tail + 1, lower, upper, kind))

        last = len(self.events) - 1
        arrivals, departures = (first, *range(first + 1, last + 1, 2)), (*range(first, last, 2), last)
        stations: list[int | None] = []
        sections = []
        for position, point in enumerate(course.points):
            held = arrivals[position], departures[position]
            own = point.tracks and not point.turns
            stations.append(self.occupy(self.station(point.station), *held, repeats, point.tracks) if own else None)
            for leg in course.legs[position : position + 1]:
                place = self._section(*leg.section)
                sections.append(self.occupy(place, held[1], held[1] + 1, repeats, leg.tracks, leg.forward))
        train = Train(line, direction, number, repeats, course, arrivals, departures, tuple(stations), tuple(sections))
        self.trains.append(train)
        return train

    def occupy(
        self, place: Place, start: int, end: int, repeats: int, tracks: tuple[int, ...], forward: bool = True
    ) -> int:
        index = self.places.setdefault(place, len(self.places))
        self.occupations.append(Occupation(index, start, end, repeats, tracks, forward))
        return len(self.occupations) - 1

    def station(self, station: str) -> Place:
        return Place((station,), self.up(self.railway.stations[station].headway_s or self.rules.headway_s))

    def _section(self, start: str, end: str) -> Place:
        section = self.railway.sections[start, end]
        crossing = self.rules.crossing_s if section.crossing_s is None else section.crossing_s
        return Place(section.key, self.up(section.headway_s or self.rules.headway_s), self.up(crossing))


class _Requirer:
    """Adds what ties the trains of a plan to each other and to the clock."""

    def __init__(self, builder: _Builder, frequencies: Mapping[str, int]) -> None:
        self.builder, self.frequencies = builder, frequencies
        self.up, self.down = builder.up, builder.down

    def add_all(self) -> None:
        for requirement in self.builder.railway.requirements.timing(frozenset(self.frequencies)):
            match requirement:
                case Connection():
                    self._connect(requirement)
                case TimeWindow():
                    self._hold_window(requirement)
                case JourneyLimit():
                    self._limit_journey(requirement)
                case Spacing():
                    self._space(requirement)
        for (line, direction), runs in self.builder.runs.items():
            if runs[0].course.points[-1].turns:
                self._turn(line, direction)
            if direction == "back" and self.builder.rules.symmetry_minute is not None:
                self._mirror(line, self.builder.rules.symmetry_minute)

    def _event(self, moment: Moment, needs: tuple[str, ...]) -> int:
        """The event of run 0. It stands for every run, because their spacing is made exact there."""
        first, *later = self.builder.runs[moment.line, moment.direction]
        event = _event_of(first, moment)
        for run in later:
            self.builder.keep_regular(first, run, event - first.arrivals[0], len(later) + 1, 0, needs)
        return event

    def _add(
        self, kind: ActivityKind, ends: tuple[int, int], bounds: tuple[int, int], repeats: int, *needs: str, name: str
    ) -> None:
        mirrored = kind == "symmetry"
        self.builder.activities.append(
            Activity(*ends, *bounds, kind, repeats, mirrored=mirrored, needs=needs, name=name)
        )

    def _connect(self, connection: Connection) -> None:
        lines = connection.arrival.line, connection.departure.line
        ends = self._event(connection.arrival, lines), self._event(connection.departure, lines)
        bounds = self.up(connection.min_s), self.down(connection.max_s)
        repeats = math.lcm(*(self.frequencies[line] for line in lines))
        self._add("connection", ends, bounds, repeats, *lines, name=connection.name)

    def _hold_window(self, window: TimeWindow) -> None:
        line = window.moment.line
        ends = CLOCK, self._event(window.moment, (line,))
        bounds = self.up(window.earliest_s), self.down(window.latest_s)
        self._add("window", ends, bounds, self.frequencies[line], line, name=window.name)

    def _limit_journey(self, limit: JourneyLimit) -> None:
        for run in self.builder.runs[limit.departure.line, limit.departure.direction]:
            ends = _event_of(run, limit.departure), _event_of(run, limit.arrival)
            self._add("journey", ends, (self.up(limit.min_s), self.down(limit.max_s)), 0, run.line, name=limit.name)

    def _space(self, spacing: Spacing) -> None:
        lines = tuple(moment.line for moment in spacing.departures)
        events = {moment.line: self._event(moment, lines) for moment in spacing.departures}
        trains = sum(self.frequencies[line] for line in lines)
        for one, other in combinations(lines, 2):
            repeats = math.lcm(self.frequencies[one], self.frequencies[other])
            gap = self.builder.period // max(trains, 2 * repeats) - self.down(spacing.tolerance_s)
            bounds = gap, self.builder.period // repeats - gap
            self._add("spacing", (events[one], events[other]), bounds, repeats, *lines, name=spacing.name)

    def _mirror(self, line: str, minute: float) -> None:
        out, back = (self.builder.runs[line, direction][0] for direction in self.builder.railway.lines[line].directions)
        tolerance = self.builder.rules.symmetry_tolerance_s
        bounds = self.up(120 * minute - tolerance), self.down(120 * minute + tolerance)
        for offset in range(out.arrivals[-1] - out.arrivals[0] + 1):
            ends = out.arrivals[0] + offset, back.arrivals[-1] - offset
            self._add("symmetry", ends, bounds, self.frequencies[line], line, name="symmetry")

    def _turn(self, line: str, direction: Direction) -> None:
        """The train keeps its track until the first run of its line that it can make."""
        builder, frequency = self.builder, self.frequencies[line]
        onward = builder.railway.lines[line].onward(direction)
        assert onward is not None
        course = builder.runs[line, direction][0].course
        arrival = self._event(Moment(line, direction, len(course.legs), "arrival"), (line,))
        departure = self._event(Moment(line, onward, 0, "departure"), (line,))
        lower = self.up(builder.rules.turnaround_s)
        upper = lower + builder.period // frequency - 1
        arrived, leaving = builder.events[arrival], len(builder.events)
        ranges = arrived.earliest + lower, arrived.latest + upper
        builder.events.append(Event(line, *ranges, arrived.chain, arrived.least + lower, arrived.most + upper))
        builder.activities.append(Activity(arrival, leaving, lower, upper, "turn"))
        self._add("handover", (leaving, departure), (0, 0), frequency, line, name="")
        terminus = course.points[-1]
        occupation = builder.occupy(builder.station(terminus.station), arrival, leaving, frequency, terminus.tracks)
        builder.turns.append(Turn(line, direction, onward, occupation))


def _event_of(train: Train, moment: Moment) -> int:
    return (train.arrivals if moment.kind == "arrival" else train.departures)[moment.position]
