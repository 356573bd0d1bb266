"""The changes that a remedy is made of. Each speaks of the study as it was given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Plan, Railway, Section
from lpp_ttp.remedies.edits import single_track_sections, with_loop, with_second_track
from lpp_ttp.routes.ways import shortest_way


@dataclass(frozen=True)
class Change(ABC):
    """One step of a remedy. `kind` is the heading under which remedies are searched and listed."""

    kind: ClassVar[str]

    @abstractmethod
    def apply(self, study: Study) -> Study:
        """A copy of the study with this change made."""

    @abstractmethod
    def words(self, railway: Railway) -> str:
        """What a planner would have to do, in lower case and with the names of the unchanged railway."""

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
        """Delete the first row that has these cells."""
        rows = study.rows(self.table)
        del rows[next(n for n, row in enumerate(rows) if all(row.get(k, "") == v for k, v in self.cells))]
        return study.with_rows(**{self.table: rows})

    def words(self, railway: Railway) -> str:
        """Such as "drop the departure window of L at A"."""
        return f"drop {self.name}"


@dataclass(frozen=True)
class Sidings(Change):
    """Sidings at a station, so that a train that ends there can clear its platform."""

    kind = "requirement"
    station: str

    def apply(self, study: Study) -> Study:
        """Set `sidings` in stations.csv."""
        return _with_cells(study, "stations", self.station, sidings="yes")

    def words(self, railway: Railway) -> str:
        """Such as "build sidings at A"."""
        return f"build sidings at {railway.stations[self.station].label}"


@dataclass(frozen=True)
class NoSymmetry(Change):
    """The two directions of a line no longer have to mirror each other."""

    kind = "requirement"

    def apply(self, study: Study) -> Study:
        """Unset the symmetry minute."""
        return study.with_settings({"rules.symmetry_minute": None})

    def words(self, railway: Railway) -> str:
        """The same for every railway."""
        return "drop the symmetry"


@dataclass(frozen=True)
class SecondTrack(Change):
    """Double track on the shortest way between two stations."""

    kind = "second track"
    start: str
    end: str

    def apply(self, study: Study) -> Study:
        """Double its single-track sections, and the one-track stations between them."""
        return with_second_track(study, self.start, self.end)

    def _sections(self, railway: Railway) -> list[Section]:
        return single_track_sections(railway, shortest_way(railway, self.start, self.end))

    def km(self, railway: Railway) -> float:
        """The length of the sections that are single track now."""
        return sum(section.length_km for section in self._sections(railway))

    def covers(self, other: Change, railway: Railway) -> bool:
        """Whether this doubles every section that the other does."""
        return isinstance(other, SecondTrack) and {*other._sections(railway)} <= {*self._sections(railway)}

    def words(self, railway: Railway) -> str:
        """Such as "build a second track between A and B (5.0 km)"."""
        return f"build a second track {_between(railway, self.start, self.end)} ({self.km(railway):.1f} km)"


@dataclass(frozen=True)
class AddedStationTrack(Change):
    """One more track at a station, which makes a halt a passing loop."""

    kind = "loop"
    station: str

    def apply(self, study: Study) -> Study:
        """Raise `tracks` in stations.csv by one."""
        return with_loop(study, self.station)

    def words(self, railway: Railway) -> str:
        """Such as "build a passing loop at A", or "build one more track at A" if it has a loop already."""
        station = railway.stations[self.station]
        return f"build {'a passing loop' if station.tracks == 1 else 'one more track'} at {station.label}"


@dataclass(frozen=True)
class SectionLoop(Change):
    """A new passing loop in the middle of a section. Without its `siding`, it is only a further point to wait at."""

    kind = "loop"
    start: str
    end: str
    siding: bool = True

    def apply(self, study: Study) -> Study:
        """Cut the section in two at a new station."""
        changed = with_loop(study, self.start, self.end)
        if self.siding:
            return changed
        tracks = study.section(self.start, self.end).tracks
        return _with_cells(changed, "stations", list(changed.stations)[-1], tracks=str(tracks))

    def words(self, railway: Railway) -> str:
        """Such as "build a passing loop half-way between A and B"."""
        return f"build a passing loop half-way {_between(railway, self.start, self.end)}"


@dataclass(frozen=True)
class Slack(Change):
    """At least this much slack on every section and at every station."""

    kind = "slack"
    seconds: int

    def apply(self, study: Study) -> Study:
        """Raise whichever of the running and dwell slack is below `seconds`."""
        return study.with_settings({key: self.seconds for key, now in slack_of(study).items() if now < self.seconds})

    def words(self, railway: Railway) -> str:
        """The new slack, and by how much it exceeds the study's."""
        more = self.seconds - min(slack_of(railway).values())
        return f"allow {self.seconds} s of slack on each section and at each station ({more} s more)"

    def replaces(self, other: Change) -> bool:
        """A remedy has only one amount of slack."""
        return isinstance(other, Slack)

    def covers(self, other: Change, railway: Railway) -> bool:
        """More slack allows every timetable that less does."""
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
        """Let the pool offer the frequency, or let the plan do without a mandatory line."""
        line = study.lines[self.line]
        if not self.frequency:
            return _with_cells(study, "lines", line.id, mandatory="no") if line.mandatory else study
        if self.frequency in line.frequencies:
            return study
        frequencies = " ".join(map(str, sorted({*line.frequencies, self.frequency})))
        return _with_cells(study, "lines", line.id, frequencies=frequencies)

    def words(self, railway: Railway) -> str:
        """Such as "lower L to frequency 2", or "do not run L"."""
        if self.frequency:
            return f"lower {self.line} to frequency {self.frequency}"
        mandatory = railway.lines[self.line].mandatory
        return f"do not run the mandatory line {self.line}" if mandatory else f"do not run {self.line}"

    def replaces(self, other: Change) -> bool:
        """A remedy has only one frequency for each line."""
        return isinstance(other, LowerFrequency) and other.line == self.line


def _with_cells(study: Study, table: str, row_id: str, **cells: str) -> Study:
    return study.with_rows(**{table: [row | cells if row["id"] == row_id else row for row in study.rows(table)]})


def _between(railway: Railway, start: str, end: str) -> str:
    return f"between {railway.stations[start].label} and {railway.stations[end].label}"


Changes = tuple[Change, ...]
_ORDER = DroppedRow, Sidings, NoSymmetry, SecondTrack, AddedStationTrack, SectionLoop, Slack, LowerFrequency
"""Rows are dropped and sections doubled before a loop cuts a section in two, and rewrites the rows about it."""


def combined(changes: Changes, *further: Change) -> Changes:
    """The changes with further ones, in the order in which they are applied, so that equal sets compare equal."""
    kept = [change for change in changes if not any(new.replaces(change) for new in further)]
    return tuple(sorted([*kept, *further], key=lambda change: (_ORDER.index(type(change)), repr(change))))


def changed_study(study: Study, changes: Iterable[Change]) -> Study:
    """A copy of the study with the changes made in the order given."""
    for change in changes:
        study = change.apply(study)
    return study


def changed_plan(plan: Plan, changes: Iterable[Change]) -> Plan:
    """The plan at its lowered frequencies, without the lines that no longer run."""
    lowered = {change.line: change.frequency for change in changes if isinstance(change, LowerFrequency)}
    services = (service._replace(frequency=lowered.get(service.line, service.frequency)) for service in plan)
    return tuple(service for service in services if service.frequency)
