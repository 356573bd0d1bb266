"""Finds a timetable that keeps prescribed orders of trains."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from lpp_ttp.events.network import Activity, Event, EventNetwork, Schedule
from lpp_ttp.model import Conflict, Plan
from lpp_ttp.model.orders import TrainOrder
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.formula import Formula, shrink
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine


def with_orders(network: EventNetwork, orders: Iterable[TrainOrder]) -> EventNetwork:
    """Each train of an order gets an event for the passage of one of its runs, and those follow each other."""
    events, activities, period = list(network.events), list(network.activities), network.period
    trains = {(train.line, train.direction): train for train in network.trains}
    for order in orders:
        first, chain = len(events), len(events) + len(network.trains)
        for rank, (line, direction, position) in enumerate(order.trains):
            train = trains[line, direction]
            passage = (train.arrivals if len(order.place) == 1 else train.departures)[position]
            activities.append(Activity(passage, len(events), 0, 0, repeats=train.repeats, needs=(order.name, line)))
            events.append(Event("", 0, (2 if rank else 1) * period - 1, chain + rank))
        own = range(first, len(events))
        for tail, head in [*pairwise(own), (own[0], own[-1])] if len(own) > 1 else ():
            activities.append(Activity(tail, head, 1, period - 1, needs=(order.name,)))
    return replace(network, events=tuple(events), activities=tuple(activities))


def schedule_in_order(
    network: EventNetwork, plan: Plan, engine: Engine, deadline: Deadline
) -> Schedule | Conflict | None:
    """A schedule of a network with orders, or the lines and orders that have none, or None if the time runs out."""
    formula = Formula(Problem(network), engine)
    outcome = formula.solve(math.inf, deadline)
    if outcome.core is None:
        return outcome.schedule
    parts, minimal = shrink(lambda parts: formula.solve(math.inf, deadline, parts), outcome.core)
    lines = {service.line: service.frequency for service in plan if service.line in parts}
    return Conflict(tuple(lines.items()), requirements=tuple(p for p in parts if p not in lines), minimal=minimal)
