"""Tracks for a timetable that gives times alone, with as few clashes as its times allow."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from lpp_ttp.model import Railway, Run, Timetable
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.transfer.soft_rules import CoreRelaxation, Reply
from lpp_ttp.verify.clashes import Hold, clash_of, holds_of
from lpp_ttp.verify.tracks import section_tracks, station_tracks

EFFORT = 1.0
Pair = tuple[int, int]


def with_tracks(railway: Railway, timetable: Timetable) -> tuple[Timetable, list[tuple[str, ...]]]:
    """Choose the tracks that are left open. Also gives the places at which another choice may leave fewer clashes.

    Each run must follow its line's route.
    """
    places, unproved = defaultdict(list), []
    for hold in holds_of(railway, timetable):
        places[hold.stations].append(hold)
    calls = {id(run): list(run.calls) for run in timetable}

    def put(run: Run, position: int, track: int, on_section: bool) -> None:
        own = calls[id(run)]
        if on_section:
            own[position] = own[position]._replace(section_track=track)
        elif not run.calls[position].station_track:
            own[position] = own[position]._replace(station_track=track)

    for run in timetable:  # in an uneven timetable, a run may take over no train's track
        put(run, 0, next(iter(station_tracks(railway, run, 0)), 1), False)
    for place, holds in places.items():
        rivals = [(a, b) for a, b in combinations(range(len(holds)), 2) if clash_of(railway, holds[a], holds[b])]
        tracks, proved = _fewest_clashes([_open_to(railway, hold) for hold in holds], rivals)
        unproved += [] if proved else [place]
        for hold, track in zip(holds, tracks, strict=True):
            put(hold.run, hold.position, track, len(place) == 2)
            if hold.following:
                put(hold.following, 0, track, False)
    return tuple(replace(run, calls=tuple(calls[id(run)])) for run in timetable), unproved


def _open_to(railway: Railway, hold: Hold) -> list[int]:
    """Trains try their own side of a double track first."""
    run, on_section = hold.run, len(hold.stations) == 2
    if hold.track:
        return [hold.track]
    if hold.following and hold.following.calls[0].station_track:
        return [hold.following.calls[0].station_track]
    if not on_section:
        return station_tracks(railway, run, hold.position) or [1]
    start, end = (call.station for call in run.calls[hold.position : hold.position + 2])
    return sorted(section_tracks(railway, run, start, end), reverse=start != hold.stations[0]) or [1]


def _fewest_clashes(choices: Sequence[Sequence[int]], rivals: Sequence[Pair]) -> tuple[list[int], bool]:
    """A track for each hold, and whether it is proved that no other choice has fewer rivals on one track."""

    def sharing(tracks: Sequence[int]) -> int:
        return sum(tracks[one] == tracks[other] for one, other in rivals)

    best = _first_fit(choices, rivals)
    if not sharing(best) or all(len(own) == 1 for own in choices):
        return best, True
    engine = engine_named("sat")(0)
    flags = [{track: engine.new_flag() for track in own} for own in choices]
    apart = [engine.new_flag() for _ in rivals]
    for own in flags:
        engine.add_clause(list(own.values()))
    for (one, other), rule in zip(rivals, apart, strict=True):
        for track in flags[one].keys() & flags[other].keys():
            engine.add_clause([-rule, -flags[one][track], -flags[other][track]])

    def ask(assumptions: Sequence[int], effort: float) -> Reply:
        solvable = engine.solve(assumptions, effort, Deadline())
        return Reply(solvable, engine.core() if solvable is False else ())

    def taken(own: Mapping[int, int]) -> int:
        return list(own)[engine.values([], list(own.values()))[1].index(True)]

    relaxation = CoreRelaxation(engine, ask, apart, [])
    while relaxation.bound < sharing(best) and relaxation.advance(EFFORT):
        best = min(best, [*map(taken, flags)], key=sharing)
    return best, relaxation.bound == sharing(best)


def _first_fit(choices: Sequence[Sequence[int]], rivals: Iterable[Pair]) -> list[int]:
    earlier, tracks = defaultdict(list), list[int]()
    for one, other in rivals:
        earlier[other].append(one)
    for index, own in enumerate(choices):
        tracks.append(min(own, key=[tracks[rival] for rival in earlier[index]].count))
    return tracks
