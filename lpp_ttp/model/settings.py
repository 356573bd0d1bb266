"""The settings of a study. Field names are the keys of study.toml."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class Rules:
    """The rules of a timetable."""

    headway_s: int = 120
    crossing_s: int = 60
    turnaround_s: int = 300
    transfer_s: int = 120
    reversal_s: int = 0
    slack: Literal["none", "some", "max"] = "max"
    run_slack_s: int | None = None
    dwell_slack_s: int | None = None
    routing: Literal["flexible", "fixed"] = "flexible"
    spacing_tolerance_s: int = 0
    symmetry_minute: float | None = None
    symmetry_tolerance_s: int = 0
    buffer_s: int = 0
    supplement: float = 0
    passing_waits: Literal["free", "stop"] = "free"
    throats: Literal["free", "apart"] = "free"

    @property
    def planned_turnaround_s(self) -> int:
        """The least time between two runs of a train, with the buffer."""
        return self.turnaround_s + self.buffer_s


@dataclass(frozen=True, slots=True)
class LinePlanning:
    """The rules of a line plan."""

    reserve: float = 1.0
    transfer_penalty_s: float = 0
    fleet: Literal["round-trip", "per-departure", "circulation"] = "round-trip"
    objective: Literal["plan", "timetable"] = "plan"
    max_trains_single: int | None = None
    max_trains_double: int | None = None
    max_train_km: float | None = None
    max_cost: float | None = None
    max_detour: float = 0.35


@dataclass(frozen=True, slots=True)
class Category:
    """How a kind of train runs and stops."""

    dwell_s: float = 60
    run_factor: float = 1.0
    speed_m_s: float | None = None
    start_s: float = 0
    stop_s: float = 0


@dataclass(frozen=True, slots=True)
class Settings:
    """All of study.toml."""

    name: str = ""
    period_s: int = 3600
    step_s: int = 20
    rules: Rules = Rules()
    line_planning: LinePlanning = LinePlanning()
    categories: Mapping[str, Category] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)

    def category(self, name: str) -> Category:
        """A category by its name. One that study.toml does not list has the defaults."""
        return self.categories.get(name, Category())

    @property
    def most_wait_s(self) -> int:
        """How long a train may wait at a station beyond its least dwell, unless dwells.csv says otherwise."""
        preset = 0 if self.rules.slack == "none" else max(self.rules.headway_s - self.step_s, 0)
        return (preset if self.rules.dwell_slack_s is None else self.rules.dwell_slack_s) // self.step_s * self.step_s

    def on_grid(self, frequency: int) -> bool:
        """Whether evenly spaced runs at this frequency fall on the time step."""
        return self.period_s % (frequency * self.step_s) == 0
