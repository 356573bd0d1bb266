"""Every route through a route graph, with every way to lose time on it, for runs whose calls are given."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise, product

from lpp_ttp.model.timetable import Passage
from lpp_ttp.verify.blocking import detailed, route_faults
from lpp_ttp.verify.tracks import section_tracks, station_tracks


def with_routes(study, timings, most):
    """Each of `timings` holds the runs of one line in one direction. None if there are more than `most` results."""
    known, found = {}, []
    for runs in timings:
        choices = []
        for run in runs:
            start = run.calls[0].departure_s
            early = _shifted(replace(run, number=0), -start)
            if early not in known:
                known[early] = list(_routed(study, early))
            choices.append([_shifted(replace(own, number=run.number), start) for own in known[early]])
        if len(found) + math.prod(map(len, choices)) > most:
            return None
        found += map(list, product(*choices))
    return found


def _shifted(run, seconds):
    calls = (c._replace(arrival_s=c.arrival_s + seconds, departure_s=c.departure_s + seconds) for c in run.calls)
    passages = (Passage(move, entry + seconds, leaving + seconds) for move, entry, leaving in run.passages)
    return replace(run, calls=tuple(calls), passages=tuple(passages))


@cache
def _routes(graph):
    """Every row of moves that link up and pass all stations in order, with or without the ways from and to sidings."""
    positions = sorted({move.position for move in graph if move.position is not None})
    whole = []
    routes = [[move] for move in graph if not move.start or move.position == 0]
    for route in routes:
        passed = [move.position for move in route if move.position is not None]
        if passed == positions[: len(passed)]:
            routes += [[*route, move] for move in graph if move.start == route[-1].end and move not in route]
            if passed == positions and (not route[-1].end or route[-1].position is not None):
                whole.append(route)
    return whole


def _routed(study, run):
    graph = study.layout.graphs.get((run.line, run.direction))
    if not graph:
        yield run
        return
    for route in _routes(graph):
        stays = [index for index, move in enumerate(route) if move.position is not None]
        calls = [run.calls[route[index].position] for index in stays]
        parts = [[_backwards(route[: stays[0]], calls[0].arrival_s)]]
        for (index, following), (call, later) in zip(pairwise(stays), pairwise(calls), strict=True):
            parts.append([[Passage(route[index].id, call.arrival_s, call.departure_s)]])
            parts.append(list(_between(study, route[index:following], call.departure_s, later.arrival_s)))
        parts.append([[Passage(route[stays[-1]].id, calls[-1].arrival_s, calls[-1].departure_s)]])
        parts.append([_forwards(route[stays[-1] + 1 :], calls[-1].departure_s)])
        for chosen in product(*parts):
            routed = _numbered(study, replace(run, passages=tuple(p for part in chosen for p in part)), route)
            if routed and not any(route_faults(study, routed)):
                yield routed


def _forwards(moves, time, lost=()):
    passages = []
    for move, extra in zip(moves, lost or [0] * len(moves), strict=True):
        passages.append(Passage(move.id, time, time := time + move.run_s + extra))
    return passages


def _backwards(moves, time):
    return _forwards(moves, time - sum(move.run_s for move in moves))


def _between(study, moves, departure, arrival):
    """`moves` starts with the stay at the first station."""
    if (cut := next((i for i, move in enumerate(moves) if not move.end), None)) is not None:
        last = max(i for i, move in enumerate(moves) if not move.end)
        if cut == last:
            yield _forwards(moves[1 : cut + 1], departure) + _backwards(moves[cut + 1 :], arrival)
        return
    spare, step = arrival - departure - sum(move.run_s for move in moves[1:]), study.settings.step_s
    amounts = {amount for whole in range(0, spare + 1, step) for amount in (whole, spare - whole)}
    for lost in product(*(sorted(amounts) if move.wait or move is moves[-1] else [0] for move in moves[1:])):
        if sum(lost) == spare:
            yield _forwards(moves[1:], departure, lost)


def _numbered(study, run, route):
    """With the tracks that its moves name, if they are open to it."""
    (stations, sections), calls, named, position = detailed(study, run), list(run.calls), {}, 0
    for move in route:
        position = position if move.position is None else move.position
        if move.track:
            named[position, move.position is None] = move.track
    for position in stations:
        allowed = station_tracks(study, run, position, microscopic=True)
        calls[position] = calls[position]._replace(station_track=named.get((position, False), allowed[0]))
        if calls[position].station_track not in allowed:
            return None
    for position in sections:
        allowed = section_tracks(study, run, calls[position].station, calls[position + 1].station, microscopic=True)
        calls[position] = calls[position]._replace(section_track=named.get((position, True), allowed[0]))
        if calls[position].section_track not in allowed:
            return None
    return replace(run, calls=tuple(calls))
