"""The rules that remain once the order of the trains and their tracks are settled: plain inequalities."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import NamedTuple

from lpp_ttp.events.blocking import successions
from lpp_ttp.events.network import EventNetwork, Schedule, Visit, meets
from lpp_ttp.events.separations import Separation, occupations_by_place, own_separation, pair_separations
from lpp_ttp.stability.variable_period import Bounds, Linear

BUFFERED = ("headway", "crossing", "blocking", "connection", "turn", "throat")
BINDING_WHEN_LATE = ("run", "dwell", "itinerary", "wait", *BUFFERED)


class Arc(NamedTuple):
    """time[head] - time[tail] + laps x period >= least. An end written ~event stands for minus that time.

    `kind` is an activity's, or "headway", "crossing" or "blocking" at a `place`. An `upper` bound runs against its
    activity. Between two trains on a track, `runs` has the repetitions of tail and head that share it.
    `margin` is the part of `least` that is planned on top, and that a late train can use.
    """

    tail: int
    head: int
    least: float
    laps: Fraction
    kind: str
    upper: bool = False
    place: int | None = None
    runs: tuple[tuple[int, int], ...] = ()
    margin: float = 0

    @property
    def waits(self) -> bool:
        """Whether the head waits for a late tail. The other arcs only shape the timetable."""
        return self.kind in ("handover", "throat") or (self.kind in BINDING_WHEN_LATE and not self.upper)


def meetings(network: EventNetwork, schedule: Schedule | None = None) -> list[Separation]:
    """A separation for every two visits of a place, and for each against its own next period.

    Unlike those that the solvers get, none is merged or left out on the strength of a period or an upper bound.
    With a `schedule`, only the trains that share a track in it are paired.
    """
    tracks = defaultdict[int, set[int]](set)
    for (occupation, _), track in schedule.tracks.items() if schedule else ():
        tracks[occupation].add(track)
    own = (own_separation(network, occupation, 1) for occupation in network.occupations)
    pairs = (
        separation
        for here in occupations_by_place(network).values()
        for one, other in combinations_with_replacement(here, 2)
        if schedule is None or not tracks[one].isdisjoint(tracks[other])
        for separation in pair_separations(network, one, other)
    )
    return [*own, *pairs]


def sharing(separation: Separation, schedule: Schedule) -> list[tuple[Visit, Visit]]:
    """The pairs of a separation's visits that are on one track."""
    return [(one, other) for one, other in separation.visits if schedule.tracks[one] == schedule.tracks[other]]


def room(separation: Separation, times: Sequence[int], period: int) -> tuple[int, int]:
    """The lag at which the second train follows the first, and the smaller buffer. It is negative if they clash."""
    lag, cycle = separation.lags(period)
    least = max(times[tail] + gap - times[head] for tail, head, gap in separation.ahead)
    if not separation.behind:
        return lag, lag - least
    lag = least + (lag - least) % cycle
    most = min(times[head] + cycle - gap - times[tail] for tail, head, gap in separation.behind)
    return lag, min(lag - least, most - lag)


def order_arcs(
    network: EventNetwork, schedule: Schedule, separations: Sequence[Separation], bounds: Sequence[Bounds] | None = None
) -> list[Arc]:
    """`separations` are the network's `meetings`. With `bounds` for its activities, the arcs hold at any period."""
    if bounds is None:
        bounds = [(Linear(activity.lower), Linear(activity.upper)) for activity in network.activities]
    blocking = (Arc(*gap, Fraction(laps), "blocking", place=at) for gap, laps, at in successions(network, schedule))
    arcs = [*_activity_arcs(network, schedule, bounds), *_track_arcs(network, schedule, separations), *blocking]
    if buffer := network.buffer_s / network.step_s:
        return [arc._replace(margin=buffer) if arc.waits and arc.kind in BUFFERED else arc for arc in arcs]
    return arcs


def _activity_arcs(network: EventNetwork, schedule: Schedule, bounds: Sequence[Bounds]) -> Iterator[Arc]:
    times = schedule.times
    for activity, (lower, upper) in zip(network.activities, bounds, strict=True):
        if not meets(activity.when, schedule.routes):
            continue
        tail, head, laps = ~activity.tail if activity.mirrored else activity.tail, activity.head, activity.shift
        if activity.repeats:
            # The nearest lap serves a schedule that misses the bounds, too: it is what a repair starts from.
            taken = times[head] + (times[~tail] if tail < 0 else -times[tail]) + laps * network.period
            missing = Fraction(activity.lower + activity.upper, 2) - taken
            laps += Fraction(round(missing * activity.repeats / network.period), activity.repeats)
        yield Arc(tail, head, lower.constant, laps - lower.share, activity.kind, margin=activity.supplement)
        yield Arc(head, tail, -upper.constant, upper.share - laps, activity.kind, upper=True)


def _track_arcs(network: EventNetwork, schedule: Schedule, separations: Sequence[Separation]) -> Iterator[Arc]:
    for separation in separations:
        runs = tuple((one[1], other[1]) for one, other in sharing(separation, schedule))
        if separation.visits and not runs:
            continue
        place = separation.places[0]
        kind = "crossing" if network.places[place].is_section and len(separation.ahead) == 1 else "headway"
        laps = Fraction(room(separation, schedule.times, network.period)[0], network.period)
        for tail, head, least in separation.ahead:
            yield Arc(tail, head, least, laps, kind, place=place, runs=runs)
        back, swapped = 1 - laps, tuple((other, one) for one, other in runs)
        for tail, head, least in separation.behind:
            yield Arc(tail, head, least, back, kind, place=place, runs=swapped)
