"""Keeps trains apart whose paths may cross at the end of a station.

Tracks of stations and sections are numbered from the same side. Two paths cross if one has the lower station track
and the higher section track. The rule binds for every two trains whose open tracks allow that.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from math import lcm
from typing import NamedTuple

from lpp_ttp.events.builder import Builder
from lpp_ttp.events.network import Activity, Train


class _Path(NamedTuple):
    train: Train
    event: int
    station_tracks: tuple[int, ...]
    section_tracks: tuple[int, ...]

    def may_cross_over(self, other: "_Path") -> bool:
        lower = min(self.station_tracks) < max(other.station_tracks)
        return lower and max(self.section_tracks) > min(other.section_tracks)


def throat_activities(builder: Builder) -> Iterator[Activity]:
    """A crossing time before and after, between the trains of every two lines or directions."""
    throats = defaultdict(list)
    for train in builder.trains:
        for position, leg in enumerate(train.course.legs):
            for end, event in ((position, train.departures[position]), (position + 1, train.arrivals[position + 1])):
                if not (point := train.course.points[end]).itineraries:
                    throats[point.station, leg.section].append(_Path(train, event, point.tracks, leg.tracks))
    for (station, section), paths in throats.items():
        gap, name = (
            builder.section(*section).crossing,
            f"the paths that cross at {builder.railway.stations[station].label}",
        )
        for one, other in combinations(paths, 2):
            lines = one.train.line, other.train.line
            apart = (lines[0], one.train.direction) != (lines[1], other.train.direction)
            if apart and gap and (one.may_cross_over(other) or other.may_cross_over(one)):
                repeats = lcm(one.train.repeats, other.train.repeats)
                bounds, needs = (gap, builder.period // repeats - gap), tuple(dict.fromkeys(lines))
                yield Activity(one.event, other.event, *bounds, "throat", repeats, needs=needs, name=name)
