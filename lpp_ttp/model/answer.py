"""What a command found."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from lpp_ttp.model.figures import Figures
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.result_tables import Tables, VehicleLink
from lpp_ttp.model.timetable import Conflict, Timetable

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
IterationVerdict = Literal["timetable", "conflict", "unknown"]


@dataclass(frozen=True, slots=True)
class Iteration:
    """One plan and its verdict. `conflicts` holds their numbers, from 1; `seconds` counts from the start of the run."""

    number: int
    plan: Plan
    hours: float
    verdict: IterationVerdict
    conflicts: tuple[int, ...]
    best_hours: float | None
    bound_hours: float | None
    planning_s: float
    timetabling_s: float
    seconds: float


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
    figures: Figures = field(default_factory=lambda: Figures())
    tables: Tables = field(default_factory=lambda: Tables())

    def extended(self, figures: Figures | None = None, tables: Tables | None = None, notes: Iterable[str] = ()) -> Self:
        """A copy with further figures, tables and notes."""
        figures, tables = self.figures | (figures or {}), self.tables | (tables or {})
        return replace(self, figures=figures, tables=tables, notes=(*self.notes, *notes))

    @property
    def gap(self) -> float | None:
        """The share of the passenger hours that a better plan could save at most."""
        if self.passenger_hours is None or self.bound_hours is None:
            return None
        return max(0.0, 1 - self.bound_hours / self.passenger_hours) if self.passenger_hours else 0.0
