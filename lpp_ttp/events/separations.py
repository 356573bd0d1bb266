"""What keeps two trains on one track apart. This is the only place where solvers learn the headway rules."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, combinations_with_replacement
from math import lcm
from typing import NamedTuple

from lpp_ttp.events.network import NO_SHIFT, Condition, EventNetwork, Occupation, Place, Visit

_fraction = cache(Fraction)  # making one takes longer than the rest of a separation


class Gap(NamedTuple):
    """Event `head` comes at least `least` after event `tail`."""

    tail: int
    head: int
    least: int


class Separation(NamedTuple):
    """A second train fits between two passages of a first, which come every cycle = period / repeats.

    For some whole k, with lag = shift x period + k x cycle added to the second train's times, each gap of `ahead`
    (first train to second) holds, and each of `behind` (second to first) holds against the first train's next
    passage. Without gaps `behind`, k is 0: that is a train against its own next passage.

    It binds where any pair of `visits` shares a track, or the routes meet any of `when`. Without either, the trains
    have no choice, and it always does.
    """

    ahead: tuple[Gap, ...]
    behind: tuple[Gap, ...]
    repeats: int
    shift: Fraction
    places: tuple[int, ...]
    visits: tuple[tuple[Visit, Visit], ...] = ()
    when: tuple[Condition, ...] = ()

    def lags(self, period: int) -> tuple[int, int]:
        """The lag for k = 0, and the cycle, in steps."""
        lag = 0 if self.shift is NO_SHIFT else period * self.shift.numerator // self.shift.denominator
        return lag, period // self.repeats

    def can_break(self, network: EventNetwork) -> bool:
        """For a train against its own next passage: whether some times within its bounds are too slow."""
        return any(network.span(tail, head)[0] + self.lags(network.period)[0] < gap for tail, head, gap in self.ahead)

    def holds(self, times: Sequence[int] | Mapping[int, int], period: int) -> bool:
        """Whether these times keep the two trains apart."""
        lag, cycle = self.lags(period)
        least = max(times[tail] + gap - times[head] for tail, head, gap in self.ahead)
        if not self.behind:
            return lag >= least
        most = min(times[head] + cycle - gap - times[tail] for tail, head, gap in self.behind)
        return least + (lag - least) % cycle <= most


def occupations_by_place(network: EventNetwork) -> dict[int, list[int]]:
    """The indices of each place's occupations."""
    by_place = defaultdict(list)
    for index, occupation in enumerate(network.occupations):
        by_place[occupation.place].append(index)
    return dict(by_place)


def separations(network: EventNetwork) -> list[Separation]:
    """Every separation of a network, the unavoidable ones first."""
    by_place = occupations_by_place(network).values()
    avoidable = [separation for here in by_place for separation in avoidable_separations(network, here)]
    return unavoidable_separations(network) + avoidable


def unavoidable_separations(network: EventNetwork) -> list[Separation]:
    """Those that no choice of track lifts. Two trains keep one order along a stretch without a loop."""
    occupations = network.occupations
    found = []
    for occupation in occupations:
        place, repeats = network.places[occupation.place], occupation.repeats if len(occupation.tracks) == 1 else 1
        if network.span(occupation.start, occupation.end)[1] + place.headway > network.period // repeats:
            own = own_separation(network, occupation, repeats)
            found += [own] if own.can_break(network) else []
    pairs = [
        (one, other)
        for here in occupations_by_place(network).values()
        for one, other in combinations([i for i in here if len(occupations[i].tracks) == 1], 2)
        if occupations[one].tracks == occupations[other].tracks
    ]
    for stretch in _stretches(network, sorted(pairs)):
        ahead_gaps = [gap for a, b in stretch for gap in _gaps(network.places[a.place], a, b)]
        behind_gaps = [gap for a, b in stretch for gap in _gaps(network.places[a.place], b, a)]
        repeats = lcm(stretch[0][0].repeats, stretch[0][1].repeats)
        places = tuple(a.place for a, _ in stretch)
        found.append(
            Separation(strongest(network, ahead_gaps), strongest(network, behind_gaps), repeats, NO_SHIFT, places)
        )
    return found


def avoidable_separations(network: EventNetwork, here: Sequence[int]) -> Iterator[Separation]:
    """Those among the occupations of one place that bind only if the trains take the same track."""
    for one, other in _with_choice(network, here):
        yield from pair_separations(network, one, other)


def _with_choice(network: EventNetwork, here: Sequence[int]) -> Iterator[tuple[int, int]]:
    tracks = [(index, frozenset(network.occupations[index].tracks)) for index in here]
    for (one, first), (other, second) in combinations_with_replacement(tracks, 2):
        if len(first) + len(second) > 2 and not first.isdisjoint(second):
            yield one, other


