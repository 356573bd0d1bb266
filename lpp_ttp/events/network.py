"""Events, activities, and what trains occupy: tracks, or at the microscopic level resources.

All times are whole steps. They are not reduced modulo the period: along a train they count on, so a run or a dwell
is a plain difference. Only what joins two trains is periodic.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from lpp_ttp.model import Direction
from lpp_ttp.routes.course import Course
from lpp_ttp.routes.resource_paths import Condition as Condition

ActivityKind = Literal[
    "run",
    "dwell",
    "itinerary",
    "supplement",
    "wait",
    "throat",
    "turn",
    "handover",
    "regularity",
    "connection",
    "window",
    "journey",
    "spacing",
    "symmetry",
    "other",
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
    everything named in `needs` (lines, as a rule) is present, and the routes meet `when`. A late train can save
    `supplement` steps of the lower bound.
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
    when: Condition = ()
    supplement: int = 0

    def lag(self, period: int) -> int:
        """Its shift, in steps."""
        return 0 if self.shift is NO_SHIFT else period * self.shift.numerator // self.shift.denominator

    def kept(self, times: Sequence[int] | Mapping[int, int], period: int) -> bool:
        """Whether these times keep its bounds."""
        slack = times[self.head] + times[self.tail] * (1 if self.mirrored else -1) + self.lag(period) - self.lower
        return 0 <= (slack % (period // self.repeats) if self.repeats else slack) <= self.upper - self.lower


class Place(NamedTuple):
    """A station (one id) or a section (two), with the least gaps between trains on one of its tracks.

    A microscopic place has no gaps of its own. There, a `headway` is a buffer between blocking times.
    """

    stations: tuple[str, ...]
    headway: int
    crossing: int = 0

    @property
    def is_section(self) -> bool:
        """Whether it lies between two stations."""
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


class Hold(NamedTuple):
    """A train blocks a resource once a period if its route meets `when`, from `start_s` after one event to `end_s`
    after another. An `implied` one is only the part of others that no route avoids."""

    resource: str
    place: int
    start: int
    start_s: int
    end: int
    end_s: int
    when: Condition = ()
    implied: bool = False


class Choice(NamedTuple):
    """A train takes one of several itineraries through a stage, takes one of several runs next, or waits."""

    line: str
    options: int


def meets(condition: Condition, routes: Mapping[int, int]) -> bool:
    """Whether the chosen routes meet every part of a condition."""
    return all(routes[choice] in options for choice, options in condition)


Visit = tuple[int, int]
"""One repetition of an occupation: the occupation's index, and which repetition, from 0."""


@dataclass(frozen=True, slots=True)
class Train:
    """One chain of events. It stands for `repeats` evenly spaced runs, the first of which is run `number`.

    The tuples go point by point (`sections` leg by leg) and hold indices of events and occupations. `stations` is
    None where the train has no occupation of its own: at a loose end of a piece, or where it takes over a track
    from the run before it. Microscopic places have no occupations either, and `choices` goes stage by stage: point,
    leg, point. The events between a departure and the next arrival are signals at which the train may wait.
    `waits` has each position at which waiting costs time, with the choice to pass (option 0) or to wait.
    """

    line: str
    direction: Direction
    number: int
    repeats: int
    course: Course
    arrivals: tuple[int, ...]
    departures: tuple[int, ...]
    stations: tuple[int | None, ...]
    sections: tuple[int | None, ...]
    choices: tuple[int | None, ...] = ()
    waits: tuple[tuple[int, int], ...] = ()

    @property
    def calls(self) -> tuple[int, ...]:
        """Its arrivals and departures, in order."""
        return tuple(sorted({*self.arrivals, *self.departures}))

    @property
    def middle(self) -> int:
        """The event with the narrowest range."""
        return self.calls[len(self.course.legs)]


class Turn(NamedTuple):
    """A line's trains stay on their track at a terminus: from one event until they leave in `onward` at another.

    At a microscopic terminus, each run has its own turn and no `occupation`, and `choice` tells the run after run 0.
    """

    line: str
    direction: Direction
    onward: Direction
    arrival: int
    leaving: int
    occupation: int | None = None
    choice: int | None = None


@dataclass(frozen=True, slots=True)
class EventNetwork:
    """A periodic timetabling problem with track choice. An event whose `earliest` equals its `latest` is fixed.

    No route may meet one of the `bars`. Above 1, `stretch` marks a relaxation for periods that much shorter.
    Every gap between two trains includes `buffer_s`, which a late train can use up.
    """

    period: int
    step_s: int
    events: tuple[Event, ...]
    activities: tuple[Activity, ...]
    places: tuple[Place, ...] = ()
    occupations: tuple[Occupation, ...] = ()
    trains: tuple[Train, ...] = ()
    turns: tuple[Turn, ...] = ()
    holds: tuple[Hold, ...] = ()
    choices: tuple[Choice, ...] = ()
    bars: tuple[Condition, ...] = ()
    stretch: Fraction = Fraction(1)
    buffer_s: int = 0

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
    """A solution of an event network: a time for each event, a track for each visit, and an option for each choice."""

    times: tuple[int, ...]
    tracks: dict[Visit, int]
    routes: dict[int, int] = field(default_factory=dict)
