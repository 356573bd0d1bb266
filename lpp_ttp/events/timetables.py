"""Translates between the schedule of an event network and the timetable a planner reads."""

from lpp_ttp.events.network import EventNetwork, Schedule, Train, Turn, Visit
from lpp_ttp.events.passages import itineraries_of, passages_of, take_routes
from lpp_ttp.model import Call, Direction, Run, Timetable


def to_timetable(network: EventNetwork, schedule: Schedule) -> Timetable:
    """The runs of a schedule. Run 0 of each line and direction is moved to leave as early in the period as it can."""
    times, step, period = schedule.times, network.step_s, network.period
    first = _first_runs(network)
    runs = []
    for train in network.trains:
        cycle = period // train.repeats
        skipped = times[first[train.line, train.direction].departures[0]] // cycle
        ways = itineraries_of(train, schedule)
        for run in range(train.repeats):
            repetition, lag = (run - skipped) % train.repeats, (run - skipped) * cycle
            stations = _station_visits(network, first, train, repetition, times)
            sections = [None if held is None else (held, repetition) for held in train.sections]
            tracks = [
                schedule.tracks[visit] if visit else (way and way.track) or stage.tracks[0]
                for visit, way, stage in zip(_interleaved(stations, sections), ways, train.course.stages, strict=True)
            ]
            calls = tuple(
                Call(
                    point.station,
                    (times[train.arrivals[i]] + lag) * step,
                    (times[train.departures[i]] + lag) * step,
                    point.stop,
                    tracks[2 * i],
                    tracks[2 * i + 1] if i < len(sections) else None,
                )
                for i, point in enumerate(train.course.points)
            )
            runs.append(
                Run(train.line, train.direction, train.number + run, calls, passages_of(network, train, schedule, lag))
            )
    return tuple(runs)


def to_schedule(network: EventNetwork, timetable: Timetable) -> Schedule:
    """The schedule of a timetable that has all the runs of the network, with each time within its event's range."""
    runs = {(run.line, run.direction, run.number): run for run in timetable}
    first = _first_runs(network)
    times, skipped = [0] * len(network.events), {}
    for key, train in first.items():
        calls = runs[(*key, 0)].calls
        middle = calls[len(calls) // 2].arrival_s if len(calls) % 2 == 0 else calls[len(calls) // 2].departure_s
        skipped[key] = middle // network.step_s // (network.period // train.repeats)
    for train in network.trains:
        lag = skipped[train.line, train.direction] * network.period // train.repeats
        for i, call in enumerate(runs[train.line, train.direction, train.number].calls):
            times[train.arrivals[i]] = call.arrival_s // network.step_s - lag
            times[train.departures[i]] = call.departure_s // network.step_s - lag
    for turn in network.turns:
        least, most = network.span(turn.arrival, turn.leaving)
        leaves = times[first[turn.line, turn.onward].departures[0]]
        ready = times[turn.arrival] + least
        times[turn.leaving] = ready + (leaves - ready) % (most - least + 1)

    tracks: dict[Visit, int] = {}
    for train in network.trains:
        for run in range(train.repeats):
            repetition = (run + skipped[train.line, train.direction]) % train.repeats
            calls = runs[train.line, train.direction, train.number + run].calls
            for visit, call in zip(_station_visits(network, first, train, repetition, times), calls, strict=True):
                if visit:
                    tracks[visit] = call.station_track
            for occupation, call in zip(train.sections, calls, strict=False):
                if occupation is not None:
                    tracks[occupation, repetition] = call.section_track or 1
    routes = take_routes(network, runs, times)
    return Schedule(tuple(times), tracks, routes)


def _interleaved(stations: list[Visit | None], sections: list[Visit | None]) -> list[Visit | None]:
    return [stations[0], *(visit for pair in zip(sections, stations[1:], strict=True) for visit in pair)]


def _first_runs(network: EventNetwork) -> dict[tuple[str, Direction], Train]:
    return {(train.line, train.direction): train for train in network.trains if train.number == 0}


def _station_visits(
    network: EventNetwork,
    first: dict[tuple[str, Direction], Train],
    train: Train,
    repetition: int,
    times: tuple[int, ...] | list[int],
) -> list[Visit | None]:
    """The visit that gives a run its track at each station. Where it turns, two runs share one."""

    def turning(position: int) -> Visit | None:
        if train.course.points[position].itineraries:
            return None

        def way(turn: Turn) -> Direction:
            return turn.direction if position else turn.onward

        index = next(t.occupation for t in network.turns if (t.line, way(t)) == (train.line, train.direction))
        assert index is not None
        stay, number = network.occupations[index], train.number + repetition
        if position:
            return index, number
        early = times[first[train.line, train.direction].departures[0]] - times[stay.end]
        return index, (number + early // (network.period // stay.repeats)) % stay.repeats

    return [turning(i) if held is None else (held, repetition) for i, held in enumerate(train.stations)]
