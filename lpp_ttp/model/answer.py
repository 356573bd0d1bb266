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
    def objective(self) -> tuple[float, float] | None:
        """The hours by which the plan was chosen, with their proved bound."""
        hours, bound = self.passenger_hours, self.bound_hours
        if "objective_bound_hours" in self.figures:
            hours, bound = self.timetable_hours, self.figures["objective_bound_hours"]
        return None if hours is None or bound is None else (hours, bound)

    @property
    def gap(self) -> float | None:
        """The share of those hours that a better plan could save at most."""
        if self.objective is None:
            return None
        hours, bound = self.objective
        return max(0.0, 1 - bound / hours) if hours else 0.0
