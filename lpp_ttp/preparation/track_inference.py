"""Infers the least tracks that a day's trains need, for formats that have times but no tracks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, count, pairwise
from typing import NamedTuple

import igraph
import numpy as np
from numpy.typing import NDArray

from lpp_ttp.formats.study.network_tables import MOST_TRACKS
from lpp_ttp.preparation.draft import Draft, TodaysLine, Yard
from lpp_ttp.tables import limits

Times = NDArray[np.int32]
DOUBT_S = 120
"""How far an interpolated time may be off."""


class Trains(NamedTuple):
    """Trains on one way, with a row of times for each. `timed` is false at points whose times are interpolated."""

    way: tuple[str, ...]
    arrivals: Times
    departures: Times
    timed: tuple[bool, ...]


def periodic_trains(lines: Iterable[TodaysLine], period_s: int) -> list[Trains]:
    """Enough periods of each line for all its trains to meet all others."""
    runs = [(run, period_s // line.frequency) for line in lines if line.frequency for run in line.runs]
    span = max((run[-1].arrival_s - run[0].departure_s for run, _ in runs), default=0) + 2 * period_s
    limits.FEED_CALLS.check("the timetable", sum(span // interval * len(run) for run, interval in runs))
    trains = []
    for run, interval in runs:
        shifts = np.arange(run[0].departure_s % interval, span, interval)[:, None] - run[0].departure_s
        way, arrivals, departures, _ = zip(*run, strict=True)
        trains.append(Trains(way, shifts + arrivals, shifts + departures, timed=(True,) * len(run)))
    return trains


def closest_following_s(trains: Iterable[Trains]) -> float:
    """How soon after a train has left a station the next one for that way is there. The closest hundredth is chance."""
    stays = defaultdict(list)
    for group in trains:
        for i, leg in enumerate(pairwise(group.way)):
            if group.timed[i]:
                stays[leg].append(np.column_stack([group.departures[:, i], group.arrivals[:, i]]))
    in_order = (np.unique(np.concatenate(times), axis=0) for times in stays.values())
    gaps = np.concatenate([np.zeros(0), *(times[1:, 1] - times[:-1, 0] for times in in_order)])
    gaps = gaps[gaps > 0]  # the others overtake, or stand side by side
    return float(np.sort(gaps)[len(gaps) // 100]) if len(gaps) else np.inf


def infer_tracks(draft: Draft, trains: Sequence[Trains]) -> None:
    """Give tracks to every section and station that has none or too few."""
    headway = draft.settings["rules.headway_s"]
    legs, calls = defaultdict(list), defaultdict(list)
    for group in trains:
        for i, (start, end) in enumerate(pairwise(group.way)):
            legs[min(start, end), max(start, end)].append((group, i))
        for i, yard in enumerate(draft.yards_along(group.way)):
            calls[yard].append((group, i))
    loops, widths = set(), defaultdict(list)
    for ends in draft.sections:
        yards = draft.yards_along(sorted(ends))
        tracks, reason, crossings = _section_tracks(legs[min(ends), max(ends)], headway)
        draft.widen_section(*ends, tracks, reason)
        loops |= {yards[end] for end in crossings}
        for yard in yards:
            widths[yard].append(draft.sections[ends]["tracks"])
    served = {yard.station for yard in widths}
    for yard in (*widths, *(Yard(name) for name in draft.stations if name not in served)):
        tracks, reason = max(
            (1, "no two trains meet here"),
            (_most_at_once(calls[yard], headway), "so many trains are here within one headway"),
            (2 if yard in loops else 0, "trains cross about here, by interpolated times"),
            (sorted([0, 0, *widths[yard]])[-2], "so many tracks lead in and out"),
            key=lambda need: need[0],
        )
        draft.widen_yard(yard, min(tracks, MOST_TRACKS), reason)


def _regular(trains: int) -> float:
    """How many of so many trains must need a third track before it is more than chance or a slip in the source."""
    return max(3, trains / 100)


def _most_at_once(calls: Sequence[tuple[Trains, int]], headway_s: int) -> int:
    if not calls:
        return 0
    starts = np.sort(np.concatenate([group.arrivals[:, i] for group, i in calls]))
    ends = np.sort(np.concatenate([group.departures[:, i] for group, i in calls])) + headway_s
    present = np.sort(np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, side="right"))[::-1]
    return int(max(min(present[0], 2), present[min(int(_regular(len(starts))), len(starts)) - 1]))


def _section_tracks(legs: Sequence[tuple[Trains, int]], headway_s: int) -> tuple[int, str, set[int]]:
    """The tracks, why, and the ends (0 or 1, in the order of their ids) that take a crossing off the section."""
    if not legs:
        return 1, "no train of today's uses it", set()
    columns = [
        np.broadcast_arrays(
            group.departures[:, i],
            group.arrivals[:, i + 1],
            group.way[i] < group.way[i + 1],
            all(group.timed[i : i + 2]),
        )
        for group, i in legs
    ]
    # Trips with the same times are portions of one train.
    enter, leave, forward, timed = np.unique(np.concatenate([np.array(c) for c in columns], axis=1), axis=1)
    clashes, meetings, loops = [np.zeros((0, 2), int)], 0, set()
    for apart in range(1, min(len(enter), MOST_TRACKS)):
        a = np.flatnonzero(enter[apart:] < leave[:-apart] + headway_s)
        if not len(a):
            break
        b = a + apart
        opposed, doubt = forward[a] != forward[b], np.where(timed[a] & timed[b], 0, DOUBT_S)
        # How late one of two opposing trains would have to be for them to cross at the far or the near end.
        far, near = leave[a] - enter[b], leave[b] - enter[a]
        meet = opposed & (np.minimum(far, near) > doubt)
        moved = opposed & (far > 0) & ~meet
        loops |= set(np.where(far <= near, forward[a], forward[b])[moved].tolist())
        # Trains that merely follow closely tell of a short headway, not of another track.
        abreast = ~opposed & (np.minimum(enter[b] - enter[a], leave[b] - leave[a]) <= -2 * doubt)
        clashes.append(np.column_stack([a, b])[meet | abreast])
        meetings += int(meet.sum())
    pairs = np.concatenate(clashes)
    if not len(pairs):
        return 1, "no two trains meet on it", loops
    graph = igraph.Graph(len(enter), pairs.tolist())
    tracks = 2 if graph.is_bipartite() else 2 + _further_tracks(graph.get_adjlist(), forward.tolist())
    reason = f"{meetings} pairs of trains meet on it, and {len(pairs) - meetings} overtake or run side by side"
    return min(tracks, MOST_TRACKS), reason, loops


def _further_tracks(clashes: Sequence[Sequence[int]], forward: Sequence[int]) -> int:
    """The tracks in regular use beyond one for each direction, if each train in turn takes the first that is free."""
    taken: list[int] = []
    for train, others in enumerate(clashes):
        busy = {taken[other] for other in others if other < train}
        taken.append(next(track for track in chain([forward[train]], count(2)) if track not in busy))
    return sum(trains >= _regular(len(taken)) for track, trains in Counter(taken).items() if track >= 2)
