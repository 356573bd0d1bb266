"""The rules of a timetable, judged run by run and pair by pair on the times as written."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from lpp_ttp.model import Direction, Plan, Railway, Run, Timetable
from lpp_ttp.verify.blocking import blocking_faults, route_faults
from lpp_ttp.verify.clashes import holds_of, track_clashes
from lpp_ttp.verify.requirements import requirement_faults
from lpp_ttp.verify.stations import throat_faults, wait_faults
from lpp_ttp.verify.times import dwell_bounds, headway_s, running_bounds
from lpp_ttp.verify.tracks import track_faults


def timetable_faults(railway: Railway, plan: Plan, timetable: Timetable) -> list[str]:
    """Every broken rule, in words. An empty list means that the timetable is valid."""
    if faults := list(shape_faults(railway, plan, timetable)) or [
        f for r in timetable for f in route_faults(railway, r)
    ]:
        return faults
    runs: dict[tuple[str, Direction], list[Run]] = defaultdict(list)
    for run in sorted(timetable, key=lambda run: run.number):
        runs[run.line, run.direction].append(run)
    for run in timetable:
        faults += _durations(railway, run)
        faults += _regularity(railway, run, runs[run.line, run.direction])
        faults += track_faults(railway, run)
        faults += wait_faults(railway, run)
    faults += _own_holds(railway, timetable)
    faults += map(str, track_clashes(railway, timetable))
    faults += throat_faults(railway, timetable)
    faults += blocking_faults(railway, timetable)
    return faults + list(requirement_faults(railway, runs))


def shape_faults(railway: Railway, plan: Plan, timetable: Timetable) -> Iterator[str]:
    """Whether the timetable has just the plan's runs, each along its route."""
    wanted = {(x, way, n) for x, frequency, _ in plan for way in railway.lines[x].directions for n in range(frequency)}
    for line, frequency, _ in plan:
        if not railway.settings.on_grid(frequency):
            yield f"line {line}: the period over its frequency is not a multiple of the step"
    for run in timetable:
        if (run.line, run.direction, run.number) not in wanted:
            yield f"{run}: is not in the plan, or is there twice"
        elif [(call.station, call.stop) for call in run.calls] != list(railway.lines[run.line].way(run.direction)):
            yield f"{run}: does not follow its route and stops"
        wanted.discard((run.line, run.direction, run.number))
    yield from (f"{line} {way}, run {number}: is missing" for line, way, number in sorted(wanted))


def _durations(railway: Railway, run: Run) -> Iterator[str]:
    line, step = railway.lines[run.line], railway.settings.step_s
    way = line.way(run.direction)
    for position, call in enumerate(run.calls):
        if call.arrival_s % step or call.departure_s % step:
            yield f"{run}: a time at {call.station} is off the {step} s step"
        least, most = dwell_bounds(railway, line, run.direction, position)
        if not least <= (taken := call.departure_s - call.arrival_s) <= most:
            yield f"{run}: dwells {taken} s at {call.station}, outside {least} to {most} s"
    for position, (start, end) in enumerate(pairwise(run.calls)):
        least, most = running_bounds(railway, line, way[position], way[position + 1])
        if not least <= (taken := end.arrival_s - start.departure_s) <= most:
            yield f"{run}: takes {taken} s from {start.station} to {end.station}, outside {least} to {most} s"


def _regularity(railway: Railway, run: Run, siblings: list[Run]) -> Iterator[str]:
    shift = run.number * railway.settings.period_s // len(siblings)
    deviation = max(
        max(abs(call.arrival_s - first.arrival_s - shift), abs(call.departure_s - first.departure_s - shift))
        for call, first in zip(run.calls, siblings[0].calls, strict=True)
    )
    if deviation > railway.settings.rules.spacing_tolerance_s:
        yield f"{run}: is up to {deviation} s away from run 0 shifted by {shift} s"


def _own_holds(railway: Railway, timetable: Timetable) -> Iterator[str]:
    """What a train cannot do on a track, whatever the others do."""
    period, named = railway.settings.period_s, set[tuple[tuple[str, ...], int | None]]()
    for run, _, stations, track, start_s, end_s, following in holds_of(railway, timetable):
        if following and following.calls[0].station_track != track:
            yield f"{run}: changes track at {stations[0]}, which has no sidings, to become {following}"
        if len(stations) == 1:
            if end_s - start_s + headway_s(railway, railway.stations[stations[0]].headway_s) > period:
                yield f"{run}: holds {stations[0]} into its own next period"
        elif headway_s(railway, railway.section(*stations).headway_s) > period and (stations, track) not in named:
            named.add((stations, track))
            yield f"{run}: follows itself too closely on {' - '.join(stations)}"
