"""What a particular railway requires beyond the general rules, as records."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar

from lpp_ttp.model.lines import Direction

EventKind = Literal["arrival", "departure"]


class Moment(NamedTuple):
    """The arrival or departure of a line at a position of its way, counted from 0 in its direction."""

    line: str
    direction: Direction
    position: int
    kind: EventKind


class Requirement:
    """A record from a table of requirements."""


@dataclass(frozen=True)
class NamedRequirement(Requirement):
    """One that a conflict can name. A row of input can make several records with one name."""

    name: str

    @property
    def moments(self) -> tuple[Moment, ...]:
        """The moments that it ties to each other or to the clock. It binds when all their lines run."""
        return ()


@dataclass(frozen=True)
class RunningTime(Requirement):
    """The minimum time from one station to the next, for one line, one category or (both empty) all trains."""

    start: str
    end: str
    run_s: float
    category: str = ""
    line: str = ""


@dataclass(frozen=True)
class Dwell(NamedRequirement):
    """Bounds on the time a train stands at a station, for one line or (empty) all that stop there."""

    line: str
    station: str
    min_s: int | None
    max_s: int | None


@dataclass(frozen=True)
class Pin(NamedRequirement):
    """The track a line must take at a station or, with `neighbour`, on the section between the two."""

    line: str
    direction: Direction
    station: str
    neighbour: str
    track: int


@dataclass(frozen=True)
class Connection(NamedRequirement):
    """Some run of the second line leaves within these bounds after some run of the first arrives."""

    arrival: Moment
    departure: Moment
    min_s: int
    max_s: int

    @property
    def moments(self) -> tuple[Moment, ...]:
        """The feeder's arrival, and the departure."""
        return self.arrival, self.departure


@dataclass(frozen=True)
class TimeWindow(NamedRequirement):
    """Some run arrives or leaves between two times of the period. `latest_s` may lie past its end."""

    moment: Moment
    earliest_s: int
    latest_s: int

    @property
    def moments(self) -> tuple[Moment, ...]:
        """The one that it ties to the clock."""
        return (self.moment,)


@dataclass(frozen=True)
class JourneyLimit(NamedRequirement):
    """Bounds on the time that every run takes between two points of its way."""

    departure: Moment
    arrival: Moment
    min_s: int
    max_s: int

    @property
    def moments(self) -> tuple[Moment, ...]:
        """The two ends of the journey."""
        return self.departure, self.arrival


@dataclass(frozen=True)
class Spacing(NamedRequirement):
    """The trains of several lines leave a station evenly spread, when all of those lines run."""

    departures: tuple[Moment, ...]
    tolerance_s: int

    @property
    def moments(self) -> tuple[Moment, ...]:
        """A departure of each line."""
        return self.departures


@dataclass(frozen=True)
class LineRule(Requirement):
    """A line that may not run with another, or only with it."""

    line: str
    rule: Literal["excludes", "requires"]
    other: str


Kind = TypeVar("Kind", bound=Requirement)


@dataclass(frozen=True)
class Requirements:
    """All the requirements of a railway."""

    records: tuple[Requirement, ...] = ()

    @cached_property
    def _by_kind(self) -> dict[type, list[Any]]:
        by_kind = defaultdict(list)
        for record in self.records:
            for kind in type(record).mro():
                by_kind[kind].append(record)
        return dict(by_kind)

    def of_kind(self, kind: type[Kind]) -> Sequence[Kind]:
        """The records of one class."""
        return self._by_kind.get(kind, ())

    @cached_property
    def _by_place(self) -> dict[tuple[str, ...], list[Any]]:
        by_place = defaultdict[tuple[str, ...], list[Any]](list)
        for time in self.of_kind(RunningTime):
            by_place[time.start, time.end].append(time)
        for dwell in self.of_kind(Dwell):
            by_place[(dwell.station,)].append(dwell)
        return dict(by_place)

    def running_times(self, start: str, end: str) -> Sequence[RunningTime]:
        """Those given from one station to the next."""
        return self._by_place.get((start, end), ())

    def dwells(self, station: str) -> Sequence[Dwell]:
        """Those given at a station."""
        return self._by_place.get((station,), ())

    def without(self, name: str) -> "Requirements":
        """All but the records with this name."""
        return Requirements(tuple(r for r in self.records if not isinstance(r, NamedRequirement) or r.name != name))

    def timing(self, lines: Collection[str]) -> list[NamedRequirement]:
        """The requirements on moments that bind when just these lines run."""
        return [r for r in self.of_kind(NamedRequirement) if r.moments and all(m.line in lines for m in r.moments)]
