"""Builds the event network of a plan, or of the pieces of its lines within a part of the network."""

import math
from collections.abc import Iterable, Mapping
from itertools import product

from lpp_ttp.events.builder import Builder
from lpp_ttp.events.network import Activity, ActivityKind, Event, EventNetwork, Train, Turn
from lpp_ttp.events.throats import throat_activities
from lpp_ttp.model import Direction, Railway, Service
from lpp_ttp.model.requirements import Moment, NamedRequirement
from lpp_ttp.requirements.registry import kind_of
from lpp_ttp.routes.course import Course
from lpp_ttp.routes.survey import course_of

CLOCK = 0
"""The event at the start of the period."""


def build_network(railway: Railway, plan: Iterable[Service]) -> EventNetwork:
    """The whole timetabling problem of a plan, with every requirement that binds."""
    frequencies = {service.line: service.frequency for service in plan}
    builder = Builder(railway)
    for line, frequency in frequencies.items():
        for direction in railway.lines[line].directions:
            builder.add_runs(line, direction, frequency, course_of(railway, line, direction))
    _RequirementBuilder(builder, frequencies).add_all()
    if railway.settings.rules.throats == "apart":
        builder.activities += throat_activities(builder)
    return builder.network()


def build_piece_network(railway: Railway, pieces: Iterable[tuple[str, int, Course]]) -> EventNetwork:
    """The track rules alone for pieces of courses, each with a label and a frequency: a relaxation of the whole.

    Pieces added at the end leave the indices of all that came before unchanged.
    """
    builder = Builder(railway)
    for label, frequency, piece in pieces:
        builder.add_runs(label, "out", frequency, piece)
    return builder.network()


class _RequirementBuilder:
    """Adds what ties the trains of a plan to each other and to the clock."""

    def __init__(self, builder: Builder, frequencies: Mapping[str, int]) -> None:
        self.builder, self.frequencies = builder, frequencies
        self.up, self.down = builder.up, builder.down

    def add_all(self) -> None:
        """Add the requirements that bind, the turns without sidings, and the symmetry."""
        for requirement in self.builder.railway.requirements.timing(self.frequencies):
            self._require(requirement)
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

    def _require(self, requirement: NamedRequirement) -> None:
        links, name = kind_of(requirement).links, requirement.name
        assert links, "a requirement on moments must say what it asks of them"
        lines = tuple(dict.fromkeys(moment.line for moment in requirement.moments))
        events: dict[Moment | None, int] = {None: CLOCK}
        for kind, start, end, min_s, max_s in links(requirement, self.frequencies, self.builder.railway.settings):
            bounds = self.up(min_s + (self.builder.rules.buffer_s if kind == "connection" else 0)), self.down(max_s)
            if kind == "journey" and start:
                for run in self.builder.runs[end.line, end.direction]:
                    self._add(kind, (_event_of(run, start), _event_of(run, end)), bounds, 0, *lines, name=name)
                continue
            events |= {moment: self._event(moment, lines) for moment in (start, end) if moment and moment not in events}
            repeats = math.lcm(*(self.frequencies[moment.line] for moment in (start, end) if moment))
            self._add(kind, (events[start], events[end]), bounds, repeats, *lines, name=name)

    def _mirror(self, line: str, minute: float) -> None:
        out, back = (self.builder.runs[line, direction][0] for direction in self.builder.railway.lines[line].directions)
        tolerance = self.builder.rules.symmetry_tolerance_s
        bounds = self.up(120 * minute - tolerance), self.down(120 * minute + tolerance)
        for ends in zip(out.calls, back.calls[::-1], strict=True):
            self._add("symmetry", ends, bounds, self.frequencies[line], line, name="symmetry")

    def _turn(self, line: str, direction: Direction) -> None:
        """The train keeps its track until the first run of its line that it can make."""
        builder, frequency = self.builder, self.frequencies[line]
        onward = builder.railway.lines[line].onward(direction)
        assert onward is not None
        runs = builder.runs[line, direction]
        terminus = runs[0].course.points[-1]
        self._event(Moment(line, direction, len(runs[0].course.legs), "arrival"), (line,))
        departure = self._event(Moment(line, onward, 0, "departure"), (line,))
        lower = self.up(builder.rules.planned_turnaround_s)
        upper = lower + builder.period // frequency - 1
        for run in runs if terminus.itineraries else runs[:1]:
            arrival, leaving = run.arrivals[-1], len(builder.events)
            arrived = builder.events[arrival]
            ranges = arrived.earliest + lower, arrived.latest + upper
            builder.events.append(Event(line, *ranges, arrived.chain, arrived.least + lower, arrived.most + upper))
            builder.activities.append(Activity(arrival, leaving, lower, upper, "turn"))
            self._add("handover", (leaving, departure), (0, 0), frequency, line, name="")
            turn = Turn(line, direction, onward, arrival, leaving)
            if terminus.itineraries:
                builder.route(run, leaving)
                turn = turn if run.number else self._keep_platform(turn)
            else:
                place = builder.station(terminus.station)
                turn = turn._replace(occupation=builder.occupy(place, arrival, leaving, frequency, terminus.tracks))
            builder.turns.append(turn)

    def _keep_platform(self, turn: Turn) -> Turn:
        """Each run leaves from where its train arrived. Which run that is depends on the times, so it is a choice."""
        builder = self.builder
        arriving, leaving = builder.runs[turn.line, turn.direction], builder.runs[turn.line, turn.onward]
        choice, ends = builder.choose(turn.line, len(leaving)), (-1, 0)
        stays = [runs[0].course.points[end].itineraries for runs, end in zip((arriving, leaving), ends, strict=True)]
        before, after = ([(way.track, [block.resource for block in way.blocks]) for way in ways] for ways in stays)
        for lead, following in enumerate(leaving):
            when = () if choice is None else ((choice, frozenset([lead])),)
            if when:
                ends = turn.leaving, following.departures[0]
                builder.activities.append(Activity(*ends, 0, 0, "handover", 1, needs=(turn.line,), when=when))
            for run, (option, platform) in product(arriving, enumerate(before)):
                if others := frozenset(n for n, other in enumerate(after) if other != platform):
                    parts = (
                        (run.choices[-1], frozenset([option])),
                        (leaving[(run.number + lead) % len(leaving)].choices[0], others),
                    )
                    builder.bar(turn.line, (*when, *((c, options) for c, options in parts if c is not None)))
        return turn._replace(choice=choice)


def _event_of(train: Train, moment: Moment) -> int:
    return (train.arrivals if moment.kind == "arrival" else train.departures)[moment.position]
