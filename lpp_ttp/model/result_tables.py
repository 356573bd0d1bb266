"""Every table that a result can have. A row's fields are its columns, and their types hold in files and DataFrames.

A name that ends in `_s` is in seconds. A closing underscore is no part of a column's name.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from lpp_ttp.model.lines import Direction


class TimetableRow(NamedTuple):
    """A run at one point of its way. The track has a name only where the study names tracks."""

    line: str
    direction: Direction
    run: int
    station: str
    arrival_s: int
    departure_s: int
    stop: bool
    station_track: int
    section_track: int | None = None
    station_track_name: str = ""


class RoutingRow(NamedTuple):
    """A run on one move of its route graph."""

    line: str
    direction: Direction
    run: int
    move: str
    entry_s: int
    exit_s: int
    resources: str = ""


class ConflictRow(NamedTuple):
    """One line of a conflict. Lists are JSON, so that any id reads back, but `units` has spaces between."""

    conflict: int
    line: str
    frequency: int
    where: str = ""
    minimal: bool = False
    requirements: str = ""
    sections: str = ""
    units: str = ""
    cure: str = ""


class IterationRow(NamedTuple):
    """A plan that the loop tried. `objective` is its passenger hours, and `conflicts` lists their numbers."""

    iteration: int
    plan: str
    objective: float
    verdict: str
    conflicts: str = ""
    best_hours: float | None = None
    bound_hours: float | None = None
    planning_s: float = 0
    timetabling_s: float = 0
    seconds: float = 0


class VehicleLink(NamedTuple):
    """The train of one run goes on as another."""

    line: str
    direction: Direction
    run: int
    next_line: str
    next_direction: Direction
    next_run: int
    turnaround_s: int


class AimRow(NamedTuple):
    """What the timetable achieves for one aim, the best found for that aim `alone`, and a proved bound."""

    aim: str
    measure: str
    achieved: float
    alone: float | None
    bound: float | None


class RotationRow(NamedTuple):
    """One run of a rotation. Times count on from the departure of its first run."""

    rotation: int
    vehicles: int
    composition: str
    step: int
    line: str
    direction: Direction
    run: int
    from_: str
    departure_s: int
    to: str
    arrival_s: int
    turnaround_s: int


class UnitNeed(NamedTuple):
    """How many of a unit are needed. `available` is empty where the study sets no limit."""

    unit: str
    needed: int
    available: int | None

    @property
    def missing(self) -> int:
        """How many more are needed than there are."""
        return 0 if self.available is None else max(0, self.needed - self.available)


class BufferRow(NamedTuple):
    """How late any train at a station or on a section can be without holding up the next."""

    place: str
    buffer_s: int


class CircuitRow(NamedTuple):
    """An event of a closed chain of trains, and what takes at least `seconds` from there to the next."""

    step: int
    line: str
    direction: str
    run: int | None
    station: str
    event: str
    kind: str
    seconds: float
    place: str


class CorridorCycleRow(NamedTuple):
    """The shortest cycle of the trains on one corridor alone, and its proved bound."""

    corridor: str
    min_cycle_s: int | None
    min_cycle_bound_s: int


class DelayRow(NamedTuple):
    """A train that is late: in which period, from where to where, by how much at most and at last."""

    line: str
    direction: str
    run: int | None
    period: int
    first_station: str
    last_station: str
    delay_s: float
    last_delay_s: float


class VariantRow(NamedTuple):
    """The shortest cycle with one choice of routing, connections and turnarounds."""

    routing: str
    connections: bool
    turnarounds: str
    max_turnaround_s: int | None
    min_cycle_s: int | None
    min_cycle_bound_s: int | None


class Violation(NamedTuple):
    """A rule that a transferred timetable breaks by `seconds`. The first train is there at `time_s` in the period."""

    kind: str
    line: str
    direction: str
    run: int | None
    other_line: str
    other_direction: str
    other_run: int | None
    place: str
    seconds: int
    time_s: int
    resource: str = ""
    track: int | None = None
    rule: str = ""


class RemedyRow(NamedTuple):
    """Changes to a study. A ranking fills the hours won, and a repair says yes or no in the next two columns."""

    remedy: int
    changes: str
    kind: str
    passenger_hours: float | None
    hours_won: float | None = None
    won_at_least: float | None = None
    won_at_most: float | None = None
    connects_all: str = ""
    minimal: str = ""
    study: str = ""


class JourneyRow(NamedTuple):
    """The quickest way of a demand pair, with the wait for its first train. Both are empty if there is no way."""

    origin: str
    destination: str
    passengers: float
    travel_s: float | None
    changes: int | None


class LoadRow(NamedTuple):
    """A run on one section, if everyone takes the quickest way. `seats` is empty where they are unlimited."""

    line: str
    direction: Direction
    run: int
    from_: str
    to: str
    departure_s: int
    passengers: float
    seats: float | None
    overloaded: bool


class MoveRow(NamedTuple):
    """An arrival or departure that a repair has moved. `move_s` is positive if it is now later."""

    line: str
    direction: Direction
    run: int
    station: str
    event: str
    before_s: int
    after_s: int
    move_s: int


class TrackChangeRow(NamedTuple):
    """A run that a repair has put on another track of a station, or of a section such as "A - B"."""

    line: str
    direction: Direction
    run: int
    place: str
    before: int
    after: int


class Tables(TypedDict, total=False):
    """The tables that only some commands compute, by the names of their files."""

    aims: Sequence[AimRow]
    rotations: Sequence[RotationRow]
    fleet: Sequence[UnitNeed]
    buffers: Sequence[BufferRow]
    recovery_circuit: Sequence[CircuitRow]
    critical_circuit: Sequence[CircuitRow]
    corridor_cycles: Sequence[CorridorCycleRow]
    delays: Sequence[DelayRow]
    variants: Sequence[VariantRow]
    violations: Sequence[Violation]
    remedies: Sequence[RemedyRow]
    journeys: Sequence[JourneyRow]
    loads: Sequence[LoadRow]
    moves: Sequence[MoveRow]
    track_changes: Sequence[TrackChangeRow]


DERIVED_TABLES = ("journeys", "loads")
"""They follow from the timetable, so they are written for other programs and never read back."""
