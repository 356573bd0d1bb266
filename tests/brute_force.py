"""Answers found by trying everything. Only the verifier is used here, never a solver."""

import math
from dataclasses import replace
from itertools import combinations, product

from lpp_ttp.model import Call, Run, Service
from lpp_ttp.model.requirements import TimeWindow
from lpp_ttp.verify.blocking import blocking_faults, detailed
from lpp_ttp.verify.passengers import passenger_hours
from lpp_ttp.verify.plan import plan_faults
from lpp_ttp.verify.requirements import requirement_faults
from lpp_ttp.verify.stations import throat_faults, wait_faults
from lpp_ttp.verify.times import dwell_bounds, running_bounds
from lpp_ttp.verify.timetable import timetable_faults
from lpp_ttp.verify.tracks import section_tracks, station_tracks
from tests.brute_force_routes import with_routes


class TooLargeError(Exception):
    """Trying everything would take too long."""


def all_plans(study):
    """Every plan that keeps the rules of a line plan and carries everyone, as (hours, plan), best first."""
    choices = [[None, *(s for s in study.pool() if s.line == line)] for line in study.lines]
    plans = (tuple(service for service in choice if service) for choice in product(*choices))
    rated = ((passenger_hours(study, plan), plan) for plan in plans if not plan_faults(study, plan))
    return sorted((hours, plan) for hours, plan in rated if math.isfinite(hours))


def timetables(study, plan, most_steps=20_000, shifted_too=False):
    """Every choice of times that has tracks, with one choice of tracks for each.

    Unless `shifted_too`, timetables that differ only by a shift of all times are left out where that is harmless.
    """
    wanted = [(line, direction, f) for line, f, _ in plan for direction in study.lines[line].directions]
    options = [_timings(study, *key) for key in wanted]
    if wanted and not (
        shifted_too or study.requirements.of_kind(TimeWindow) or study.settings.rules.symmetry_minute is not None
    ):
        options[0] = [runs for runs in options[0] if runs[0].calls[0].departure_s == 0]
    for index, own in enumerate(options if study.layout else ()):
        options[index] = with_routes(study, own, most_steps)
        if options[index] is None:
            raise TooLargeError
    steps = 0

    def extend(chosen):
        nonlocal steps
        for runs in options[len(chosen)]:
            if (steps := steps + 1) > most_steps:
                raise TooLargeError
            trial = chosen | {wanted[len(chosen)][:2]: runs}
            whole = {key: own for key, own in trial.items() if (key[0], study.lines[key[0]].directions[-1]) in trial}
            if study.layout and any(blocking_faults(study, [run for own in trial.values() for run in own])):
                continue
            if any(fault for run in runs for fault in wait_faults(study, run)):
                continue
            if any(throat_faults(study, [run for own in trial.values() for run in own])):
                continue
            if (timetable := _with_tracks(study, trial)) is None or any(requirement_faults(study, whole)):
                continue
            if len(trial) < len(wanted):
                yield from extend(trial)
            else:
                assert not timetable_faults(study, plan, timetable), "the verifier disagrees with the brute force"
                yield timetable

    yield from extend({}) if wanted else [()]


def has_timetable(study, lines, most_steps=20_000):
    plan = tuple(Service(*line) for line in lines)
    return next(timetables(study, plan, most_steps), None) is not None


