"""Translates between the choices and signal times of a schedule, and the passages of a timetable's runs."""

from collections.abc import Mapping

from lpp_ttp.events.network import EventNetwork, Schedule, Train
from lpp_ttp.events.routing import TrainRouting
from lpp_ttp.model import Direction
from lpp_ttp.model.timetable import Passage, Run
from lpp_ttp.routes.itineraries import Anchor, Itinerary


def itineraries_of(train: Train, schedule: Schedule) -> list[Itinerary | None]:
    """Stage by stage, and None where there is no route graph."""
    if not train.choices:
        return [None] * (2 * len(train.course.legs) + 1)
    return [
        stage.itineraries[0 if choice is None else schedule.routes[choice]] if stage.itineraries else None
        for stage, choice in zip(train.course.stages, train.choices, strict=True)
    ]


def passages_of(network: EventNetwork, train: Train, schedule: Schedule, lag: int) -> tuple[Passage, ...]:
    """A train's moves with their times, `lag` steps after the schedule has them."""
    routing = TrainRouting(train, network.events, network.step_s)

    def seconds(stage: int, anchor: Anchor) -> int:
        event, later_s = routing.instant(stage, anchor)
        return (schedule.times[event] + lag) * network.step_s + later_s

    return tuple(
        Passage(move, seconds(stage, entry), seconds(stage, leaving))
        for stage, way in enumerate(itineraries_of(train, schedule))
        for move, entry, leaving in (way.moves if way else ())
    )


def take_routes(
    network: EventNetwork, runs: Mapping[tuple[str, Direction, int], Run], times: list[int]
) -> dict[int, int]:
    """The options that the runs take. It fills in the `times` of the signals, given those of all other events."""
    routes, step = {}, network.step_s
    for train in (train for train in network.trains if train.choices):
        run, routing = runs[train.line, train.direction, train.number], TrainRouting(train, network.events, step)
        exits = {passage.move: passage.exit_s - run.calls[0].departure_s for passage in run.passages}
        for index, (stage, choice) in enumerate(zip(train.course.stages, train.choices, strict=True)):
            if not stage.itineraries:
                continue
            taken = (n for n, way in enumerate(stage.itineraries) if all(move in exits for move, _, _ in way.moves))
            option = max(taken, key=lambda n: len(stage.itineraries[n].moves))
            if choice is not None:
                routes[choice] = option
            start, end = routing.ends(index)
            marked = {anchor.mark: (move, anchor) for move, _, anchor in stage.itineraries[option].moves}
            for event in range(start + 1, end):
                times[event] = times[event - 1] + network.span(event - 1, event)[0]
                if event - start in marked:
                    move, anchor = marked[event - start]
                    times[event] = (
                        times[train.departures[0]] + (exits[move] - routing.instant(index, anchor)[1]) // step
                    )
    for train in network.trains:
        routes |= {choice: int(times[train.departures[at]] > times[train.arrivals[at]]) for at, choice in train.waits}
    for turn in (turn for turn in network.turns if turn.choice is not None):
        onward = (train for train in network.trains if (train.line, train.direction) == (turn.line, turn.onward))
        next_run = next(t for t in onward if (times[t.departures[0]] - times[turn.leaving]) % network.period == 0)
        routes[turn.choice or 0] = next_run.number
    return routes
