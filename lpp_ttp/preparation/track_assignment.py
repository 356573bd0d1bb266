"""Gives each of today's trains its tracks, and the study the tracks that those need. No time is moved."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pysat.solvers import Solver

from lpp_ttp.model import Call, Direction, Run, SectionKey, Timetable
from lpp_ttp.preparation.draft import Draft, TimedRun, Yard
from lpp_ttp.preparation.occupancy import Seconds, Separation, Uses

DIRECTIONS: tuple[Direction, ...] = ("out", "back")
MOST_CONFLICTS = 2000
LARGEST_BUFFER_S = 60
REASON = "today's timetable needs so many when its period repeats"
_Use = tuple[int, int, int, int, bool]
"""The number of a run, a position on it, the start and end of its stay, and whether it runs forward."""


def assign_tracks(draft: Draft) -> Timetable:
    """Today's timetable with all runs of the period. The study gets the buffer that it keeps."""
    period = draft.settings["period_s"]
    runs = [
        (line.id, direction, number, _shifted(run, number, period // line.frequency))
        for line in draft.today
        for direction, run in zip(DIRECTIONS, line.runs, strict=False)
        for number in range(line.frequency)
    ]
    stays, passages = _uses(draft, [calls for *_, calls in runs])
    at_station: dict[tuple[int, int], tuple[Yard, int]] = {}
    on_section: dict[tuple[int, int], int] = {}
    spare_s = LARGEST_BUFFER_S
    for ends, uses in passages.items():
        times = _times(uses)
        spare = Separation.at(draft, draft.sections[ends]).spare_on_section(times.column(), times)
        tracks = _colour(spare < 0, times.forward, draft.sections[ends].get("tracks", 1))
        draft.widen_section(*ends, max(tracks) + 1, REASON)
        on_section |= {use[:2]: track + 1 for use, track in zip(uses, tracks, strict=True)}
        spare_s = min(spare_s, _least_spare(spare, tracks))
    for yard, uses in stays.items():
        times, separation = _times(uses), Separation.at(draft, draft.stations[yard.station])
        spare = separation.spare_at_station(times.column(), times)
        tracks = _colour(spare < 0, times.forward, draft.tracks_of(yard) or 1)
        draft.widen_yard(yard, max(tracks) + 1, REASON)
        at_station |= {use[:2]: (yard, track + 1) for use, track in zip(uses, tracks, strict=True)}
        from_itself = period - int(max(times.end - times.start)) - separation.headway_s
        spare_s = min(spare_s, from_itself, _least_spare(spare, tracks))
    _assume_buffer(draft, spare_s)

    def call(run: int, position: int) -> Call:
        yard, track = at_station[run, position]
        return Call(*runs[run][3][position], _tracks_before(draft, yard) + track, on_section.get((run, position)))

    return tuple(Run(*run[:3], tuple(call(n, i) for i in range(len(run[3])))) for n, run in enumerate(runs))


def _shifted(run: TimedRun, number: int, interval_s: int) -> TimedRun:
    shift = (number - run[0].departure_s // interval_s) * interval_s
    return tuple(call._replace(arrival_s=call.arrival_s + shift, departure_s=call.departure_s + shift) for call in run)


def _uses(draft: Draft, runs: Sequence[TimedRun]) -> tuple[dict[Yard, list[_Use]], dict[SectionKey, list[_Use]]]:
    stays, passages = defaultdict(list), defaultdict(list)
    for number, run in enumerate(runs):
        way = [call.station for call in run]
        forward = [leg in draft.sections for leg in pairwise(way)]
        for i, (call, yard) in enumerate(zip(run, draft.yards_along(way), strict=True)):
            stays[yard].append((number, i, call.arrival_s, call.departure_s, forward[max(i - 1, 0)]))
        for i, (a, b) in enumerate(pairwise(run)):
            ends = (a.station, b.station) if forward[i] else (b.station, a.station)
            passages[ends].append((number, i, a.departure_s, b.arrival_s, forward[i]))
    return stays, passages


def _times(uses: Sequence[_Use]) -> Uses:
    return Uses(*np.array(uses, np.int64)[:, 2:].T)


def _tracks_before(draft: Draft, yard: Yard) -> int:
    """The yards of an interchange number their tracks one after the other."""
    yards = draft.yard_tracks[yard.station]
    return sum(list(yards.values())[: list(yards).index(yard.name)]) if yard.name else 0


def _least_spare(spare: Seconds, tracks: Sequence[int]) -> int:
    sharing = np.equal.outer(tracks, tracks) & ~np.eye(len(tracks), dtype=bool)
    return int(spare.min(where=sharing, initial=LARGEST_BUFFER_S))


def _assume_buffer(draft: Draft, spare_s: int) -> None:
    step = draft.settings["step_s"]
    # A buffer would lengthen planned connections too.
    buffer = 0 if draft.tables["connections"] else max(0, spare_s // step * step)
    reason = f"what today's timetable keeps between all trains, up to {LARGEST_BUFFER_S} s"
    draft.assume("rules.buffer_s", buffer, reason if buffer else "none is planned, as today's timetable keeps none")


def _colour(clash: NDArray[np.bool_], forward: Seconds, tracks: int) -> list[int]:
    """A track from 0 for each train, on more than `tracks` only if need be. Each direction keeps to its side."""
    earlier = [np.flatnonzero(row[:train]).tolist() for train, row in enumerate(clash)]
    while True:
        taken: list[int] = []
        for train, others in enumerate(earlier):
            busy, order = {taken[other] for other in others}, range(tracks)[:: 1 if forward[train] else -1]
            taken.append(next((track for track in order if track not in busy), -1))
        if found := taken if -1 not in taken else _recolour(earlier, taken, tracks):
            return found
        tracks += 1


def _recolour(earlier: Sequence[Sequence[int]], wished: Sequence[int], tracks: int) -> list[int]:
    """Search all ways to share the tracks, with a limit on the effort. Empty if none is found."""
    takes = np.arange(1, len(wished) * tracks + 1).reshape(-1, tracks).tolist()
    with Solver(name="minisat22", bootstrap_with=takes) as solver:
        for train, others in enumerate(earlier):
            for other in others:
                solver.append_formula([[-a, -b] for a, b in zip(takes[train], takes[other], strict=True)])
        solver.set_phases([own[track] for own, track in zip(takes, wished, strict=True) if track >= 0])
        solver.conf_budget(MOST_CONFLICTS)
        if not solver.solve_limited():
            return []
        true = set(solver.get_model())
    return [next(track for track, literal in enumerate(own) if literal in true) for own in takes]
