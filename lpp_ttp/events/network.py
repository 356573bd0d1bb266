"""Events, activities and track occupations.

All times are whole steps. They are not reduced modulo the period: along a train they count on, so a run or a dwell
is a plain difference. Only what joins two trains is periodic.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from lpp_ttp.model.lines import Direction
from lpp_ttp.routes.course import Course

ActivityKind = Literal[
    "run", "dwell", "turn", "handover", "regularity", "connection", "window", "journey", "spacing", "symmetry", "other"
]
NO_SHIFT = Fraction(0)


class Event(NamedTuple):
    """An instant to be timed. If a timetable exists, one exists with each event between its `earliest` and `latest`.

    Events of one `chain` follow each other along one train. `least` and `most` are the sums of the lower and upper
    bounds since the start of the chain.
    """

    line: str
    earliest: int
    latest: int
    chain: int
    least: int = 0
    most: int = 0


class Activity(NamedTuple):
    """Requires lower <= time[head] - time[tail] + (shift + k / repeats) x period <= upper for some whole k.

    With `repeats` 0 there is no k. If `mirrored`, the two times are added instead. The activity binds only while
    everything named in `needs` (lines, as a rule) is present.
    """

    tail: int
    head: int
    lower: int
    upper: int
    kind: ActivityKind = "other"
    repeats: int = 0
    shift: Fraction = NO_SHIFT
    mirrored: bool = False
    needs: tuple[str, ...] = ()
    name: str = ""


class Place(NamedTuple):
    """A station (one id) or a section (two), with the least gaps between trains on one of its tracks."""

    stations: tuple[str, ...]
    headway: int
    crossing: int = 0

    @property
    def is_section(self) -> bool:
        return len(self.stations) == 2


class Occupation(NamedTuple):
    """A train holds one of `tracks` at a place from one event to another, `repeats` times a period, evenly spaced.

    Each repetition chooses its own track. `forward` is the direction of travel on a section.
    """

    place: int
    start: int
    end: int
    repeats: int
    tracks: tuple[int, ...]
    forward: bool = True


Visit = tuple[int, int]
"""One repetition of an occupation: the occupation's index, and which repetition, from 0."""


@dataclass(frozen=True, slots=True)
class Train:
    """One chain of events. It stands for `repeats` evenly spaced runs, the first of which is run `number`.

    The tuples go point by point (`sections` leg by leg) and hold indices of events and occupations. `stations` is
    None where the train has no occupation of its own: at a loose end of a piece, or where it takes over a track
    from the run before it.
    """

    line: str
    direction: Direction
    number: int
    repeats: int
    course: Course
    arrivals: tuple[int, ...]
    departures: tuple[int, ...]
    stations: tuple[int | None, ...]
    sections: tuple[int, ...]


class Turn(NamedTuple):
    """A line's trains stay on their track at a terminus: `occupation` lasts until they leave in `onward`."""

    line: str
    direction: Direction
    onward: Direction
    occupation: int


@dataclass(frozen=True, slots=True)
class EventNetwork:
    """A periodic timetabling problem with track choice. An event whose `earliest` equals its `latest` is fixed."""

    period: int
    step_s: int
    events: tuple[Event, ...]
    activities: tuple[Activity, ...]
    places: tuple[Place, ...] = ()
    occupations: tuple[Occupation, ...] = ()
    trains: tuple[Train, ...] = ()
    turns: tuple[Turn, ...] = ()

    @property
    def floats_freely(self) -> bool:
        """Whether moving all trains by the same time turns a timetable into another within the events' ranges."""

        def ties(activity: Activity) -> bool:
            apart = self.events[activity.tail].chain != self.events[activity.head].chain
            return (
                activity.kind == "window"
                or activity.mirrored
                or (apart and not activity.repeats and activity.kind != "regularity")
            )

        return not any(map(ties, self.activities))

    def span(self, start: int, end: int) -> tuple[int, int]:
        """Bounds on time[end] - time[start] that hold in every timetable within the events' ranges."""
        first, second = self.events[start], self.events[end]
        if first.chain != second.chain:
            return second.earliest - first.latest, second.latest - first.earliest
        least, most = second.least - first.least, second.most - first.most
        return (least, most) if start <= end else (most, least)


@dataclass(frozen=True, slots=True)
class Schedule:
    """A solution of an event network: a time for each event and a track for each visit."""

    times: tuple[int, ...]
    tracks: dict[Visit, int]
