"""The rows of the tables of `invest`, `frontier`, `why_not` and `compare_bans`."""

from typing import NamedTuple


class ProjectRow(NamedTuple):
    """A candidate project. `needed_for` says what the plan could not run without it."""

    id: str
    kind: str
    from_: str
    to: str
    cost: float
    built: bool
    description: str
    needed_for: str


class BottleneckRow(NamedTuple):
    """Lines that clash while `despite` is built and none of `may_end_it`. `stands` says so of the projects chosen."""

    lines: str
    where: str
    despite: str
    may_end_it: str
    stands: bool


class LineChangeRow(NamedTuple):
    """A line that runs before or after a change. A frequency of 0 says that it does not run."""

    line: str
    frequency_before: int
    frequency_after: int
    composition_before: str
    composition_after: str


class FrontierRow(NamedTuple):
    """The best plan within `limit`, the cheapest first. No plan within the limit has fewer than `bound_hours`.

    `hours_saved_per_unit` and `changes` compare with the row before. `result` names the point's folder.
    `vehicles` counts the round trips of each line, as the study's fleet rule does.
    """

    point: int
    limit: float | None
    train_km: float
    cost: float
    vehicles: int
    passenger_hours: float
    bound_hours: float | None
    status: str
    timetable_hours: float | None
    vehicles_in_circulation: int | None
    hours_saved_per_unit: float | None
    changes: str
    result: str


class ObstacleRow(NamedTuple):
    """A conflict or a rule that stands in the way of a line."""

    kind: str
    description: str


class BanRunRow(NamedTuple):
    """One run of the loop. `hours` is empty if it found no plan with a timetable."""

    ban: str
    seed: int
    iterations: int
    seconds: float
    hours: float | None
    bound_hours: float | None
    status: str
    first_timetable_s: float | None


class RecurrenceRow(NamedTuple):
    """A conflict, and how many of the plans hold it that the run with the same seed tried when it banned plans."""

    seed: int
    conflict: int
    lines: str
    where: str
    recurrences: int
