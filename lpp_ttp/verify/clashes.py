"""Trains that are too close on one track or resource: where, when, and by how much."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

from lpp_ttp.model import Railway, Run, Timetable
from lpp_ttp.verify.blocking import blockings_of, detailed, next_run, overlaps, route_of
from lpp_ttp.verify.times import crossing_s, headway_s, minutes_and_seconds

ClashKind = Literal["head-on", "overtaking", "headway", "station", "blocking"]
CAUSES = {"head-on": "they run head-on", "overtaking": "one overtakes the other"}


class Hold(NamedTuple):
    """A run on a track of a station, or of a section from its call at `position`. At a terminus without sidings, it
    holds the track until it leaves as the run `following`."""

    run: Run
    position: int
    stations: tuple[str, ...]
    track: int | None
    start_s: int
    end_s: int
    following: Run | None = None


class Clash(NamedTuple):
    """`other` comes to the station or section at `time_s` in the period, while `one` is there or has just left.

    They would be far enough apart if one of them ran `seconds` earlier or later.
    """

    kind: ClashKind
    one: Run
    other: Run
    stations: tuple[str, ...]
    time_s: float
    seconds: float
    track: int | None = None
    resource: str = ""

    def __str__(self) -> str:
        place, when = " - ".join(self.stations), minutes_and_seconds(self.time_s)
        track = self.resource or f"track {self.track}"
        text = f"{self.one} and {self.other}: too close on {track} of {place} at {when}, by {self.seconds:g} s"
        return f"{text}: {CAUSES[self.kind]}" if self.kind in CAUSES else text


def clashes(railway: Railway, timetable: Timetable) -> list[Clash]:
    """Every two runs that are too close on the tracks and routes that the timetable names."""
    return [*track_clashes(railway, timetable), *_blocking_clashes(railway, timetable)]


def track_clashes(railway: Railway, timetable: Timetable) -> Iterator[Clash]:
    """Those at the places where headways apply."""
    by_track = defaultdict(list)
    for hold in holds_of(railway, timetable):
        by_track[hold.stations, hold.track].append(hold)
    found = (clash_of(railway, *pair) for here in by_track.values() for pair in combinations(here, 2))
    return filter(None, found)


def holds_of(railway: Railway, timetable: Timetable) -> Iterator[Hold]:
    """Those of the places at which headways apply, stations first."""
    microscopic = [detailed(railway, run) for run in timetable]
    for run, (stations, _) in zip(timetable, microscopic, strict=True):
        turns = railway.lines[run.line].onward(run.direction) is not None
        for position, call in enumerate(run.calls):
            stays = turns and not railway.stations[call.station].sidings
            if position not in stations and not (stays and position == 0):
                last = stays and position == len(run.calls) - 1
                until = next_run(railway, timetable, run) if last else (call.departure_s, None)
                yield Hold(run, position, (call.station,), call.station_track, call.arrival_s, *until)
    for run, (_, sections) in zip(timetable, microscopic, strict=True):
        for position, (start, end) in enumerate(pairwise(run.calls)):
            if position not in sections:
                key = railway.section(start.station, end.station).key
                yield Hold(run, position, key, start.section_track, start.departure_s, end.arrival_s)


def clash_of(railway: Railway, one: Hold, other: Hold) -> Clash | None:
    """What is wrong if two holds of one place are on the same track."""
    period, kind = railway.settings.period_s, _kind(one, other)
    first, second = one.end_s - one.start_s, other.end_s - other.start_s
    if kind == "station":
        gap = headway_s(railway, railway.stations[one.stations[0]].headway_s)
    else:
        section = railway.section(*one.stations)
        gap = crossing_s(railway, section) if kind == "head-on" else headway_s(railway, section.headway_s)
    if kind == "headway":
        first, second = max(0, first - second), max(0, second - first)
    # Each may enter only so long after the other has entered.
    lead, other_lead = (other.start_s - one.start_s) % period, (one.start_s - other.start_s) % period
    if lead >= first + gap and other_lead >= second + gap:
        return None
    if other_lead - second < lead - first:
        one, other, lead, first, second = other, one, other_lead, second, first
    kind = "overtaking" if kind == "headway" and lead < first else kind
    seconds = max(1, min(first + gap - lead, lead + second + gap))
    return Clash(kind, one.run, other.run, one.stations, other.start_s % period, seconds, one.track)


def _kind(one: Hold, other: Hold) -> ClashKind:
    if len(one.stations) == 1:
        return "station"
    return "headway" if one.run.calls[one.position].station == other.run.calls[other.position].station else "head-on"


def _blocking_clashes(railway: Railway, timetable: Timetable) -> Iterator[Clash]:
    period = railway.settings.period_s
    for one, other, seconds in overlaps(blockings_of(railway, timetable), period):
        place = _place_of(railway, other.run, other.resource)
        yield Clash("blocking", one.run, other.run, place, other.start_s % period, seconds, resource=one.resource)


def _place_of(railway: Railway, run: Run, resource: str) -> tuple[str, ...]:
    """A resource's own station, or else where the run first takes it."""
    if station := railway.layout.resources[resource].station:
        return (station,)
    move, passage = next(step for step in route_of(railway, run) if resource in step[0].resources)
    if move.position is not None:
        return (run.calls[move.position].station,)
    legs = list(pairwise(run.calls))
    start, end = next((leg for leg in legs if passage.entry_s < leg[1].arrival_s), legs[-1])
    return railway.section(start.station, end.station).key
