"""Candidate lines, rolling stock, and the plan that chooses among them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Direction = Literal["out", "back"]


class RoutePoint(NamedTuple):
    """A point on a route, at which the train stops or passes."""

    station: str
    stop: bool


@dataclass(frozen=True, slots=True)
class Line:
    """A candidate line. `route` holds every point of the way out, passed ones too."""

    id: str
    category: str
    route: tuple[RoutePoint, ...]
    frequencies: tuple[int, ...]
    compositions: tuple[str, ...] = ()
    mandatory: bool = False
    one_way: bool = False
    cost: float = 0

    @property
    def directions(self) -> tuple[Direction, ...]:
        """The directions in which it runs."""
        return ("out",) if self.one_way else ("out", "back")

    @property
    def is_ring(self) -> bool:
        """Whether it ends where it starts."""
        return self.route[0].station == self.route[-1].station

    @property
    def circulates(self) -> bool:
        """Whether its trains come back to where they started, as those of a two-way line or a ring do."""
        return self.is_ring or not self.one_way

    def way(self, direction: Direction) -> tuple[RoutePoint, ...]:
        """Its points in the order of one direction."""
        return self.route if direction == "out" else self.route[::-1]

    def onward(self, direction: Direction) -> Direction | None:
        """The direction in which a train that stays on this line leaves the terminus; None if it cannot."""
        if self.is_ring:
            return direction
        if self.one_way:
            return None
        return "back" if direction == "out" else "out"


@dataclass(frozen=True, slots=True)
class Composition:
    """A kind of train: its seats (0 for freight) and how many units of each type it takes."""

    id: str
    seats: float
    units: tuple[tuple[str, int], ...] = ()
    cost_per_km: float = 0


class Service(NamedTuple):
    """A line at a frequency, with a composition (empty where the line has none)."""

    line: str
    frequency: int
    composition: str = ""


Plan = tuple[Service, ...]