def _timings(study, name, direction, frequency):
    line, step, period = study.lines[name], study.settings.step_s, study.settings.period_s
    way, bounds = line.way(direction), []
    for position in range(1, len(way)):
        bounds += [
            running_bounds(study, line, *way[position - 1 : position + 1]),
            dwell_bounds(study, line, direction, position),
        ]
    shapes = []
    for durations in product(*(range(least, most + 1, step) for least, most in bounds)):
        shapes.append([0, 0])
        for duration in durations:
            shapes[-1].append(shapes[-1][-1] + duration)
    tolerance = study.settings.rules.spacing_tolerance_s if frequency > 1 else 0
    if len(shapes) ** (frequency if tolerance else 1) > 300:
        raise TooLargeError
    found = []
    for start, shape in product(range(0, period if tolerance else period // frequency, step), shapes):
        moved = ([time + move for time in other] for other in shapes for move in range(-tolerance, tolerance + 1, step))
        near = [other for other in moved if all(abs(a - b) <= tolerance for a, b in zip(shape, other, strict=True))]
        for later in product(near, repeat=frequency - 1):
            found.append([])
            for number, own in enumerate((shape, *later)):
                times = [time + start + number * period // frequency for time in own]
                calls = (
                    Call(point.station, *times[2 * i : 2 * i + 2], point.stop, 0, None) for i, point in enumerate(way)
                )
                found[-1].append(Run(name, direction, number, tuple(calls)))
    return found


def _holds(study, chosen):
    """For each place: the calls that share one track there, from when to when, where from, and the open tracks."""
    period, places = study.settings.period_s, {}
    for (line, direction), runs in chosen.items():
        onward = study.lines[line].onward(direction)
        for run in runs:
            stations, sections = detailed(study, run)
            for i, call in enumerate(run.calls):
                turns = onward is not None and not study.stations[call.station].sidings
                slots, end = [(run, i, "station_track")], call.departure_s
                if turns and i == len(run.calls) - 1 and (line, onward) in chosen:
                    end += study.settings.rules.turnaround_s + study.settings.rules.buffer_s
                    wait, following = min(
                        ((r.calls[0].departure_s - end) % period, r.number) for r in chosen[line, onward]
                    )
                    slots, end = [*slots, (chosen[line, onward][following], 0, "station_track")], end + wait
                if not (turns and i == 0) and i not in stations:
                    hold = slots, call.arrival_s, end, None, station_tracks(study, run, i)
                    places.setdefault(study.stations[call.station], []).append(hold)
                for after in run.calls[i + 1 : i + 2] if i not in sections else ():
                    tracks = section_tracks(study, run, call.station, after.station)
                    hold = [(run, i, "section_track")], call.departure_s, after.arrival_s, call.station, tracks
                    places.setdefault(study.section(call.station, after.station), []).append(hold)
    return places


def _clash(study, place, one, other, laps):
    """Whether two holds are too close in any of these laps of the period."""
    rules, (_, start, end, origin, _), (_, other_start, other_end, other_origin, _) = study.settings.rules, one, other
    gap = place.headway_s or rules.headway_s
    if origin != other_origin:
        gap = rules.crossing_s if place.crossing_s is None else place.crossing_s
    gap += rules.buffer_s
    for lap in laps:
        enters, leaves = (time + lap * study.settings.period_s for time in (other_start, other_end))
        if origin is not None and origin == other_origin:
            fine = min(enters - start, leaves - end) >= gap or min(start - enters, end - leaves) >= gap
        else:
            fine = enters >= end + gap or start >= leaves + gap
        if not fine:
            return True
    return False


def _with_tracks(study, chosen):
    given = {}
    for place, holds in _holds(study, chosen).items():
        if any(_clash(study, place, hold, hold, [1]) for hold in holds):
            return None
        clashes = set()
        for (i, one), (j, other) in combinations(enumerate(holds), 2):
            lap = (one[1] - other[1]) // study.settings.period_s
            if _clash(study, place, one, other, range(lap - 1, lap + 3)):
                clashes.add((i, j))

        def assign(tracks, holds=holds, clashes=clashes):
            if len(tracks) == len(holds):
                return tracks
            taken = {track for i, track in enumerate(tracks) if (i, len(tracks)) in clashes}
            return next(filter(None, (assign([*tracks, t]) for t in holds[len(tracks)][4] if t not in taken)), None)

        if (tracks := assign([])) is None:
            return None
        for hold, track in zip(holds, tracks, strict=True):
            for run, i, field in hold[0]:
                given.setdefault((run.line, run.direction, run.number, i), {})[field] = track
    return tuple(
        replace(
            run, calls=tuple(call._replace(**given.get((*key, run.number, i), {})) for i, call in enumerate(run.calls))
        )
        for key, runs in chosen.items()
        for run in runs
    )
