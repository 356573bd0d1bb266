"""What a command found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from lpp_ttp.model.lines import Direction, Plan
from lpp_ttp.model.timetable import Conflict, Timetable

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, slots=True)
class Iteration:
    """One plan and its verdict. `conflicts` holds their numbers, from 1; `seconds` counts from the start of the run."""

    number: int
    plan: Plan
    hours: float
    verdict: Literal["timetable", "conflict", "unknown"]
    conflicts: tuple[int, ...]
    best_hours: float | None
    bound_hours: float | None
    planning_s: float
    timetabling_s: float
    seconds: float


class VehicleLink(NamedTuple):
    """The train of one run goes on as another."""

    line: str
    direction: Direction
    run: int
    next_line: str
    next_direction: Direction
    next_run: int
    turnaround_s: int


class Compressed(NamedTuple):
    """A timetable of the plan at the shortest period found."""

    period_s: int
    timetable: Timetable


@dataclass(frozen=True, slots=True)
class Answer:
    """None stands for what was not computed.

    `reasons` says why there is no plan or timetable, and `notes` what else a reader must know, such as what is not
    proved. `figures` are further entries of summary.json, and `tables` further CSV files by their stem.
    """

    status: Status
    plan: Plan | None = None
    timetable: Timetable | None = None
    passenger_hours: float | None = None
    bound_hours: float | None = None
    timetable_hours: float | None = None
    conflicts: tuple[Conflict, ...] = ()
    iterations: tuple[Iteration, ...] = ()
    circulation: tuple[VehicleLink, ...] | None = None
    compressed: Compressed | None = None
    reasons: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)

    @property
    def gap(self) -> float | None:
        """The share of the passenger hours that a better plan could save at most."""
        if self.passenger_hours is None or self.bound_hours is None:
            return None
        return max(0.0, 1 - self.bound_hours / self.passenger_hours) if self.passenger_hours else 0.0
