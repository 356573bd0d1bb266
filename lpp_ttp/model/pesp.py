"""A plain periodic event scheduling problem, as the public benchmark libraries state it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lpp_ttp.model.answer import Status

TRAVELLED = ("drive", "wait", "change")


class PespActivity(NamedTuple):
    """`kind` is empty where the format has none."""

    id: int
    tail: int
    head: int
    lower: int
    upper: int
    weight: float = 0
    kind: str = ""


class PespDemand(NamedTuple):
    """Passengers by origin and destination stop, and the stop of each departure and arrival event."""

    trips: tuple[tuple[int, int, float], ...]
    departures: Mapping[int, int]
    arrivals: Mapping[int, int]
    change_penalty: float


@dataclass(frozen=True, repr=False)
class PespInstance:
    """`measure` is "weighted_slack", "weighted_duration" or, with `demand`, "travel_time"."""

    name: str
    period: int
    events: tuple[int, ...]
    activities: tuple[PespActivity, ...]
    measure: str = "weighted_slack"
    demand: PespDemand | None = None

    def __repr__(self) -> str:
        return f"<PespInstance {self.name!r}: {len(self.events)} events, {len(self.activities)} activities>"


@dataclass(frozen=True)
class PespAnswer:
    """`times` go by event id. `conflict` has no timetable; if `minimal`, it has one without any one activity."""

    status: Status
    times: Mapping[int, int] | None = field(default=None, repr=False)
    objective: float | None = None
    objective_before: float | None = None
    bound: float | None = None
    first_timetable_s: float | None = None
    conflict: tuple[PespActivity, ...] = ()
    minimal: bool = False
