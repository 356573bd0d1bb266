"""What keeps two trains off one resource at a time. This is the only place where solvers learn of blocking times."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations

from lpp_ttp.events.network import NO_SHIFT, Condition, EventNetwork, Hold, Schedule, meets
from lpp_ttp.events.separations import Gap, Separation, strongest


def holds_by_resource(holds: Iterable[Hold]) -> list[list[Hold]]:
    """The holds, in a list for each resource."""
    by_resource = defaultdict(list)
    for hold in holds:
        by_resource[hold.resource].append(hold)
    return list(by_resource.values())


def gap_between(network: EventNetwork, first: Hold, second: Hold) -> Gap:
    """What it takes for `second` to block a resource after `first`."""
    least = network.places[first.place].headway - (second.start_s - first.end_s) // network.step_s
    return Gap(first.end, second.start, math.floor(least * network.stretch) if least < 0 else least)


def separation_of(network: EventNetwork, one: Hold, other: Hold) -> Separation:
    """With the same hold twice, it is that of a train against its own next period."""
    when = ((*one.when, *other.when),) if one.when or other.when else ()
    ahead = (gap_between(network, one, other),)
    if one is other:
        return Separation(ahead, (), 1, Fraction(1), (one.place,), when=when)
    return Separation(ahead, (gap_between(network, other, one),), 1, NO_SHIFT, (one.place,), when=when)


def sure_separations(network: EventNetwork) -> list[Separation]:
    """Those that no choice of route lifts."""
    pairs = (
        pair for here in holds_by_resource(h for h in network.holds if not h.when) for pair in _pairs(network, here)
    )
    return _merged(network, pairs)


def route_separations(network: EventNetwork, holds: Iterable[Hold]) -> list[Separation]:
    """Those among some holds that bind only on some routes."""
    by_resource = holds_by_resource(hold for hold in holds if not hold.implied)
    pairs = ((a, b) for here in by_resource for a, b in _pairs(network, here) if a.when or b.when)
    alike: dict[Separation, list[Condition]] = defaultdict(list)
    for separation in _merged(network, pairs):
        alike[separation._replace(places=(), when=())] += separation.when
    return [separation._replace(when=tuple(when)) for separation, when in alike.items()]


def _pairs(network: EventNetwork, here: Sequence[Hold]) -> Iterator[tuple[Hold, Hold]]:
    events = network.events
    for hold in here:
        if network.span(hold.end, hold.start)[0] + network.period < gap_between(network, hold, hold).least:
            yield hold, hold
    for one, other in combinations(here, 2):
        if events[one.start].chain != events[other.start].chain or _can_both_happen(one, other):
            yield one, other


def _can_both_happen(one: Hold, other: Hold) -> bool:
    own = dict(one.when)
    return not (one.implied or other.implied) and all(options & own.get(c, options) for c, options in other.when)


def same_order(network: EventNetwork, one: Sequence[Gap], other: Sequence[Gap]) -> bool:
    """Whether two trains must pass two resources in the same order, given the gap ahead and behind at each."""
    return all(
        network.span(behind.tail, ahead.head)[1] + network.span(ahead.tail, behind.head)[1] < ahead.least + behind.least
        for ahead, behind in ((one[0], other[1]), (other[0], one[1]))
    )


def _merged(network: EventNetwork, pairs: Iterable[tuple[Hold, Hold]]) -> list[Separation]:
    """Two trains keep one order over resources that they block without a break between."""
    events, found = network.events, []
    by_trains = defaultdict(list)
    for one, other in pairs:
        if one is other:
            found.append(separation_of(network, one, one))
        else:
            key = events[one.start].chain, events[other.start].chain, one.when, other.when
            by_trains[key].append((one, other))

    for own in by_trains.values():
        own.sort(key=lambda pair: (pair[0].start, pair[0].start_s))
        stretches: list[tuple[Hold, Hold, list[Gap], list[Gap]]] = []
        for one, other in own:
            ahead, behind = gap_between(network, one, other), gap_between(network, other, one)
            recent = zip(stretches[-1][2][:-4:-1], stretches[-1][3][:-4:-1], strict=True) if stretches else ()
            if not any(same_order(network, old, (ahead, behind)) for old in recent):
                stretches.append((one, other, [], []))
            stretches[-1][2].append(ahead)
            stretches[-1][3].append(behind)
        for one, other, aheads, behinds in stretches:
            first = separation_of(network, one, other)
            found.append(first._replace(ahead=strongest(network, aheads), behind=strongest(network, behinds)))
    return found


def _in_order(network: EventNetwork, here: Iterable[Hold], times: Sequence[int]) -> list[tuple[int, int, int, Hold]]:
    """Start and end in seconds, moved into the first period, and the periods by which they were moved."""
    step, placed = network.step_s, []
    for hold in here:
        laps, start = divmod(times[hold.start] * step + hold.start_s, network.period * step)
        end = (times[hold.end] + network.places[hold.place].headway - laps * network.period) * step + hold.end_s
        placed.append((start, end, laps, hold))
    return sorted(placed, key=lambda each: each[:2])


def clashes(network: EventNetwork, here: Sequence[Hold], times: Sequence[int]) -> Iterator[tuple[Hold, Hold]]:
    """The holds of one resource that these times do not allow together."""
    placed, period_s = _in_order(network, here, times), network.period * network.step_s
    for index, (_, end, _, one) in enumerate(placed):
        for later in range(index + 1, index + len(placed) + 1):
            start, _, _, other = placed[later % len(placed)]
            if start + later // len(placed) * period_s >= end:
                break
            if network.stretch == 1 or not separation_of(network, one, other).holds(times, network.period):
                yield one, other


def holds_on(network: EventNetwork, routes: Mapping[int, int]) -> list[Hold]:
    """The holds that these routes make."""
    return [hold for hold in network.holds if not hold.implied and meets(hold.when, routes)]


def successions(network: EventNetwork, schedule: Schedule) -> list[tuple[Gap, int, int]]:
    """The gap from each hold to the next of its resource, the periods to add to that next one, and the place.

    Together they keep all orders, and there are far fewer of them than pairs.
    """
    found: dict[tuple[int, int, int, int], int] = {}
    for here in holds_by_resource(holds_on(network, schedule.routes)):
        placed = _in_order(network, here, schedule.times)
        for index, (_, _, laps, one) in enumerate(placed, start=1):
            _, _, other_laps, other = placed[index % len(placed)]
            tail, head, least = gap_between(network, one, other)
            key = tail, head, laps - other_laps + index // len(placed), one.place
            found[key] = max(least, found.get(key, least))
    return [(Gap(tail, head, least), laps, place) for (tail, head, laps, place), least in found.items()]
