"""Infrastructure elements (one track of one place each), their cyclic orders, and which orders decide which."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lpp_ttp.traveltime.encoding import SearchEncoding
from lpp_ttp.traveltime.problem import Timing

Order = tuple[int, ...]
"""Visits, by their number, in the order in which they come round."""


def turned(order: Sequence[int]) -> Order:
    """The same cyclic order, starting at its least visit."""
    first = order.index(min(order))
    return (*order[first:], *order[:first])


def cyclic_orders(visits: Sequence[int]) -> Iterator[Order]:
    """Every cyclic order of some visits, once."""
    first, *others = sorted(visits)
    return ((first, *rest) for rest in permutations(others))


class Elements:
    """`orders` holds the order of each element in a timing. Any two visits have only one, so such are left out."""

    def __init__(self, encoding: SearchEncoding, timing: Timing) -> None:
        occupations, period = encoding.network.occupations, encoding.network.period
        sharing, touching = defaultdict(list), defaultdict(list)
        for visit, (index, run) in enumerate(encoding.visits):
            held = occupations[index]
            enters = (int(timing.times[held.start]) + run * period // held.repeats) % period
            sharing[held.place, int(timing.tracks[visit])].append((enters, visit))
            for event in {held.start, held.end}:
                touching[event, run].append(visit)
        self.orders = [turned([visit for _, visit in sorted(here)]) for here in sharing.values() if len(here) > 2]
        element_of = {visit: element for element, order in enumerate(self.orders) for visit in order}
        onto: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
        for visits in touching.values():
            for one, other in permutations([visit for visit in visits if visit in element_of], 2):
                onto[element_of[one], element_of[other]][one] = other
        self.follows = {
            (one, other): match
            for (one, other), match in onto.items()
            if one != other and len(set(match.values())) == len(self.orders[one])
        }
        """Where all trains of one element come straight from another or go on to it, they keep its order."""

    def maximal(self) -> list[int]:
        """Elements whose orders decide all others: one of each group that follows no element outside it."""
        count, (tails, heads) = len(self.orders), np.array(list(self.follows), np.int32).reshape(-1, 2).T
        if not count:
            return []
        graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
        group = connected_components(graph, connection="strong")[1]
        led = {group[one] for one, other in self.follows if group[one] != group[other]}
        return sorted({group[element]: element for element in range(count) if group[element] not in led}.values())
