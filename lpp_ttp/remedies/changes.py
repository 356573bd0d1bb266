"""The changes that a remedy is made of. Each speaks of the study as it was given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Plan, Railway, Section
from lpp_ttp.remedies.edits import with_loop, with_second_track
from lpp_ttp.routes.ways import shortest_way


@dataclass(frozen=True)
class Change(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def apply(self, study: Study) -> Study: ...

    @abstractmethod
    def words(self, railway: Railway) -> str: ...

    def replaces(self, other: "Change") -> bool:
        """Whether this is a further step of the same change."""
        return self == other

    def covers(self, other: "Change", railway: Railway) -> bool:
        """Whether this does all that the other does."""
        return self == other


@dataclass(frozen=True)
class DroppedRow(Change):
    """A requirement, by its row in one of the study's tables."""

    kind = "requirement"
    name: str
    table: str
    cells: tuple[tuple[str, str], ...]

    def apply(self, study: Study) -> Study:
        rows = study.rows(self.table)
        del rows[next(n for n, row in enumerate(rows) if all(row.get(k, "") == v for k, v in self.cells))]
        return study.with_rows(**{self.table: rows})

    def words(self, railway: Railway) -> str:
        return f"drop {self.name}"


@dataclass(frozen=True)
class Sidings(Change):
    kind = "requirement"
    station: str

    def apply(self, study: Study) -> Study:
        rows = study.rows("stations")
        return study.with_rows(
            stations=[row | {"sidings": "yes"} if row["id"] == self.station else row for row in rows]
        )

    def words(self, railway: Railway) -> str:
        return f"build sidings at {railway.stations[self.station].label}"


@dataclass(frozen=True)
class NoSymmetry(Change):
    kind = "requirement"

    def apply(self, study: Study) -> Study:
        return study.with_settings({"rules.symmetry_minute": None})

    def words(self, railway: Railway) -> str:
        return "drop the symmetry"


@dataclass(frozen=True)
class SecondTrack(Change):
    kind = "second track"
    start: str
    end: str

    def apply(self, study: Study) -> Study:
        return with_second_track(study, self.start, self.end)

    def _sections(self, railway: Railway) -> list[Section]:
        sections = (railway.section(*pair) for pair in pairwise(shortest_way(railway, self.start, self.end)))
        return [section for section in sections if section.tracks == 1]

    def km(self, railway: Railway) -> float:
        return sum(section.length_km for section in self._sections(railway))

    def covers(self, other: Change, railway: Railway) -> bool:
        return isinstance(other, SecondTrack) and {*other._sections(railway)} <= {*self._sections(railway)}

    def words(self, railway: Railway) -> str:
        start, end = railway.stations[self.start].label, railway.stations[self.end].label
        return f"build a second track between {start} and {end} ({self.km(railway):.1f} km)"


@dataclass(frozen=True)
class AddedStationTrack(Change):
    kind = "loop"
    station: str

    def apply(self, study: Study) -> Study:
        return with_loop(study, self.station)

    def words(self, railway: Railway) -> str:
        station = railway.stations[self.station]
        return f"build {'a passing loop' if station.tracks == 1 else 'one more track'} at {station.label}"


@dataclass(frozen=True)
class SectionLoop(Change):
    kind = "loop"
    start: str
    end: str

    def apply(self, study: Study) -> Study:
        return with_loop(study, self.start, self.end)

    def words(self, railway: Railway) -> str:
        start, end = railway.stations[self.start].label, railway.stations[self.end].label
        return f"build a passing loop half-way between {start} and {end}"


@dataclass(frozen=True)
class Slack(Change):
    """At least this much slack on every section and at every station."""

    kind = "slack"
    seconds: int

    def apply(self, study: Study) -> Study:
        return study.with_settings({key: self.seconds for key, now in slack_of(study).items() if now < self.seconds})

    def words(self, railway: Railway) -> str:
        more = self.seconds - min(slack_of(railway).values())
        return f"allow {self.seconds} s of slack on each section and at each station ({more} s more)"

    def replaces(self, other: Change) -> bool:
        return isinstance(other, Slack)

    def covers(self, other: Change, railway: Railway) -> bool:
        return isinstance(other, Slack) and other.seconds <= self.seconds


def slack_of(railway: Railway) -> dict[str, int]:
    """The most slack that a train has now, by the key of its setting."""
    rules, step = railway.settings.rules, railway.settings.step_s
    preset = 0 if rules.slack == "none" else max(rules.headway_s - step, 0)
    given = {"rules.run_slack_s": rules.run_slack_s, "rules.dwell_slack_s": rules.dwell_slack_s}
    return {key: (preset if seconds is None else seconds) // step * step for key, seconds in given.items()}


@dataclass(frozen=True)
class LowerFrequency(Change):
    """A change of the plan, where 0 takes the line out. The study changes only if its pool would forbid that."""

    kind = "frequency"
    line: str
    frequency: int

    def apply(self, study: Study) -> Study:
        line, cells = study.lines[self.line], {}
        if self.frequency and self.frequency not in line.frequencies:
            cells["frequencies"] = " ".join(map(str, sorted({*line.frequencies, self.frequency})))
        if not self.frequency and line.mandatory:
            cells["mandatory"] = "no"
        rows = [row | cells if row["id"] == self.line else row for row in study.rows("lines")]
        return study.with_rows(lines=rows) if cells else study

    def words(self, railway: Railway) -> str:
        if self.frequency:
            return f"lower {self.line} to frequency {self.frequency}"
        return f"do not run {'the mandatory line ' * railway.lines[self.line].mandatory}{self.line}"

    def replaces(self, other: Change) -> bool:
        return isinstance(other, LowerFrequency) and other.line == self.line


Changes = tuple[Change, ...]
_ORDER: list[type[Change]] = [
    DroppedRow,
    Sidings,
    NoSymmetry,
    SecondTrack,
    AddedStationTrack,
    SectionLoop,
    Slack,
    LowerFrequency,
]
"""Rows are dropped and sections doubled before a loop cuts a section in two, and rewrites the rows about it."""


def combined(changes: Changes, *further: Change) -> Changes:
    """In the order in which they are applied, so that equal sets compare equal."""
    kept = [change for change in changes if not any(new.replaces(change) for new in further)]
    return tuple(sorted([*kept, *further], key=lambda change: (_ORDER.index(type(change)), repr(change))))


def changed_study(study: Study, changes: Iterable[Change]) -> Study:
    for change in changes:
        study = change.apply(study)
    return study


def changed_plan(plan: Plan, changes: Iterable[Change]) -> Plan:
    lowered = {change.line: change.frequency for change in changes if isinstance(change, LowerFrequency)}
    services = (service._replace(frequency=lowered.get(service.line, service.frequency)) for service in plan)
    return tuple(service for service in services if service.frequency)
