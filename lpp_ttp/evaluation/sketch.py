"""A timetable as a planner writes it: perhaps without tracks, without passed points, and in minutes past the hour."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from lpp_ttp.evaluation.tracks import with_tracks
from lpp_ttp.events import build_network
from lpp_ttp.model import Call, Plan, Railway, RoutePoint, Run, Service, Timetable
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.transfer.given_times import GivenTimes, Point
from lpp_ttp.timetabling.transfer.search import timetable_of, transfer
from lpp_ttp.verify.times import least_times
from lpp_ttp.verify.timetable import shape_faults

MISTAKE_SHARE = 0.1
"""A time that goes back by less than this share of the period is a mistake, and not one of the next period."""


class Sketch(NamedTuple):
    """Runs with all their points, of which some have `guessed` times. A track that is left open is 0 or None."""

    timetable: Timetable
    guessed: frozenset[Point] = frozenset()


def plan_of(timetable: Timetable) -> Plan:
    """The lines of a timetable with their frequencies."""
    runs = Counter((run.line, run.direction) for run in timetable)
    return tuple(Service(line, max(runs[line, "out"], runs[line, "back"])) for line in {line: 0 for line, _ in runs})


def sketch_of(railway: Railway, timetable: Timetable) -> Sketch:
    """A run that leaves out a stop, or does not follow its route, stays as it is."""
    runs, guessed = [], set[Point]()
    for run in timetable:
        line = railway.lines[run.line]
        way = line.way(run.direction)
        positions = _positions(way, run.calls) if run.direction in line.directions else None
        if positions is None:
            runs.append(run)
            continue
        given = dict(zip(positions, _counting_on(run.calls, railway.settings.period_s), strict=True))
        calls = given | dict(_passing(railway, run, given))
        guessed.update((run.line, run.direction, run.number, position) for position in calls.keys() - given.keys())
        runs.append(replace(run, calls=tuple(calls[n]._replace(stop=point.stop) for n, point in enumerate(way))))
    return Sketch(in_sequence(railway, tuple(runs)), frozenset(guessed))


def _positions(way: Sequence[RoutePoint], calls: Sequence[Call]) -> list[int] | None:
    positions, left = [], [call.station for call in calls]
    for position, (station, stop) in enumerate(way):
        needed = stop or position in (0, len(way) - 1)
        if left[:1] == [station] and (needed or left.count(station) > way[position:].count(RoutePoint(station, True))):
            positions.append(position)
            del left[0]
        elif needed:
            return None
    return None if left else positions


def _counting_on(calls: Sequence[Call], period_s: int) -> list[Call]:
    """Times that start again with each period go on counting. A run begins as it leaves, and ends as it arrives."""
    times = [time for call in calls for time in (call.arrival_s, call.departure_s)][1:-1]
    if max(times) <= period_s:
        wraps = (before - time > MISTAKE_SHARE * period_s for before, time in pairwise(times))
        times = [time + laps * period_s for time, laps in zip(times, accumulate(wraps, initial=0), strict=True)]
    times = [times[0], *times, times[-1]]
    return [call._replace(arrival_s=times[2 * n], departure_s=times[2 * n + 1]) for n, call in enumerate(calls)]


def _passing(railway: Railway, run: Run, given: dict[int, Call]) -> Iterator[tuple[int, Call]]:
    """The points that are left out share the time between their neighbours as they share the least time."""
    line, step = railway.lines[run.line], railway.settings.step_s
    way, least = line.way(run.direction), least_times(railway, line, run.direction)
    for start, end in pairwise(given):
        leaves = given[start].departure_s
        stretch = (given[end].arrival_s - leaves) / (least[end][0] - least[start][1])
        for position in range(start + 1, end):
            arrival, departure = (round((leaves + (t - least[start][1]) * stretch) / step) for t in least[position])
            yield position, Call(way[position].station, arrival * step, departure * step, False, 0, None)


def in_sequence(railway: Railway, timetable: Timetable) -> Timetable:
    """Each run in the period in which it follows run 0 of its line. The trains are the same."""
    period, counts = railway.settings.period_s, Counter((run.line, run.direction) for run in timetable)
    firsts = {(run.line, run.direction): run.calls[0].departure_s for run in timetable if not run.number}

    def shifted(run: Run) -> Run:
        key, leaves = (run.line, run.direction), run.calls[0].departure_s
        lag = period * round((firsts[key] - leaves) / period + run.number / counts[key]) if key in firsts else 0
        calls = (c._replace(arrival_s=c.arrival_s + lag, departure_s=c.departure_s + lag) for c in run.calls)
        passages = (own._replace(entry_s=own.entry_s + lag, exit_s=own.exit_s + lag) for own in run.passages)
        return replace(run, calls=tuple(calls), passages=tuple(passages))

    return tuple(map(shifted, timetable))


def completed(railway: Railway, sketch: Sketch) -> tuple[Timetable, list[str]]:
    """With the tracks, routes and passing times that break the fewest rules, and notes on what was chosen."""
    timetable, plan = sketch.timetable, plan_of(sketch.timetable)
    if any(shape_faults(railway, plan, timetable)):
        return timetable, []
    left_out = "tracks and passing times" if sketch.guessed else "tracks"
    note = f"The {left_out} that the timetable leaves open were chosen so that the fewest trains clash."
    doubt = "Another choice may leave fewer clashes"
    if railway.layout or sketch.guessed:
        given = GivenTimes(build_network(railway, plan), *sketch)
        ranges = given.ranges(0)
        found = transfer(given.network, timetable, ranges, engine_named("sat")(0), Deadline()) if ranges else None
        if found and found.solution:
            proved = found.least == len(found.solution.bounds) + len(found.solution.conflicts)
            return timetable_of(given.network, found.solution.schedule), [note] if proved else [note, f"{doubt}."]
        note = "Routes and passing times cannot be chosen while runs are uneven or off the step. Repair can."
    timetable, unproved = with_tracks(railway, timetable)
    return timetable, [note, *(f"{doubt} at {' - '.join(place)}." for place in unproved)]