def clashing_visits(network: EventNetwork, here: Sequence[int], times: Sequence[int]) -> Iterator[tuple[Visit, Visit]]:
    """The visits of the avoidable separations that these times break. It is quicker than listing those."""
    occupations, period = network.occupations, network.period
    for one, other in _with_choice(network, here):
        first, second = occupations[one], occupations[other]
        place, parts = network.places[first.place], lcm(first.repeats, second.repeats)
        if _follows(place, first, second):
            leads = times[first.start] - times[second.start], times[first.end] - times[second.end]
            least, most = max(leads) + place.headway, period + min(leads) - place.headway
        else:
            gap = _clearance(place)
            least, most = (
                times[first.end] + gap - times[second.start],
                period + times[first.start] - gap - times[second.end],
            )
        for run in range(first.repeats):
            for other_run in range(run + 1 if one == other else 0, second.repeats):
                shift = other_run * parts // second.repeats - run * parts // first.repeats
                if least + (period * shift // parts - least) % period > most:
                    yield (one, run), (other, other_run)


def own_separation(network: EventNetwork, occupation: Occupation, repeats: int) -> Separation:
    """A train against its own next passage on the same track, which comes `repeats` times a period."""
    ahead = _gaps(network.places[occupation.place], occupation, occupation)
    return Separation(ahead, (), 1, _fraction(1, repeats), (occupation.place,))


def pair_separations(network: EventNetwork, one: int, other: int) -> Iterator[Separation]:
    """Those between the visits of two occupations of one place, or of one with itself, whatever their tracks."""
    first, second = network.occupations[one], network.occupations[other]
    parts, place, by_shift = lcm(first.repeats, second.repeats), network.places[first.place], defaultdict(list)
    for run in range(first.repeats):
        for other_run in range(run + 1 if one == other else 0, second.repeats):
            shift = (other_run * parts // second.repeats - run * parts // first.repeats) % parts
            by_shift[shift].append(((one, run), (other, other_run)))
    ahead, behind = _gaps(place, first, second), _gaps(place, second, first)
    for shift, visits in by_shift.items():
        yield Separation(ahead, behind, 1, _fraction(shift, parts), (first.place,), tuple(visits))


def sharing_separations(network: EventNetwork) -> Iterator[Separation]:
    """Those between every two visits that could share a track, place by place, with none merged."""
    for here in occupations_by_place(network).values():
        for one, other in combinations_with_replacement(here, 2):
            if not set(network.occupations[one].tracks).isdisjoint(network.occupations[other].tracks):
                yield from pair_separations(network, one, other)


def _follows(place: Place, first: Occupation, second: Occupation) -> bool:
    return place.is_section and first.forward == second.forward


def _gaps(place: Place, first: Occupation, second: Occupation) -> tuple[Gap, ...]:
    """What it takes for `second` to use a track after `first`."""
    if _follows(place, first, second):
        return Gap(first.start, second.start, place.headway), Gap(first.end, second.end, place.headway)
    return (Gap(first.end, second.start, _clearance(place)),)


def _clearance(place: Place) -> int:
    return place.crossing if place.is_section else place.headway


def _stretches(network: EventNetwork, pairs: Iterable[tuple[int, int]]) -> list[list[tuple[Occupation, Occupation]]]:
    """Group pairs of occupations that order the same two events, and so must order the trains alike."""
    stretches: list[list[tuple[Occupation, Occupation]]] = []
    by_events: dict[tuple[int, int, int, int], list[tuple[Occupation, Occupation]]] = {}
    for one, other in pairs:
        first, second = network.occupations[one], network.occupations[other]
        ordered = [(first.start, second.start), (first.end, second.end)]
        if not _follows(network.places[first.place], first, second):
            ordered += [(first.start, second.end), (first.end, second.start)]
        keys = [(a, b, first.repeats, second.repeats) for a, b in ordered]
        if network.events[first.start].chain == network.events[second.start].chain:
            keys = []  # a train that reverses meets itself at one event, which orders nothing
        stretch = next((by_events[key] for key in keys if key in by_events), None)
        if stretch is None:
            stretches.append(stretch := [])
        stretch.append((first, second))
        by_events.update(dict.fromkeys(keys, stretch))
    return stretches


def strongest(network: EventNetwork, gaps: list[Gap]) -> tuple[Gap, ...]:
    """Leave out the gaps that follow from another and the trains' own running and dwell times."""

    def implies(strong: Gap, weak: Gap) -> bool:
        head_start = span(weak.tail, strong.tail)[0] + span(strong.head, weak.head)[0]
        return strong.least + head_start >= weak.least

    span, kept = network.span, gaps[:1]
    for gap in gaps[1:]:
        for other in kept:
            if implies(other, gap):
                break
        else:
            kept = [other for other in kept if not implies(gap, other)] + [gap]
    return tuple(kept)
