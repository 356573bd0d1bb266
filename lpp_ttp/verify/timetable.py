"""The rules of a timetable, judged run by run and pair by pair on the times as written."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

from lpp_ttp.model import Direction, Plan, Railway, Run, SectionKey, Timetable
from lpp_ttp.verify.blocking import blocking_faults, detailed, route_faults
from lpp_ttp.verify.requirements import requirement_faults
from lpp_ttp.verify.stations import throat_faults, wait_faults
from lpp_ttp.verify.times import crossing_s, dwell_bounds, headway_s, running_bounds, turnaround_s
from lpp_ttp.verify.tracks import track_faults


class _Hold(NamedTuple):
    run: Run
    start: int
    end: int
    origin: str = ""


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
    faults += _stations(railway, runs)
    faults += _sections(railway, timetable)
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


def _stations(railway: Railway, runs: dict[tuple[str, Direction], list[Run]]) -> Iterator[str]:
    period = railway.settings.period_s
    holds: dict[tuple[str, int], list[_Hold]] = defaultdict(list)
    for (line, direction), siblings in runs.items():
        onward = railway.lines[line].onward(direction)
        for run in siblings:
            microscopic = detailed(railway, run)[0]
            for position, call in enumerate(run.calls):
                stays = onward is not None and not railway.stations[call.station].sidings
                until = call.departure_s
                if position in microscopic or (stays and position == 0):
                    continue
                if onward and stays and position == len(run.calls) - 1:
                    ready = call.arrival_s + turnaround_s(railway)
                    waits = {(other.calls[0].departure_s - ready) % period: other for other in runs[line, onward]}
                    until, following = ready + min(waits), waits[min(waits)]
                    if following.calls[0].station_track != call.station_track:
                        yield f"{run}: changes track at {call.station}, which has no sidings, to become {following}"
                holds[call.station, call.station_track].append(_Hold(run, call.arrival_s, until))
    for (station, track), here in holds.items():
        headway = headway_s(railway, railway.stations[station].headway_s)
        for hold in here:
            if hold.end - hold.start + headway > period:
                yield f"{hold.run}: holds {station} into its own next period"
        for one, other in combinations(here, 2):
            if not _apart(one, other, headway, period):
                yield f"{one.run} and {other.run}: too close on track {track} of {station}"


def _sections(railway: Railway, timetable: Timetable) -> Iterator[str]:
    period = railway.settings.period_s
    holds: dict[tuple[SectionKey, int | None], list[_Hold]] = defaultdict(list)
    for run in timetable:
        microscopic = detailed(railway, run)[1]
        for start, end in (pair for position, pair in enumerate(pairwise(run.calls)) if position not in microscopic):
            key = railway.section(start.station, end.station).key
            holds[key, start.section_track].append(_Hold(run, start.departure_s, end.arrival_s, start.station))
    for (key, track), here in holds.items():
        section = railway.sections[key]
        headway = headway_s(railway, section.headway_s)
        crossing = crossing_s(railway, section)
        if headway > period:
            yield f"{here[0].run}: follows itself too closely on {' - '.join(key)}"
        for one, other in combinations(here, 2):
            at_entry = (other.start - one.start) % period
            at_exit = at_entry + (other.end - other.start) - (one.end - one.start)
            in_order = headway <= min(at_entry, at_exit) and max(at_entry, at_exit) <= period - headway
            if not (in_order if one.origin == other.origin else _apart(one, other, crossing, period)):
                yield f"{one.run} and {other.run}: too close on track {track} of {' - '.join(key)}"


def _apart(one: _Hold, other: _Hold, gap: int, period: int) -> bool:
    return all((b.start - a.start) % period >= a.end - a.start + gap for a, b in ((one, other), (other, one)))
