"""The least total trip time: the objective of C-MicroRTP, and the one that is left where there is no demand."""

from collections.abc import Callable
from dataclasses import replace

from lpp_ttp.circulation.sequential import shorten_trips
from lpp_ttp.events import EventNetwork, Schedule, to_schedule, to_timetable
from lpp_ttp.model import Answer, Figures
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.orders import meetings, order_arcs
from lpp_ttp.stability.retime import Retimer
from lpp_ttp.timetabling.engines.base import Engine


def with_shortest_trips(
    answer: Answer, network: EventNetwork, schedule: Schedule, new_engine: Callable[[], Engine], deadline: Deadline
) -> Answer:
    """The answer with a timetable whose trips are no longer in all than in `schedule`."""
    trips = [(train.repeats, train.departures[0], train.arrivals[-1]) for train in network.trains]

    def hours(own: Schedule) -> float:
        return sum(runs * (own.times[end] - own.times[start]) for runs, start, end in trips) * network.step_s / 3600

    def retimed(own: Schedule) -> Schedule:
        times = Retimer(network, order_arcs(network, own, meetings(network))).quickest(network.period, deadline)
        found = to_schedule(network, to_timetable(network, replace(own, times=times))) if times else own
        keeps = all(activity.kept(found.times, network.period) for activity in network.activities if not activity.when)
        return min(own, found, key=hours) if keeps else own

    searching = deadline.share(budget.SHORTER_TRIPS)
    best = retimed(shorten_trips(network, retimed(schedule), new_engine, searching))
    least = sum(runs * network.span(start, end)[0] for runs, start, end in trips) * network.step_s / 3600
    figures = Figures(trip_hours=hours(best), trip_hours_before=hours(schedule), trip_bound_hours=least)
    return replace(answer, timetable=to_timetable(network, best), figures=figures)
