"""What the search sees of a study or an instance: arrays of periodic arcs, track clashes and passenger ways."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def ints(values: Any, width: int | None = None) -> Ints:
    """An array of the one integer type that the compiled routines take, in rows of `width` if given."""
    array = np.array(values, dtype=np.int64)
    return array if width is None else array.reshape(-1, width)


def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The positions with key k are `order[starts[k]:starts[k + 1]]`. Gives starts and order."""
    order = np.argsort(keys, kind="stable")
    return ints(np.searchsorted(keys[order], np.arange(count + 1))), ints(order)


class ArcRow(NamedTuple):
    """An arc's slack is (time[head] + tail_sign x time[tail] - lower) modulo its cycle, and at most its span."""

    tail: int
    head: int
    lower: int
    span: int
    cycle: int
    tail_sign: int = -1


class Arcs(NamedTuple):
    """All arcs, with an array for each field of `ArcRow`."""

    tail: Ints
    head: Ints
    lower: Ints
    span: Ints
    cycle: Ints
    tail_sign: Ints

    @classmethod
    def of(cls, rows: Any) -> "Arcs":
        """From a list of `ArcRow`."""
        return cls(*(column.copy() for column in ints(rows, 6).T))

    def slacks(self, times: Ints) -> Ints:
        """The slack of each arc at these times."""
        return (times[self.head] + self.tail_sign * times[self.tail] - self.lower) % self.cycle


OTHER_VISIT, OTHER_OCCUPATION, CLASH, UPPER, SECOND_UPPER, LOWER, SECOND_LOWER, RIVAL_COLUMNS = 0, 1, 2, 3, 6, 9, 12, 15
"""The columns of `Tracks.rivals`. Compiled code is quickest with one array of plain integers."""


class StartLimit(NamedTuple):
    """A limit on the start of a visit, `offset` after the start of a rival. It takes three columns of `rivals`."""

    offset: int
    from_rivals_end: bool
    on_own_end: bool


class Tracks(NamedTuple):
    """Occupations (`start`, `end`, `shortest`), their visits, and each visit's open tracks and rivals.

    A row of `rivals` holds the other visit, its occupation, the number of the clash, and two upper and two lower
    limits on the visit's start.
    """

    start: Ints
    end: Ints
    shortest: Ints
    first_visit: Ints
    first_open: Ints
    open_tracks: Ints
    first_rival: Ints
    rivals: Ints


NO_TRACKS = Tracks(ints([]), ints([]), ints([]), ints([0]), ints([0]), ints([]), ints([0]), ints([], RIVAL_COLUMNS))


class Ways(NamedTuple):
    """The passengers' graph. A link takes its `least` time plus the slack of its `arc`, if that is not -1.

    Links are sorted by tail, and trips by origin.
    """

    first_link: Ints
    tail: Ints
    head: Ints
    least: Floats
    arc: Ints
    first_trip: Ints
    destination: Ints
    passengers: Floats

    @classmethod
    def of(cls, nodes: int, links: list[tuple[int, int, float, int]], trips: list[tuple[int, int, float]]) -> "Ways":
        """From (tail, head, least, arc) and (origin, destination, passengers)."""
        link, trip = np.array(links, dtype=float).reshape(-1, 4), np.array(trips, dtype=float).reshape(-1, 3)
        first_link, by_tail = grouped(ints(link[:, 0]), nodes)
        first_trip, by_origin = grouped(ints(trip[:, 0]), nodes)
        tail, head, least, arc = link[by_tail].T
        _, destination, passengers = trip[by_origin].T
        return cls(
            first_link,
            ints(tail),
            ints(head),
            least.copy(),
            ints(arc),
            first_trip,
            ints(destination),
            passengers.copy(),
        )


class Vehicles(Protocol):
    """What the trains' own time costs. `vehicle_cost.VehicleCost` describes the methods."""

    def lacking(self, times: Ints, slacks: Ints) -> dict[str, int]:
        """The units that are short."""

    def shortage(self, times: Ints, slacks: Ints) -> float:
        """The same as one number."""

    def loads(self, times: Ints, arcs: int, on_trips: float, prices: Mapping[str, float]) -> Floats:
        """Further weights of the arcs."""


class SearchProblem(NamedTuple):
    """The cost is the passengers' time on their quickest `ways`, or without those the slack times `weights`.

    Arcs `along` a train are never broken by the search. `coupled` arcs join trains that mostly move as one.
    `held` events keep their times.
    """

    period: int
    events: int
    arcs: Arcs
    along: Mask
    coupled: Mask
    weights: Floats
    ways: Ways | None = None
    tracks: Tracks = NO_TRACKS
    held: tuple[int, ...] = ()
    vehicles: Vehicles | None = None


class Timing(NamedTuple):
    """A time for each event, and a track for each visit."""

    times: Ints
    tracks: Ints

    def copy(self) -> "Timing":
        """One that can be changed without changing this."""
        return Timing(self.times.copy(), self.tracks.copy())
