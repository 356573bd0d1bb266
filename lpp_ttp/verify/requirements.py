"""Whether a timetable keeps connections, windows, journey limits, spacing and symmetry."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

from lpp_ttp.model.lines import Direction
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.requirements import Moment
from lpp_ttp.model.timetable import Run
from lpp_ttp.verify.times import round_down

Runs = Mapping[tuple[str, Direction], Sequence[Run]]


def requirement_faults(railway: Railway, runs: Runs) -> Iterator[str]:
    period, requirements = railway.settings.period_s, railway.requirements
    timed: list[Moment] = []

    def running(*moments: Moment) -> bool:
        return all((moment.line, moment.direction) in runs for moment in moments)

    def within(time: float, least: float, most: float) -> bool:
        return least + (time - least) % period <= most

    for connection in requirements.connections:
        if running(connection.arrival, connection.departure):
            timed += connection.arrival, connection.departure
            waits = [b - a for a in _times(runs, connection.arrival) for b in _times(runs, connection.departure)]
            if not any(within(wait, connection.min_s, connection.max_s) for wait in waits):
                yield f"{connection.name} is not kept"
    for window in requirements.windows:
        if running(window.moment):
            timed.append(window.moment)
            if not any(within(time, window.earliest_s, window.latest_s) for time in _times(runs, window.moment)):
                yield f"{window.name} is not kept"
    for limit in requirements.journeys:
        if running(limit.departure):
            ends = zip(_times(runs, limit.departure), _times(runs, limit.arrival), strict=True)
            if not all(limit.min_s <= arrival - departure <= limit.max_s for departure, arrival in ends):
                yield f"{limit.name} is not kept"
    for spacing in requirements.spacings:
        if running(*spacing.departures):
            timed += spacing.departures
            lines = [_times(runs, moment) for moment in spacing.departures]
            for one, other in permutations(lines, 2):
                even = min(period / sum(map(len, lines)), period / (2 * math.lcm(len(one), len(other))))
                if min((b - a) % period for a in one for b in other) < round_down(railway, even) - spacing.tolerance_s:
                    yield f"{spacing.name} is not kept"
                    break
    for moment in dict.fromkeys(timed + list(_turning(railway, runs))):
        times = _times(runs, moment)
        if any(time != times[0] + number * period // len(times) for number, time in enumerate(times)):
            station = runs[moment.line, moment.direction][0].calls[moment.position].station
            yield f"{moment.line} {moment.direction}: its {moment.kind}s at {station} must be evenly spaced"
    yield from _symmetry(railway, runs)


def _times(runs: Runs, moment: Moment) -> list[int]:
    calls = [run.calls[moment.position] for run in runs[moment.line, moment.direction]]
    return [call.arrival_s if moment.kind == "arrival" else call.departure_s for call in calls]


def _turning(railway: Railway, runs: Runs) -> Iterator[Moment]:
    for (line, direction), (run, *_) in runs.items():
        onward = railway.lines[line].onward(direction)
        if onward and not railway.stations[run.calls[-1].station].sidings:
            yield Moment(line, direction, len(run.calls) - 1, "arrival")
            yield Moment(line, onward, 0, "departure")


def _symmetry(railway: Railway, runs: Runs) -> Iterator[str]:
    rules = railway.settings.rules
    for line, direction in runs:
        if direction == "back" and rules.symmetry_minute is not None:
            interval = railway.settings.period_s // len(runs[line, "back"])
            for out, back in zip(runs[line, "out"][0].calls, runs[line, "back"][0].calls[::-1], strict=True):
                totals = out.arrival_s + back.departure_s, out.departure_s + back.arrival_s
                errors = [(total - 120 * rules.symmetry_minute) % interval for total in totals]
                if max(min(error, interval - error) for error in errors) > rules.symmetry_tolerance_s + 1e-6:
                    yield f"line {line} is not symmetric at {out.station}"
