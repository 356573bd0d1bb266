"""Headways and crossing times from blocking times, for trains that lose no time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from lpp_ttp.routes.course import Course
from lpp_ttp.routes.itineraries import END, Anchor, Itinerary


class Passing(NamedTuple):
    """The ways in which a course can take one track in the stage with this index."""

    course: Course
    stage: int
    track: int
    ways: tuple[Itinerary, ...]


class _Stairs(NamedTuple):
    """When each resource is first taken and last released, in seconds from the departure."""

    run_s: int
    taken: tuple[tuple[str, int], ...]
    released: tuple[tuple[str, int], ...]


def _seconds(anchor: Anchor, length_s: int) -> int:
    return anchor.seconds + (length_s if anchor.mark == END else 0)


def _stairs(way: Itinerary, run_s: int) -> _Stairs:
    starts = sorted(((block.resource, _seconds(block.start, run_s)) for block in way.blocks), reverse=True)
    ends = sorted((block.resource, _seconds(block.end, run_s)) for block in way.blocks)
    return _Stairs(run_s, tuple(dict(starts).items()), tuple(dict(ends).items()))


def _gap_s(first: _Stairs, second: _Stairs, opposed: bool) -> int:
    """The least crossing time, or else the least headway at the end at which the two trains are closest."""
    taken = dict(second.taken)
    lags = [released - taken[name] for name, released in first.released if name in taken]
    return max(lags) + (-first.run_s if opposed else min(0, second.run_s - first.run_s)) if lags else 0


def section_gaps(passings: Iterable[Passing], step_s: int) -> tuple[int, int | None]:
    """The headway and the crossing time that suit any two trains on one track, if they take the ways that suit best.

    There is no crossing time where no track is taken in both directions.
    """
    by_track = defaultdict[int, set[tuple[bool, frozenset[_Stairs]]]](set)
    for course, stage, track, ways in passings:
        leg = course.legs[stage // 2]
        own = frozenset(_stairs(way, max(leg.min_s, -(-way.least_s // step_s) * step_s)) for way in ways)
        by_track[track].add((leg.forward, own))
    gaps = {False: 0}
    for here in by_track.values():
        for (forward, firsts), (other, seconds) in product(here, repeat=2):
            opposed, least = forward != other, math.inf
            known = gaps.setdefault(opposed, 0)
            for first, second in product(firsts, seconds):
                if (least := min(least, _gap_s(first, second, opposed))) <= known:
                    break
            gaps[opposed] = max(known, int(least))
    return gaps[False], gaps.get(True)


def station_headway(passings: Sequence[Passing]) -> int:
    """The longest that a resource of a track is blocked after one train's departure, and before another's arrival."""
    before, after = defaultdict[tuple[int, str], int](int), defaultdict[tuple[int, str], int](int)
    for course, stage, track, ways in passings:
        position = stage // 2
        for way in ways:
            arriving = [w for leg in course.legs[:position][-1:] for w in leg.itineraries if w.end == way.start]
            leaving = [w for leg in course.legs[position:][:1] for w in leg.itineraries if w.start == way.end]
            for block in way.blocks:
                key = track, block.resource
                early = [_lead_s(w, block.resource, course.legs[position - 1].min_s) for w in arriving]
                late = [_trail_s(w, block.resource, course.legs[position].min_s) for w in leaving]
                before[key] = max(before[key], -block.start.seconds, min(early, default=0))
                after[key] = max(after[key], block.end.seconds, min(late, default=0))
    return max((before[key] + after[key] for key in before), default=0)


def _lead_s(way: Itinerary, resource: str, least_s: int) -> int:
    run_s = max(least_s, way.least_s)
    return next((run_s - _seconds(b.start, run_s) for b in way.blocks if b.last and b.resource == resource), 0)


def _trail_s(way: Itinerary, resource: str, least_s: int) -> int:
    run_s = max(least_s, way.least_s)
    return next((_seconds(b.end, run_s) for b in way.blocks if b.first and b.resource == resource), 0)
