"""The least and greatest times that the rules allow a line, worked out apart from the solvers."""

import math

from lpp_ttp.model import Direction, Line, Railway, RoutePoint
from lpp_ttp.model.requirements import Dwell, RunningTime


def round_up(railway: Railway, seconds: float) -> int:
    """To a multiple of the step."""
    step = railway.settings.step_s
    return step * math.ceil(round(seconds / step, 9))


def round_down(railway: Railway, seconds: float) -> int:
    """To a multiple of the step."""
    return -round_up(railway, -seconds)


def running_bounds(railway: Railway, line: Line, start: RoutePoint, end: RoutePoint) -> tuple[int, int]:
    """The least and the most seconds from one point of a line to the next."""
    category, rules = railway.settings.category(line.category), railway.settings.rules
    section = railway.section(start.station, end.station)
    given = [
        time
        for time in railway.requirements.of_kind(RunningTime)
        if (time.start, time.end) == (start.station, end.station)
        and time.line in ("", line.id)
        and time.category in ("", line.category)
    ]
    if given:
        best = max(given, key=lambda time: (bool(time.line), bool(time.category)))
        seconds = best.run_s if best.line or best.category else best.run_s * category.run_factor
    elif section.run_s is not None:
        seconds = section.run_s * category.run_factor
    else:
        seconds = 1000 * section.length_km / (category.speed_m_s or math.nan)
    least = round_up(railway, seconds + (category.start_s if start.stop else 0) + (category.stop_s if end.stop else 0))
    slack: float = rules.headway_s - railway.settings.step_s
    if rules.run_slack_s is not None:
        slack = rules.run_slack_s
    elif rules.slack != "max":
        slack = 0 if rules.slack == "none" else min(slack, 1.3 * least)
    return least, least + max(0, round_down(railway, slack))


def dwell_bounds(railway: Railway, line: Line, direction: Direction, position: int) -> tuple[int, int]:
    """The least and the most seconds at a position of a line's way."""
    way, rules = line.way(direction), railway.settings.rules
    if position in (0, len(way) - 1):
        return 0, 0
    station, stop = way[position]
    given = [
        d
        for d in railway.requirements.of_kind(Dwell)
        if d.station == station and (d.line == line.id or (stop and not d.line))
    ]
    own = max(given, key=lambda dwell: dwell.line, default=None)
    seconds = railway.settings.category(line.category).dwell_s if stop else 0
    if own and own.min_s is not None:
        seconds = own.min_s
    reverses = way[position - 1].station == way[position + 1].station
    least = round_up(railway, max(seconds, rules.reversal_s if reverses else 0))
    if own and own.max_s is not None:
        return least, own.max_s
    preset = 0 if rules.slack == "none" else max(0, rules.headway_s - railway.settings.step_s)
    return least, least + round_down(railway, preset if rules.dwell_slack_s is None else rules.dwell_slack_s)


def least_times(railway: Railway, line: Line, direction: Direction) -> list[tuple[int, int]]:
    """Arrival and departure at each point of a run that leaves at 0 and takes no slack."""
    way, times = line.way(direction), [(0, 0)]
    for position in range(1, len(way)):
        arrival = times[-1][1] + running_bounds(railway, line, way[position - 1], way[position])[0]
        times.append((arrival, arrival + dwell_bounds(railway, line, direction, position)[0]))
    return times
