"""The hour in which the editor shows a train. Files hold only minutes, and the editor works out the hours on loading.

The arithmetic follows release 2.11 step by step, so that a time on the full hour falls on the same side of it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from lpp_ttp.preparation.draft import Record

OTHER_END = {"source": "target", "target": "source"}
Totals = list[tuple[float, float]]
"""The departure and the arrival on each leg, in minutes that count on past the hour."""


class Leg(NamedTuple):
    """A drawn section, travelled from its end `start`."""

    section: Record
    start: str

    @property
    def reversed(self) -> "Leg":
        """The same section, travelled the other way."""
        return Leg(self.section, OTHER_END[self.start])

    def at(self, field: str) -> Any:
        """A field of the end at which it starts, such as "NodeId"."""
        return self.section.get(self.start + field)

    @property
    def place(self) -> tuple[Any, Any]:
        """The node and the port at which it starts."""
        return self.at("NodeId"), self.at("PortId")

    @property
    def travel_field(self) -> str:
        """The field that holds its travel time."""
        return "travelTime" if self.start == "source" else "backwardTravelTime"

    @property
    def minutes(self) -> tuple[float, float, float]:
        """Departure, travel time and arrival."""
        travel = self.section[self.travel_field]
        return self.at("Departure")["time"], travel["time"], self.reversed.at("Arrival")["time"]


def way_back(legs: Sequence[Leg]) -> list[Leg]:
    """The same sections from the other end."""
    return [leg.reversed for leg in reversed(legs)]


def is_left_or_top(node: Record, other: Record) -> bool:
    """Whether a train between these two ends counts its hours from `node`."""
    across, down = (other[axis] - node[axis] for axis in ("positionX", "positionY"))
    return bool(down > 0 if abs(across) < abs(down) else across > 0)


def shown_totals(legs: Sequence[Leg], leads: bool, interval: float, offset: float) -> tuple[Totals, Totals]:
    """The times along the legs and back. The direction that `leads` starts at the offset, and the other mirrors it."""
    if not leads:
        back, out = shown_totals(way_back(legs), True, interval, offset)
        return out, back
    out = _totals(legs, offset)
    whole = math.floor(out[-1][1] / interval) * interval
    mirrored = interval - (out[-1][1] - whole) + whole
    return out, _totals(way_back(legs), math.floor(mirrored / 60) * 60)


def _totals(legs: Sequence[Leg], offset: float) -> Totals:
    totals: Totals = []
    arrived = legs[0].minutes[0]
    clock = arrived + offset
    for leaves, travel, arrives in (leg.minutes for leg in legs):
        start = clock + _until(arrived, leaves)
        clock = start + _until(leaves, arrives) + (travel - travel % 60)
        totals.append((start, clock))
        arrived = arrives
    return totals


def _until(minute: float, later: float) -> float:
    return later + 60 - minute if later < minute else later - minute
