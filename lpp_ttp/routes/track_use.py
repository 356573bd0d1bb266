"""Tells the tracks of a station or section from the resources that trains hold there."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from lpp_ttp.model.layout import Move, Resource


class Footprint(NamedTuple):
    """All that a way through a place holds, and the `core` of that, by which its track is known."""

    core: frozenset[str]
    held: frozenset[str]

    def meets(self, other: "Footprint") -> bool:
        """Whether the two ways count as one track."""
        return self == other or not (self.core.isdisjoint(other.held) and other.core.isdisjoint(self.held))


def station_footprint(stay: Move, resources: Mapping[str, Resource]) -> Footprint:
    """The platforms that a stay holds, or without any, all its resources."""
    held = frozenset([name for name in stay.resources if resources[name].kind == "platform"] or stay.resources)
    return Footprint(held, held)


def section_footprint(moves: Sequence[Move], resources: Mapping[str, Resource], platforms: set[str]) -> Footprint:
    """The core lies half-way, since trains on different tracks may still cross in a throat."""
    on_line = [
        (move, names)
        for move in moves
        if (names := [name for name in move.resources if resources[name].kind == "block" and name not in platforms])
    ] or [(move, list(move.resources)) for move in moves]
    times = list(accumulate(move.run_s for move, _ in on_line))
    middle = next(names for (_, names), time in zip(on_line, times, strict=True) if 2 * time >= times[-1])
    return Footprint(frozenset(middle), frozenset(name for _, names in on_line for name in names))


def number_tracks(footprints: Iterable[Footprint]) -> dict[Footprint, tuple[int, ...]]:
    """As many tracks as ways were found that do not meet. Each other way is on those that it shares most with."""
    ways = list(dict.fromkeys(footprints))
    rivals = {way: sum(way.meets(other) for other in ways) for way in ways}
    tracks: list[Footprint] = []
    for way in sorted(ways, key=rivals.__getitem__):
        if not any(way.meets(track) for track in tracks):
            tracks.append(way)
    tracks.sort(key=lambda track: [(len(name), name) for name in sorted(track.core)])
    numbers = {}
    for way in ways:
        shared = {n: len(way.held & track.held) for n, track in enumerate(tracks, start=1) if way.meets(track)}
        numbers[way] = tuple(n for n, count in shared.items() if count == max(shared.values()))
    return numbers
