"""A line's course in one direction: the bounds on its times and the tracks open to it, point by point."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from lpp_ttp.model import SectionKey
from lpp_ttp.routes.itineraries import Itinerary


class Point(NamedTuple):
    """A station on a course. With `turns`, the train stays on its track there between two runs.

    With `itineraries`, the station is microscopic.
    """

    station: str
    stop: bool
    min_s: int
    max_s: int
    tracks: tuple[int, ...]
    turns: bool = False
    itineraries: tuple[Itinerary, ...] = ()


class Leg(NamedTuple):
    """The run from one point of a course to the next. Unless it is `microscopic`, the section's headways hold.

    `supplement_s` is the part of `min_s` that a late train can save. A train that waits at an end which it would pass
    needs `start_loss_s` or `stop_loss_s` more.
    """

    section: SectionKey
    forward: bool
    min_s: int
    max_s: int
    tracks: tuple[int, ...]
    microscopic: bool = False
    itineraries: tuple[Itinerary, ...] = ()
    supplement_s: int = 0
    start_loss_s: int = 0
    stop_loss_s: int = 0


class Stop(NamedTuple):
    """A call at which passengers get on and off."""

    station: str
    arrival_s: int
    departure_s: int


class Course(NamedTuple):
    """Points, with a leg between every two."""

    points: tuple[Point, ...]
    legs: tuple[Leg, ...]

    @property
    def trip_s(self) -> int:
        """The minimum time from end to end."""
        return self.least_s(0, len(self.legs))

    @property
    def stages(self) -> list[Point | Leg]:
        """Point, leg, point and so on."""
        return [self.points[0], *(stage for pair in zip(self.legs, self.points[1:], strict=True) for stage in pair)]

    def least_s(self, start: int, end: int) -> int:
        """The minimum time from the departure at one position to the arrival at a later one."""
        return sum(leg.min_s for leg in self.legs[start:end]) + sum(p.min_s for p in self.points[start + 1 : end])

    def stops(self) -> list[Stop]:
        """Where passengers get on and off, with the times of a run that leaves at 0 and takes no slack."""
        stops, arrival = [], 0
        for point, leg in zip(self.points, (*self.legs, None), strict=True):
            if point.stop:
                stops.append(Stop(point.station, arrival, arrival + point.min_s))
            arrival += point.min_s + (leg.min_s if leg else 0)
        return stops

    def piece(self, start: int, end: int) -> "Course":
        """The part between two positions, asking no more of the tracks than the whole course does.

        It holds a track at each end for an instant only, and none where the train turns on its platform. Whether
        the train stops matters only through its times, so equal pieces of different lines compare equal.
        """
        points = [point._replace(stop=False) for point in self.points[start : end + 1]]
        for i in (0, -1):
            tracks, ways = () if points[i].turns else points[i].tracks, points[i].itineraries
            points[i] = Point(points[i].station, False, 0, 0, tracks, False, tuple(w._replace(least_s=0) for w in ways))
        piece = Course(tuple(points), self.legs[start:end])
        if not any(stage.itineraries for stage in piece.stages):
            return piece
        # A train does not block itself, so leave out what it may go on holding into another of its pieces.
        beyond = [*self.legs[max(start - 1, 0) : start], *self.legs[end : end + 1]]
        kept = {b.resource for leg in beyond for way in leg.itineraries for b in way.blocks if b.first and b.last}
        turning = (point for point in (self.points[start], self.points[end]) if point.turns)
        kept |= {block.resource for point in turning for way in point.itineraries for block in way.blocks}

        def bare(way: Itinerary) -> Itinerary:
            blocks = tuple(block for block in way.blocks if block.resource not in kept) if kept else way.blocks
            return way._replace(blocks=blocks, moves=(), alternative=False)

        return piece.with_itineraries([tuple(map(bare, stage.itineraries)) for stage in piece.stages])

    def with_itineraries(self, by_stage: Sequence[tuple[Itinerary, ...]]) -> "Course":
        """A copy with these itineraries for point, leg, point and so on."""
        return Course(
            tuple(point._replace(itineraries=by_stage[2 * i]) for i, point in enumerate(self.points)),
            tuple(leg._replace(itineraries=by_stage[2 * i + 1]) for i, leg in enumerate(self.legs)),
        )

    def pieces(self, sections: Collection[SectionKey]) -> Iterator["Course"]:
        """The longest pieces that keep to these sections."""
        start = 0
        for position, leg in enumerate((*self.legs, None)):
            if leg is None or leg.section not in sections:
                if position > start:
                    yield self.piece(start, position)
                start = position + 1
