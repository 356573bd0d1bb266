"""Judges whether a timetable keeps prescribed orders of trains."""

from collections.abc import Iterable

from lpp_ttp.model import Timetable
from lpp_ttp.model.orders import TrainOrder


def order_faults(orders: Iterable[TrainOrder], timetable: Timetable, period_s: int) -> list[str]:
    """The prescribed orders that a timetable breaks."""
    return [f"the timetable breaks {order.name}" for order in orders if not _keeps(order, timetable, period_s)]


def _keeps(order: TrainOrder, timetable: Timetable, period_s: int) -> bool:
    passages = [
        [
            run.calls[position].arrival_s if len(order.place) == 1 else run.calls[position].departure_s
            for run in timetable
            if (run.line, run.direction) == (line, direction)
        ]
        for line, direction, position in order.trains
    ]
    for first in passages[0]:
        now = first
        for times in passages[1:]:
            now += min(1 + (time - now - 1) % period_s for time in times)
        if now < first + period_s:
            return True
    return False
