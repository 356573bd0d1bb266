"""The least total trip time: the objective of C-MicroRTP, and the one that is left where there is no demand."""

from collections.abc import Callable
from dataclasses import replace

from lpp_ttp.circulation.trips import quickest, trip_steps
from lpp_ttp.events import EventNetwork, Schedule, to_timetable
from lpp_ttp.model import Answer, Figures
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import Engine


def with_shortest_trips(
    answer: Answer, network: EventNetwork, schedule: Schedule, new_engine: Callable[[], Engine], deadline: Deadline
) -> Answer:
    """The answer with a timetable whose trips are no longer in all than in `schedule`."""
    best, hours = quickest(network, schedule, new_engine, deadline), network.step_s / 3600
    least = sum(train.repeats * network.span(train.departures[0], train.arrivals[-1])[0] for train in network.trains)
    figures = Figures(
        trip_hours=trip_steps(network, best) * hours,
        trip_hours_before=trip_steps(network, schedule) * hours,
        trip_bound_hours=least * hours,
    )
    return replace(answer, timetable=to_timetable(network, best), figures=figures)
