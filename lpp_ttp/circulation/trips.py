"""Shortens the trains' trips, within whatever a network protects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

from lpp_ttp.circulation.counter import Tally, add_up, new_tally
from lpp_ttp.events import to_schedule, to_timetable
from lpp_ttp.events.network import Activity, EventNetwork, Schedule, Train
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.orders import meetings, order_arcs
from lpp_ttp.stability.retime import Retimer
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

EFFORT = 0.3
REACH = 3
"""One move makes a trip up to this many strides longer or shorter."""


def on_routes_of(network: EventNetwork, schedule: Schedule) -> EventNetwork:
    """The network in which the runs of a line can take only the tracks and routes that they take in this schedule."""
    occupations = tuple(
        held._replace(tracks=tuple(sorted({schedule.tracks[index, run] for run in range(held.repeats)})))
        for index, held in enumerate(network.occupations)
    )
    # Which run a train turns into is a matter of times, not of its route.
    others = [
        ((choice, frozenset(range(network.choices[choice].options)) - {schedule.routes[choice]}),)
        for train in network.trains
        for choice in train.choices
        if choice is not None
    ]
    return replace(network, occupations=occupations, bars=(*network.bars, *others))


def trip_steps(network: EventNetwork, schedule: Schedule) -> int:
    """The time of all runs from their first station to their last."""
    return sum(t.repeats * (schedule.times[t.arrivals[-1]] - schedule.times[t.departures[0]]) for t in network.trains)


def quickest(
    network: EventNetwork, schedule: Schedule, new_engine: Callable[[], Engine], deadline: Deadline
) -> Schedule:
    """The quickest times in the present order of trains, then other orders, then the quickest times in those."""
    searching = deadline.share(budget.SHORTER_TRIPS)
    schedule = _in_same_order(network, schedule, deadline)
    reordered = shorten_trips(network, schedule, new_engine, searching)
    return schedule if reordered is schedule else _in_same_order(network, reordered, deadline)


def _in_same_order(network: EventNetwork, schedule: Schedule, deadline: Deadline) -> Schedule:
    if deadline.expired or not any(_spare(network, train, schedule) for train in network.trains):
        return schedule
    times = Retimer(network, order_arcs(network, schedule, meetings(network))).quickest(network.period, deadline)
    found = to_schedule(network, to_timetable(network, replace(schedule, times=times))) if times else schedule
    keeps = all(activity.kept(found.times, network.period) for activity in network.activities if not activity.when)
    return found if keeps and trip_steps(network, found) < trip_steps(network, schedule) else schedule


def shorten_trips(
    network: EventNetwork, schedule: Schedule, new_engine: Callable[[], Engine], deadline: Deadline
) -> Schedule:
    """Lower the total trip time of all runs until retiming no line, and no two that meet, lowers it further."""
    if deadline.expired:
        return schedule
    problem = Problem(network)
    meeting = map(sorted, problem.lines_by_place)
    pairs = sorted({pair for lines in meeting for pair in combinations(lines, 2)})
    groups: list[tuple[str, ...]] = [*dict.fromkeys((train.line,) for train in network.trains), *pairs]
    in_vain = turn = 0
    while in_vain < len(groups) and not deadline.expired:
        better = _retime(problem, schedule, groups[turn % len(groups)], new_engine, deadline)
        schedule, in_vain, turn = better, in_vain + 1 if better is schedule else 1, turn + 1
    return schedule


def _spare(network: EventNetwork, train: Train, schedule: Schedule) -> int:
    start, end = train.departures[0], train.arrivals[-1]
    return schedule.times[end] - schedule.times[start] - network.span(start, end)[0]


def _retime(
    problem: Problem, schedule: Schedule, lines: Sequence[str], new_engine: Callable[[], Engine], deadline: Deadline
) -> Schedule:
    """Save a stride at a time, and halve the stride when that fails."""
    network, times = problem.network, dict(enumerate(schedule.times))
    trains = [train for train in network.trains if train.line in lines]
    if not (stride := max(_spare(network, train, schedule) for train in trains)):
        return schedule
    held = {event: time for event, time in times.items() if network.events[event].line not in ("", *lines)}
    formula = Formula(problem, engine := new_engine(), held=held, hints=times)
    while stride and not deadline.expired:
        move = engine.new_flag()
        changes = [c for train in trains for c in [_change(formula, train, schedule, stride, move)] * train.repeats]
        outcome = formula.solve(EFFORT, deadline, assume=[move, -add_up(engine, changes, -1).exceeds(engine, -1)])
        engine.add_clause([-move])
        schedule, stride = (outcome.schedule, stride) if outcome.schedule else (schedule, stride // 2)
    return schedule


def _change(formula: Formula, train: Train, schedule: Schedule, stride: int, move: int) -> Tally:
    """How many strides longer the trip of a train gets, rounded up. It binds while the flag `move` is true."""
    engine, start, end = formula.engine, train.departures[0], train.arrivals[-1]
    trip, least = schedule.times[end] - schedule.times[start], formula.network.span(start, end)[0]
    tally = new_tally(engine, -min(REACH, (trip - least) // stride), REACH)
    for strides in range(tally.least, REACH + 1):
        within = engine.new_flag()
        engine.add_clause([-move, tally.exceeds(engine, strides), within])
        formula.require(Activity(start, end, least, trip + strides * stride), within)
    return tally
