"""A timetable with tracks, and the conflict that stands in for one where none exists."""

from dataclasses import dataclass
from typing import NamedTuple

from lpp_ttp.model.infrastructure import SectionKey
from lpp_ttp.model.lines import Direction


class Call(NamedTuple):
    """A train at one point of its way. `section_track` leads to the next point; None at the last."""

    station: str
    arrival_s: int
    departure_s: int
    stop: bool
    station_track: int
    section_track: int | None


class Passage(NamedTuple):
    """A train on one move of its route graph."""

    move: str
    entry_s: int
    exit_s: int


@dataclass(frozen=True, slots=True)
class Run:
    """One train of the period. Times count on past the period's end. It has `passages` where it has a route graph."""

    line: str
    direction: Direction
    number: int
    calls: tuple[Call, ...]
    passages: tuple[Passage, ...] = ()

    def __str__(self) -> str:
        return f"{self.line} {self.direction}, run {self.number}"


Timetable = tuple[Run, ...]


@dataclass(frozen=True, slots=True)
class Conflict:
    """Lines, each with its frequency, that are proved to have no timetable together.

    If `minimal`, they are proved to have one as soon as any is dropped. `sections` is where they clash.
    With `units`, they have no timetable within the fleet of those. `cure` is a change that is proved to end the clash.
    """

    lines: tuple[tuple[str, int], ...]
    sections: tuple[SectionKey, ...] = ()
    where: str = ""
    requirements: tuple[str, ...] = ()
    minimal: bool = False
    units: tuple[str, ...] = ()
    cure: str = ""

    def __str__(self) -> str:
        text = ", ".join(f"{line} x{frequency}" for line, frequency in self.lines)
        if self.where:
            text += f" {self.where}"
        if self.requirements:
            text += f", with {' and '.join(self.requirements)}"
        if self.units:
            text += f", for lack of {' and '.join(self.units)}"
        return text
