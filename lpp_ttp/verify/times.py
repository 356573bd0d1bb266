"""The least and greatest times that the rules allow a line, worked out apart from the solvers."""

import math

from lpp_ttp.model import Direction, Line, Railway, RoutePoint, Section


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
        for time in railway.requirements.running_times(start.station, end.station)
        if time.line in ("", line.id) and time.category in ("", line.category)
    ]
    if given:
        best = max(given, key=lambda time: (bool(time.line), bool(time.category)))
        seconds = best.run_s if best.line or best.category else best.run_s * category.run_factor
    elif section.run_s is not None:
        seconds = section.run_s * category.run_factor
    else:
        seconds = 1000 * section.length_km / (category.speed_m_s or math.nan)
    seconds += (category.start_s if start.stop else 0) + (category.stop_s if end.stop else 0)
    least = round_up(railway, seconds * (1 + rules.supplement))
    slack: float = rules.headway_s - railway.settings.step_s
    if rules.run_slack_s is not None:
        slack = rules.run_slack_s
    elif rules.slack != "max":
        slack = 0 if rules.slack == "none" else min(slack, 1.3 * least)
    return least, least + max(sum(waiting_losses(railway, line, start, end)), round_down(railway, slack))


def waiting_losses(railway: Railway, line: Line, start: RoutePoint, end: RoutePoint) -> tuple[int, int]:
    """The seconds that a run between two points takes longer if the train waits at the one, and at the other."""
    if railway.settings.rules.passing_waits == "free":
        return 0, 0
    category = railway.settings.category(line.category)
    return 0 if start.stop else round_up(railway, category.start_s), 0 if end.stop else round_up(
        railway, category.stop_s
    )


def headway_s(railway: Railway, own_s: int | None) -> int:
    """The headway of a place with its `own_s` value, if any, and the buffer."""
    return (own_s or railway.settings.rules.headway_s) + railway.settings.rules.buffer_s


def crossing_s(railway: Railway, section: Section) -> int:
    """The time between opposing trains on a section track, with the buffer."""
    rules = railway.settings.rules
    return (rules.crossing_s if section.crossing_s is None else section.crossing_s) + rules.buffer_s


def turnaround_s(railway: Railway) -> int:
    """The least time between two runs of a train, with the buffer."""
    return railway.settings.rules.turnaround_s + railway.settings.rules.buffer_s


def dwell_bounds(railway: Railway, line: Line, direction: Direction, position: int) -> tuple[int, int]:
    """The least and the most seconds at a position of a line's way."""
    way, rules = line.way(direction), railway.settings.rules
    if position in (0, len(way) - 1):
        return 0, 0
    station, stop = way[position]
    given = [d for d in railway.requirements.dwells(station) if d.line == line.id or (stop and not d.line)]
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


def minutes_and_seconds(seconds: float) -> str:
    """A time as a planner writes it, such as "07:30"."""
    return f"{int(seconds) // 60:02d}:{int(seconds) % 60:02d}"
