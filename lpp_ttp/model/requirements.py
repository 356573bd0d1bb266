"""What a particular railway requires beyond the general rules. Each has a `name` for messages."""

from dataclasses import dataclass, fields, replace
from typing import Literal, NamedTuple, Self

from lpp_ttp.model.lines import Direction


class Moment(NamedTuple):
    """The arrival or departure of a line at a position of its way, counted from 0 in its direction."""

    line: str
    direction: Direction
    position: int
    kind: Literal["arrival", "departure"]


@dataclass(frozen=True, slots=True)
class RunningTime:
    """The minimum time from one station to the next, for one line, one category or (both empty) all trains."""

    start: str
    end: str
    run_s: float
    category: str = ""
    line: str = ""


@dataclass(frozen=True, slots=True)
class Dwell:
    """Bounds on the time a train stands at a station, for one line or (empty) all that stop there."""

    name: str
    line: str
    station: str
    min_s: int | None
    max_s: int | None


@dataclass(frozen=True, slots=True)
class Pin:
    """The track a line must take at a station or, with `neighbour`, on the section between the two."""

    name: str
    line: str
    direction: Direction
    station: str
    neighbour: str
    track: int


@dataclass(frozen=True, slots=True)
class Connection:
    """Some run of the second line leaves within these bounds after some run of the first arrives."""

    name: str
    arrival: Moment
    departure: Moment
    min_s: int
    max_s: int


@dataclass(frozen=True, slots=True)
class TimeWindow:
    """Some run arrives or leaves between two times of the period. `latest_s` may lie past its end."""

    name: str
    moment: Moment
    earliest_s: int
    latest_s: int


@dataclass(frozen=True, slots=True)
class JourneyLimit:
    """Bounds on the time that every run takes between two points of its way."""

    name: str
    departure: Moment
    arrival: Moment
    min_s: int
    max_s: int


@dataclass(frozen=True, slots=True)
class Spacing:
    """The trains of several lines leave a station evenly spread, when all of those lines run."""

    name: str
    departures: tuple[Moment, ...]
    tolerance_s: int


@dataclass(frozen=True, slots=True)
class LineRule:
    """A line that may not run with another, or only with it."""

    line: str
    rule: Literal["excludes", "requires"]
    other: str


@dataclass(frozen=True, slots=True)
class Requirements:
    """The named requirements on a timetable. One row of input can make several records with one name."""

    dwells: tuple[Dwell, ...] = ()
    pins: tuple[Pin, ...] = ()
    connections: tuple[Connection, ...] = ()
    windows: tuple[TimeWindow, ...] = ()
    journeys: tuple[JourneyLimit, ...] = ()
    spacings: tuple[Spacing, ...] = ()

    def without(self, name: str) -> Self:
        kept = {kind.name: tuple(r for r in getattr(self, kind.name) if r.name != name) for kind in fields(self)}
        return replace(self, **kept)

    def timing(self, lines: frozenset[str]) -> list[Connection | TimeWindow | JourneyLimit | Spacing]:
        """The requirements on times that bind when just these lines run."""
        return [
            *(c for c in self.connections if {c.arrival.line, c.departure.line} <= lines),
            *(w for w in self.windows if w.moment.line in lines),
            *(j for j in self.journeys if j.departure.line in lines),
            *(s for s in self.spacings if all(m.line in lines for m in s.departures)),
        ]
