"""Whether a timetable keeps connections, windows, journey limits, spacing and symmetry."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch
from itertools import permutations

from lpp_ttp.model import Direction, Railway, Run
from lpp_ttp.model.requirements import Connection, JourneyLimit, Moment, NamedRequirement, Spacing, TimeWindow
from lpp_ttp.verify.times import round_down

Runs = Mapping[tuple[str, Direction], Sequence[Run]]


def requirement_faults(railway: Railway, runs: Runs) -> Iterator[str]:
    """Every requirement on times that these runs break, each line's by direction and in the order of their numbers."""
    period, timed = railway.settings.period_s, list[Moment]()
    for requirement in railway.requirements.timing({line for line, _ in runs}):
        if any((moment.line, moment.direction) not in runs for moment in requirement.moments):
            continue
        if not isinstance(requirement, JourneyLimit):
            timed += requirement.moments
        if not _is_kept(requirement, railway, runs):
            yield f"{requirement.name} is not kept"
    for moment in dict.fromkeys(timed + list(_turning(railway, runs))):
        times = _times(runs, moment)
        if any(time != times[0] + number * period // len(times) for number, time in enumerate(times)):
            station = runs[moment.line, moment.direction][0].calls[moment.position].station
            yield f"{moment.line} {moment.direction}: its {moment.kind}s at {station} must be evenly spaced"
    yield from _symmetry(railway, runs)


@singledispatch
def _is_kept(requirement: NamedRequirement, railway: Railway, runs: Runs) -> bool:
    raise NotImplementedError(f"the verifier cannot judge a {type(requirement).__name__}")


@_is_kept.register
def _keeps_connection(connection: Connection, railway: Railway, runs: Runs) -> bool:
    waits = [b - a for a in _times(runs, connection.arrival) for b in _times(runs, connection.departure)]
    least = connection.min_s + railway.settings.rules.buffer_s
    return any(_within(railway, wait, least, connection.max_s) for wait in waits)


@_is_kept.register
def _keeps_window(window: TimeWindow, railway: Railway, runs: Runs) -> bool:
    return any(_within(railway, time, window.earliest_s, window.latest_s) for time in _times(runs, window.moment))


@_is_kept.register
def _keeps_journey(limit: JourneyLimit, railway: Railway, runs: Runs) -> bool:
    ends = zip(_times(runs, limit.departure), _times(runs, limit.arrival), strict=True)
    return all(limit.min_s <= arrival - departure <= limit.max_s for departure, arrival in ends)


@_is_kept.register
def _keeps_spacing(spacing: Spacing, railway: Railway, runs: Runs) -> bool:
    period, lines = railway.settings.period_s, [_times(runs, moment) for moment in spacing.departures]
    for one, other in permutations(lines, 2):
        even = min(period / sum(map(len, lines)), period / (2 * math.lcm(len(one), len(other))))
        if min((b - a) % period for a in one for b in other) < round_down(railway, even) - spacing.tolerance_s:
            return False
    return True


def _within(railway: Railway, time: float, least: float, most: float) -> bool:
    return least + (time - least) % railway.settings.period_s <= most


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
