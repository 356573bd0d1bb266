"""How much of the period the trains of a timetable take up on the open line, by compression as in UIC leaflet 406."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lpp_ttp.model import Call, Railway, Timetable
from lpp_ttp.verify.blocking import blockings_of, detailed, route_of

Pass = tuple[Call, ...]
"""The calls of a run from one end of a stretch to the other."""


class StretchUse(NamedTuple):
    """The `share` of the period that the trains need on the busiest track between two places where they can pass."""

    stations: tuple[str, ...]
    trains: int
    share: float


def capacity_use(railway: Railway, timetable: Timetable, corridors: Iterable[Sequence[str]]) -> list[StretchUse]:
    """Trains keep their order, tracks and times on the way, and follow as closely as the rules allow without buffers.

    Of a microscopic section, the blocking times of its busiest resource count.
    """
    period_s, ends = railway.settings.period_s, set[str]()
    for calls in (run.calls for run in timetable):
        reversals = (b for a, b, c in zip(calls, calls[1:], calls[2:], strict=False) if a.station == c.station)
        ends |= {call.station for call in (calls[0], calls[-1], *reversals)}
    entering = defaultdict(list)
    for run in timetable:
        for position, (start, end) in enumerate(pairwise(run.calls)):
            entering[start.station, end.station].append((run, position))
    blocked, found = _blocked_s(railway, timetable), []
    for way in (way for corridor in corridors for way in stretches(railway, corridor, ends)):
        by_track, entries = defaultdict(list), [*entering[way[0], way[1]], *entering[way[-1], way[-2]]]
        for run, position in entries:
            by_track[run.calls[position].section_track].append(run.calls[position : position + len(way)])
        if entries:
            seconds = max(blocked.get(frozenset(pair), 0) for pair in pairwise(way))
            seconds = seconds or max(_cycle_s(railway, passes) for passes in by_track.values())
            found.append(StretchUse(way, len(entries), seconds / period_s))
    return found


def stretches(railway: Railway, way: Sequence[str], ends: Container[str] = ()) -> Iterator[tuple[str, ...]]:
    """The way, cut at the `ends` and wherever a station or a section beside it has more than one track."""
    double = [railway.section(*pair).tracks > 1 for pair in pairwise(way)]
    sides = zip(way, [True, *double], [*double, True], strict=True)
    cuts = (n for n, (s, *beside) in enumerate(sides) if any(beside) or s in ends or railway.stations[s].tracks > 1)
    return (tuple(way[start : end + 1]) for start, end in pairwise(cuts))


def _cycle_s(railway: Railway, passes: list[Pass]) -> float:
    passes.sort(key=lambda calls: calls[0].departure_s % railway.settings.period_s)
    return sum(_lead_s(railway, *pair) for pair in pairwise([*passes, passes[0]]))


def _lead_s(railway: Railway, first: Pass, second: Pass) -> float:
    """How soon after the first train the second can enter."""
    rules, sections = railway.settings.rules, [railway.section(a.station, b.station) for a, b in pairwise(first)]
    if first[0].station != second[0].station:
        crossing_s = rules.crossing_s if sections[-1].crossing_s is None else sections[-1].crossing_s
        return first[-1].arrival_s - first[0].departure_s + crossing_s
    leads = []
    for section, (start, end), (other_start, other_end) in zip(
        sections, pairwise(first), pairwise(second), strict=True
    ):
        ahead = max(start.departure_s - other_start.departure_s, end.arrival_s - other_end.arrival_s)
        leads.append(ahead + (section.headway_s or rules.headway_s))
    for call, other in zip(first[1:-1], second[1:-1], strict=True):
        leads.append(call.departure_s - other.arrival_s + (railway.stations[call.station].headway_s or rules.headway_s))
    return max(leads) + second[0].departure_s - first[0].departure_s


def _blocked_s(railway: Railway, timetable: Timetable) -> dict[frozenset[str], float]:
    """By the ends of each microscopic section."""
    held, busiest = defaultdict[str, float](float), defaultdict[frozenset[str], float](float)
    for resource, _, start_s, end_s in blockings_of(railway, timetable) if railway.layout else ():
        held[resource] += end_s - start_s - railway.settings.rules.buffer_s
    for run in timetable if held else ():
        route = route_of(railway, run)
        for start, end in (run.calls[position : position + 2] for position in detailed(railway, run)[1]):
            key = frozenset((start.station, end.station))
            moves = (m for m, at in route if m.position is None and start.departure_s <= at.entry_s < end.arrival_s)
            busiest[key] = max([busiest[key], *(held[name] for move in moves for name in move.resources)])
    return busiest
