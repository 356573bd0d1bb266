"""A timetable as LinTim's events and activities, with its passengers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

from lpp_ttp.evaluation.assignment import assign
from lpp_ttp.model import Plan, Railway, Run, SectionKey, Timetable
from lpp_ttp.routes.survey import course_of
from lpp_ttp.verify.times import crossing_s, headway_s


class Event(NamedTuple):
    """An arrival or a departure at a position of a run, which is given by its index in the timetable."""

    run: int
    position: int
    kind: str


class Activity(NamedTuple):
    """Bounds on the time from one event to another."""

    kind: str
    start: Event
    end: Event
    min_s: int
    max_s: int
    passengers: float = 0


class _Hold(NamedTuple):
    """A train on a track."""

    start: Event
    end: Event
    min_s: int
    forward: bool = True


class Activities:
    """The activities of one timetable. LinTim has no tracks, so headways keep each train on the one that it has."""

    def __init__(self, railway: Railway, plan: Plan, timetable: Timetable) -> None:
        self.railway, self.timetable, self.period_s = railway, timetable, railway.settings.period_s
        self.frequencies = {service.line: service.frequency for service in plan}
        self.courses = [course_of(railway, run.line, run.direction) for run in timetable]
        self.flows = assign(railway, plan, timetable)
        self.on_board = {
            (index, position): riders
            for index, run in enumerate(timetable)
            for position, riders in enumerate(self._riders(index, run))
        }

    def _riders(self, index: int, run: Run) -> Iterator[float]:
        riders = 0.0
        for position in range(len(run.calls) - 1):
            riders = self.flows.riders.get((index, position), riders)
            yield riders

    def _staying(self, run: int, position: int) -> float:
        if not self.timetable[run].calls[position].stop:
            return self.on_board[run, position]
        return self.flows.staying.get((run, position), 0)

    def events(self) -> Iterator[tuple[Event, int, float]]:
        """Each event with its time, and the passengers who get on or off."""
        for index, run in enumerate(self.timetable):
            for position, (start, end) in enumerate(pairwise(run.calls)):
                riders = self.on_board[index, position]
                boarding, alighting = (riders - self._staying(index, at) for at in (position, position + 1))
                yield Event(index, position, "departure"), start.departure_s, max(0, boarding)
                yield Event(index, position + 1, "arrival"), end.arrival_s, max(0, alighting)

    def loads(self) -> Counter[tuple[SectionKey, bool]]:
        """The passengers on each section, forward and backward."""
        loads = Counter[tuple[SectionKey, bool]]()
        for (index, position), riders in self.on_board.items():
            leg = self.courses[index].legs[position]
            loads.update({(leg.section, leg.forward): riders})
        return loads

    def __iter__(self) -> Iterator[Activity]:
        # LinTim refuses a drive, a wait or a sync that is listed after a change or a headway.
        yield from self._along_runs()
        yield from self._between_repeats()
        yield from self._changes()
        yield from self._on_sections()
        yield from self._at_stations()

    def _along_runs(self) -> Iterator[Activity]:
        for index, course in enumerate(self.courses):
            for position, (point, leg) in enumerate(zip(course.points, course.legs, strict=False)):
                leaves = Event(index, position, "departure")
                if position:
                    staying = self._staying(index, position)
                    yield Activity("wait", Event(index, position, "arrival"), leaves, point.min_s, point.max_s, staying)
                reaches, riders = Event(index, position + 1, "arrival"), self.on_board[index, position]
                yield Activity("drive", leaves, reaches, leg.min_s, leg.max_s, riders)

    def _between_repeats(self) -> Iterator[Activity]:
        indices = {(run.line, run.direction, run.number): index for index, run in enumerate(self.timetable)}
        # Each run may be this far from its even place, and so two runs twice as far from each other.
        tolerance_s = 2 * self.railway.settings.rules.spacing_tolerance_s
        for (line, direction, number), index in indices.items():
            interval_s = self.period_s // self.frequencies[line]
            for position in range(len(self.courses[index].legs) if number else 0):
                start, end = (
                    Event(run, position, "departure") for run in (indices[line, direction, number - 1], index)
                )
                yield Activity("sync", start, end, max(0, interval_s - tolerance_s), interval_s + tolerance_s)

    def _changes(self) -> Iterator[Activity]:
        """All changes between two lines, and those within one line that somebody makes."""
        made = {(change.arrival, change.departure): change.passengers for change in self.flows.changes}
        arrivals, departures = defaultdict(list), defaultdict(list)
        for index, run in enumerate(self.timetable):
            stops = [(position, call.station) for position, call in enumerate(run.calls) if call.stop]
            for (here, start), (there, end) in pairwise(stops):
                departures[start].append((index, here))
                arrivals[end].append((index, there))
        for station in (station.id for station in self.railway.stations.values() if station.transfer):
            least_s = self.railway.transfer_s(station)
            for feeder, onward in product(arrivals[station], departures[station]):
                passengers = made.get((feeder, onward), 0)
                if passengers or self.timetable[feeder[0]].line != self.timetable[onward[0]].line:
                    events = Event(*feeder, "arrival"), Event(*onward, "departure")
                    yield Activity("change", *events, least_s, least_s + self.period_s - 1, passengers)

    def _on_sections(self) -> Iterator[Activity]:
        tracks = defaultdict(list)
        for index, (run, course) in enumerate(zip(self.timetable, self.courses, strict=True)):
            for position, leg in enumerate(course.legs):
                if not leg.microscopic:
                    events = Event(index, position, "departure"), Event(index, position + 1, "arrival")
                    tracks[leg.section, run.calls[position].section_track].append(
                        _Hold(*events, leg.min_s, leg.forward)
                    )
        for (key, _), holds in tracks.items():
            section = self.railway.sections[key]
            following_s = headway_s(self.railway, section.headway_s)
            for one, other in combinations(holds, 2):
                if one.forward != other.forward:
                    yield from self._in_turn(one, other, crossing_s(self.railway, section))
                elif one.start.run != other.start.run:
                    for events in ((one.start, other.start), (one.end, other.end)):
                        yield Activity("headway", *events, following_s, self.period_s - following_s)

    def _at_stations(self) -> Iterator[Activity]:
        tracks = defaultdict(list)
        for index, (run, course) in enumerate(zip(self.timetable, self.courses, strict=True)):
            for position, (call, point) in enumerate(zip(run.calls, course.points, strict=True)):
                if not point.itineraries and not point.turns:
                    start = Event(index, position, "arrival" if position else "departure")
                    end = Event(index, position, "departure" if position < len(course.legs) else "arrival")
                    tracks[call.station, call.station_track].append(_Hold(start, end, point.min_s))
        for (station, _), holds in tracks.items():
            for one, other in combinations(holds, 2):
                yield from self._in_turn(one, other, headway_s(self.railway, self.railway.stations[station].headway_s))

    def _in_turn(self, one: _Hold, other: _Hold, gap_s: int) -> Iterator[Activity]:
        """Each of two trains takes the track only after the other has left it."""
        if one.start.run != other.start.run:
            most_s = self.period_s - gap_s - one.min_s - other.min_s
            for first, second in permutations((one, other)):
                yield Activity("headway", first.end, second.start, gap_s, most_s)
