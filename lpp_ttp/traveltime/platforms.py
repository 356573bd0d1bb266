"""The resources of a microscopic network as places with tracks, which is all that the search knows.

Trains keep their routes, but may change to a platform that they reach over the same switches in the same time.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

from lpp_ttp.events.blocking import holds_by_resource, holds_on, same_order, separation_of
from lpp_ttp.events.network import EventNetwork, Hold, Occupation, Schedule, Train
from lpp_ttp.events.passages import itineraries_of
from lpp_ttp.events.separations import Separation
from lpp_ttp.routes.itineraries import END, Block, Itinerary

Platform = tuple[str, frozenset[str]]
"""A station, and the resources that a train holds while it stands there."""


class Stay(NamedTuple):
    """A hold, and the tracks that could serve for it. The first does."""

    hold: Hold
    tracks: tuple[int, ...] = (1,)


class Blocks:
    """Further `occupations`, the `separations` between them, and those of each against its `own` next period."""

    def __init__(self, network: EventNetwork, schedule: Schedule) -> None:
        indices: dict[object, int] = {}
        self.occupations: list[Occupation] = []
        by_pair = defaultdict[tuple[int, int], list[Separation]](list)
        for here in _places(network, schedule) if network.holds else ():
            choosing, numbered = any(stay.tracks[1:] for stay in here), []
            for hold, tracks in here:
                # Holds between the same two events move as one, whatever their resources.
                key = hold if choosing else (hold.start, hold.end)
                if key not in indices:
                    indices[key] = len(network.occupations) + len(self.occupations)
                    self.occupations.append(Occupation(hold.place, hold.start, hold.end, 1, tracks))
                numbered.append((indices[key], hold))
            for (i, one), (j, other) in combinations_with_replacement(sorted(numbered), 2):
                if i != j or one is other:
                    _join(network, by_pair[i, j], separation_of(network, one, other))
        self.own = [separation for (i, j), own in by_pair.items() if i == j for separation in own]
        self.separations = [
            separation._replace(visits=(((i, 0), (j, 0)),))
            for (i, j), own in by_pair.items()
            if i != j
            for separation in own
        ]


def _join(network: EventNetwork, alike: list[Separation], new: Separation) -> None:
    """Add a separation to those on the same events, as part of one if the trains must take both in one order."""
    for index, old in enumerate(alike):
        if not new.behind or same_order(network, (*old.ahead, *old.behind), (*new.ahead, *new.behind)):
            alike[index] = old._replace(ahead=max(old.ahead, new.ahead), behind=max(old.behind, new.behind))
            return
    alike.append(new)


def _places(network: EventNetwork, schedule: Schedule) -> list[list[Stay]]:
    """A place for the platforms of each station that has a choice, and one for each other resource."""
    holds, owners = holds_on(network, schedule.routes), _owners(network)
    by_train = defaultdict(list)
    for hold in (hold for hold in holds if owners.get(hold.resource)):
        by_train[network.events[hold.start].chain].append(hold)
    stays, numbers = defaultdict[str, list[Stay | None]](list), defaultdict[str, dict[Platform, int]](dict)
    for chain, train in enumerate(network.trains):
        ways = itineraries_of(train, schedule)
        for position, point in enumerate(train.course.points):
            if way := ways[2 * position]:
                own, known = _platform(point.station, way), numbers[point.station]
                options = dict.fromkeys([own, *_equally_reached(train, position, ways, owners)])
                tracks = tuple(known.setdefault(platform, len(known) + 1) for platform in options)
                standing = [
                    hold
                    for hold in by_train[chain]
                    if hold.start <= train.arrivals[position] and hold.end >= train.departures[position]
                    if hold.resource in own[1] and own in owners[hold.resource]
                ]
                longest = max(standing, key=lambda h: (h.end - h.start, h.end_s - h.start_s), default=None)
                stays[point.station].append(Stay(longest, tracks) if longest else None)
    free = {s: [*filter(None, own)] for s, own in stays.items() if all(own) and any(s and s.tracks[1:] for s in own)}
    others = (hold for hold in holds if not any(station in free for station, _ in owners.get(hold.resource, ())))
    return [*free.values(), *([Stay(hold) for hold in here] for here in holds_by_resource(others))]


def _platform(station: str, way: Itinerary) -> Platform:
    return station, frozenset(block.resource for block in way.blocks if (block.start.mark, block.end.mark) == (0, END))


def _owners(network: EventNetwork) -> dict[str, set[Platform]]:
    """For each resource, the platforms that every train which holds it comes from, stands at or goes to."""
    owners: dict[str, set[Platform]] = {}
    for course in (train.course for train in network.trains if train.choices and train.number == 0):
        for index, stage in enumerate(course.stages):
            here, there = course.points[index // 2], course.points[(index + 1) // 2]
            for way in stage.itineraries:
                if index % 2:
                    near = {_platform(here.station, w) for w in here.itineraries if w.end == way.start}
                    near |= {_platform(there.station, w) for w in there.itineraries if w.start == way.end}
                else:
                    near = {_platform(here.station, way)}
                for block in way.blocks:
                    owners[block.resource] = owners.get(block.resource, near) & near
    return owners


def _equally_reached(
    train: Train, position: int, ways: list[Itinerary | None], owners: dict[str, set[Platform]]
) -> Iterator[Platform]:
    point, legs = train.course.points[position], train.course.legs

    def apart(way: Itinerary) -> tuple[int, tuple[int, ...], list[Block]]:
        """What an itinerary asks besides a platform here."""
        mine = {block for block in way.blocks if any(s == point.station for s, _ in owners[block.resource])}
        return way.least_s, way.signals, [block for block in way.blocks if block not in mine]

    before, own, after = (ways[i] if 0 <= i < len(ways) else None for i in range(2 * position - 1, 2 * position + 2))
    for way in point.itineraries if own and not point.turns else ():
        entries = (
            w for w in legs[position - 1].itineraries if before and (w.start, w.end) == (before.start, way.start)
        )
        exits = (
            w
            for leg in legs[position:][:1]
            for w in leg.itineraries
            if after and (w.start, w.end) == (way.end, after.end)
        )
        pairs = (own, [way]), (before, entries), (after, exits)
        if all(now is None or apart(now) in map(apart, instead) for now, instead in pairs):
            yield _platform(point.station, way)
