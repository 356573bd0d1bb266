"""The passengers' objective: the least `timetable_hours`."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.events import build_network
from lpp_ttp.events.network import Activity, EventNetwork, Schedule
from lpp_ttp.model import Figures, Plan, Railway, Timetable
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.encoding import SearchEncoding
from lpp_ttp.traveltime.journeys import Journeys, timetable_hours
from lpp_ttp.traveltime.local_search.annealing import SearchOptions, improve
from lpp_ttp.traveltime.problem import Arcs, SearchProblem, Timing, ints
from lpp_ttp.traveltime.routing import evaluate


def optimise(
    railway: Railway,
    plan: Plan,
    network: EventNetwork,
    schedule: Schedule,
    deadline: Deadline,
    options: SearchOptions = SearchOptions(),  # noqa: B008
    sharing: str | None = None,
    on_better: Callable[[Schedule], None] = lambda _: None,
) -> Schedule:
    """A schedule of the network that is at least as good for passengers.

    With a `sharing`, fitting the fleet comes first: the result lacks no more units than `schedule`.
    """
    if deadline.expired or not network.trains:
        return schedule
    fleet = None if sharing is None else Fleet(railway, plan, network, sharing)
    encoding = SearchEncoding(railway, plan, network, schedule, fleet)

    def admit(timing: Timing) -> bool:
        if better := encoding.unfold(timing):
            on_better(better)
        return bool(better)

    best = improve(encoding.problem, encoding.start, deadline, options, admit)
    return schedule if best is encoding.start else encoding.unfold(best) or schedule


def protect(railway: Railway, plan: Plan, network: EventNetwork, schedule: Schedule) -> EventNetwork:
    """The network in which no ride, stay or change that anyone uses may take longer than in this schedule."""
    problem = _passengers_alone(railway, plan, network)
    arcs = problem.arcs
    slacks = arcs.slacks(ints(schedule.times))
    added = []
    for arc in np.flatnonzero(evaluate(problem, slacks)[1]):
        tail, head, lower = int(arcs.tail[arc]), int(arcs.head[arc]), int(arcs.lower[arc])
        lines = tuple(dict.fromkeys(network.events[event].line for event in (tail, head)))
        least, most = network.span(tail, head)
        if (
            head != tail + 1
            or network.events[tail].chain != network.events[head].chain
            or least % network.period != lower
        ):
            added.append(Activity(tail, head, lower, lower + int(slacks[arc]), repeats=1, needs=lines))
        elif least + slacks[arc] < most:
            added.append(Activity(tail, head, least, least + int(slacks[arc]), needs=lines))
    return replace(network, activities=(*network.activities, *added))


def waiting_aboard(railway: Railway, plan: Plan, network: EventNetwork, schedule: Schedule) -> dict[str, float]:
    """The hours that passengers lose aboard at each station and on the way to it, against the least times."""
    problem = _passengers_alone(railway, plan, network)
    arcs, hours = problem.arcs, defaultdict[str, float](float)
    slacks = arcs.slacks(ints(schedule.times))
    lost = slacks * evaluate(problem, slacks)[1] * network.step_s / 3600
    before = np.bincount(arcs.head, lost * (arcs.head == arcs.tail + 1), len(network.events))
    for train in network.trains:
        for point, left, leaves in zip(train.course.points[1:], train.departures, train.departures[1:], strict=False):
            hours[point.station] += float(before[left + 1 : leaves + 1].sum())
    return dict(hours)


def bound_hours(railway: Railway, plan: Plan) -> float:
    """No timetable of the plan has fewer hours: here every run, dwell and change takes its least time."""
    return Journeys(railway, plan, build_network(railway, plan)).least_hours()


def figures(railway: Railway, plan: Plan, first: Timetable) -> Figures:
    """The entries of summary.json, given the timetable before improvement. None if someone cannot travel."""
    before = timetable_hours(railway, plan, first)
    if math.isinf(before):
        return {"timetable_hours_before": None, "timetable_bound_hours": None}
    return {"timetable_hours_before": before, "timetable_bound_hours": bound_hours(railway, plan)}


def _passengers_alone(railway: Railway, plan: Plan, network: EventNetwork) -> SearchProblem:
    journeys = Journeys(railway, plan, network)
    none, weights = np.zeros(len(journeys.rows), np.bool_), np.zeros(len(journeys.rows))
    return SearchProblem(
        network.period, len(network.events), Arcs.of(journeys.rows), none, none, weights, journeys.ways
    )
