"""Finds a first timetable of a plain periodic event scheduling problem, or activities that rule one out."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from lpp_ttp.events.network import Activity, Event, EventNetwork
from lpp_ttp.model.pesp import PespActivity, PespAnswer, PespInstance
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome, shrink
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine


def first_timetable(instance: PespInstance, new_engine: Callable[[], Engine], deadline: Deadline) -> PespAnswer:
    """Any timetable of an instance, or a conflict among its activities."""
    period = instance.period
    knot, loose = _peel([a for a in instance.activities if a.upper - a.lower < period - 1])
    network, events = _network(knot, period, named=False)
    outcome = Formula(Problem(network), new_engine()).solve(math.inf, deadline) if knot else None
    if outcome and outcome.undecided:
        return PespAnswer("unknown")
    if outcome and outcome.schedule is None:
        return _conflict(knot, period, new_engine, deadline)
    times = dict.fromkeys(instance.events, 0)
    if outcome and outcome.schedule:
        times.update(zip(events, outcome.schedule.times, strict=True))
    for event, activity in reversed(loose):
        forth = event == activity.head
        times[event] = (
            times[activity.tail] + activity.lower if forth else times[activity.head] - activity.lower
        ) % period
    return PespAnswer("feasible", times)


def _peel(activities: Sequence[PespActivity]) -> tuple[list[PespActivity], list[tuple[int, PespActivity]]]:
    """An event with one activity can always follow it. Gives the activities left, and those taken with their events."""
    at: dict[int, list[PespActivity]] = defaultdict(list)
    for activity in activities:
        at[activity.tail].append(activity)
        at[activity.head].append(activity)
    loose, ends = [], list(at)
    while ends:
        if len(at[event := ends.pop()]) == 1:
            activity = at[event].pop()
            loose.append((event, activity))
            ends.append(other := activity.tail + activity.head - event)
            at[other].remove(activity)
    gone = {activity for _, activity in loose}
    return [activity for activity in activities if activity not in gone], loose


def _network(activities: Sequence[PespActivity], period: int, named: bool) -> tuple[EventNetwork, list[int]]:
    ids = sorted({event for activity in activities for event in (activity.tail, activity.head)})
    index = {event: position for position, event in enumerate(ids)}
    rules = tuple(
        Activity(index[a.tail], index[a.head], a.lower, a.upper, repeats=1, needs=(str(a.id),) if named else ())
        for a in activities
    )
    return EventNetwork(period, 1, tuple(Event("", 0, period - 1, chain) for chain in index.values()), rules), ids


def _conflict(
    knot: list[PespActivity], period: int, new_engine: Callable[[], Engine], deadline: Deadline
) -> PespAnswer:
    def solver(activities: list[PespActivity]) -> Callable[[list[str]], Outcome]:
        formula = Formula(Problem(_network(activities, period, named=True)[0]), new_engine())
        return lambda parts: formula.solve(math.inf, deadline, parts)

    minimal = False
    if not deadline.expired and (core := solver(knot)([str(a.id) for a in knot]).core):
        kept = set(core)
        knot = _peel([a for a in knot if str(a.id) in kept])[0]
        core, minimal = shrink(solver(knot), [str(a.id) for a in knot])
        kept = set(core)
        knot = [a for a in knot if str(a.id) in kept]
    return PespAnswer("infeasible", conflict=tuple(knot), minimal=minimal)
