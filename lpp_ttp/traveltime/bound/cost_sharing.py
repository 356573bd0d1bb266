"""A Lagrangian bound on the sum of costs of time differences.

Each difference hands shares of its cost to the triangles that it is a side of. Whatever the shares, no timetable costs
less than the cheapest case of each triangle plus the least that each difference keeps. They are improved by
sequential reweighted message passing, with a smoothed minimum so that it does not stall.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from lpp_ttp.runtime.compiled import in_place, inner
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.bound.differences import Differences, Ends, Triangle
from lpp_ttp.traveltime.problem import Floats, Ints, Mask, grouped, ints

Singles = NDArray[np.float32]
NEVER, LANES = np.float32(1e30), 8
unsigned = np.uint64
"""An index of this type needs no check for a negative value, so its loop is vectorised."""


class Sides(NamedTuple):
    """Triangle t has the sides 3t to 3t + 2, each of them a `difference`. `of_difference` lists them by difference.

    A side has a share for each position among its difference's values, modulo the triangle's `modulus`. The third
    side counts from the last value down, so the three positions of any timetable add up to the triangle's `total`.
    """

    first_value: Ints
    first_side: Ints
    of_difference: Ints
    difference: Ints
    first_share: Ints
    modulus: Ints
    total: Ints


class CostSharing:
    """Costs come as one array, with an entry for each value of each difference."""

    def __init__(self, differences: Differences, costly: Iterable[Ends], triangles: list[Triangle]) -> None:
        ends = [side for a, b, c in triangles for side in ((a, b), (b, c), (a, c))]
        self._differences = differences
        self._index = {own: index for index, own in enumerate(_along_the_network({*costly, *ends}))}
        values = [differences.values(own) for own in self._index]
        sizes, starts = ints([len(own) for own in values]), ints([own.start for own in values])
        difference = ints([self._index[side] for side in ends], 3)
        common = np.gcd.reduce(ints([differences.modulus(own) for own in self._index])[difference], axis=1)
        modulus = ints(np.where(common, common, sizes[difference[:, 2]]))
        total = ints((starts[difference] @ [-1, -1, 1] + sizes[difference[:, 2]] - 1) % modulus)
        widths = np.minimum(sizes[difference], modulus[:, None])
        first_value, first_share = (ints(np.append(0, np.cumsum(own))) for own in (sizes, widths))
        by_difference = grouped(difference.ravel(), len(sizes))
        self._sides = Sides(first_value, *by_difference, difference.ravel(), first_share, modulus, total)
        self.work = int((np.sort(widths)[:, 1:] * widths.min(axis=1, keepdims=True)).sum() + 30 * widths.sum())
        """Roughly, the operations of a sweep."""
        self.regrets = np.zeros(first_value[-1], np.float32)
        """After a sweep: how much dearer each value looks than the best one of its difference."""
        self._shares, self._earlier = np.zeros((2, first_share[-1]), np.float32)
        self._scratch = np.zeros((3, 2 * sizes.max() + 2 * LANES), np.float32)

    def entries(self, ends: Ends) -> Ints:
        """Those of one difference."""
        index = self._index[ends]
        return np.arange(self._sides.first_value[index], self._sides.first_value[index + 1])

    def forbidden(self) -> Mask:
        """The entries that no timetable has."""
        marks = np.zeros(len(self.regrets), np.bool_)
        for ends, own in self._differences.forbidden.items():
            if ends in self._index:
                marks[self.entries(ends)] = own
        return marks

    def improve(self, costs: Floats, softness: float, momentum: float, deadline: Deadline) -> None:
        """Sweep there and back. Costs within `softness` of the least still count."""
        ahead = self._shares + np.float32(momentum) * (self._shares - self._earlier)
        self._earlier, self._shares = self._shares, ahead
        single: Any = np.float32(softness)  # a double would halve the speed
        state = self._sides, costs.astype(np.float32), self._shares, self.regrets, self._scratch, single
        for forward in (True, False):
            if _sweep.ready((*state, forward), deadline):
                _sweep(*state, forward)

    def bound(self, costs: Floats, deadline: Deadline) -> float:
        """No timetable costs less. The proof rests on this alone, and not on how the shares were found."""
        sides, shares, kept, bound = self._sides, self._shares.astype(float), costs.copy(), 0.0
        for triangle, (modulus, total) in enumerate(zip(sides.modulus.tolist(), sides.total.tolist(), strict=True)):
            if deadline.expired:
                return -np.inf
            own = []
            for side in range(3 * triangle, 3 * triangle + 3):
                own.append(shares[sides.first_share[side] : sides.first_share[side + 1]])
                values = kept[sides.first_value[sides.difference[side]] : sides.first_value[sides.difference[side] + 1]]
                values -= own[-1][np.arange(len(values)) % modulus][:: -1 if side % 3 == 2 else 1]
            first, second, widest = sorted(own, key=len)
            third = np.append(widest, np.full(modulus - len(widest), np.inf))
            positions = (total - np.arange(len(first))[:, None] - np.arange(len(second))) % modulus
            bound += (first[:, None] + second + third[positions]).min()
        return float(bound + np.minimum.reduceat(kept, sides.first_value[:-1]).sum())


def _along_the_network(differences: set[Ends]) -> list[Ends]:
    """In this order, one sweep carries news from one end of a corridor to the other."""
    listed = sorted(differences)
    tails, heads = ints(listed, 2).T.astype(np.int32)
    graph = csr_array((np.ones(len(listed)), (tails, heads)), shape=(heads.max() + 1,) * 2)
    rank = np.argsort(reverse_cuthill_mckee(graph))
    return [listed[index] for index in np.argsort(rank[tails] + rank[heads], kind="stable")]


@in_place()
def _sweep(
    sides: Sides, costs: Singles, shares: Singles, regrets: Singles, scratch: Singles, softness: float, forward: bool
) -> None:
    """Each difference takes what it can from the triangles behind it, and divides that among those ahead."""
    count, first_share, folded = len(sides.first_value) - 1, sides.first_share, scratch[0]
    for turn in range(count):
        own = turn if forward else count - 1 - turn
        start = sides.first_value[own]
        size, kept = sides.first_value[own + 1] - start, regrets[start:]
        for value in range(size):
            kept[unsigned(value)] = costs[unsigned(start + value)]
        behind = ahead = 0
        for place in range(sides.first_side[own], sides.first_side[own + 1]):
            side = sides.of_difference[place]
            passed = _passed(sides.difference, side, forward)
            behind += passed > 0
            ahead += passed < 2
            if passed:
                _take_back(sides, side, shares, scratch[1], scratch[2], softness)
            at, width = first_share[side], first_share[side + 1] - first_share[side]
            for lap in range(0, size, width):
                for position in range(min(width, size - lap)):
                    value = size - 1 - lap - position if side % 3 == 2 else lap + position
                    kept[unsigned(value)] -= shares[unsigned(at + position)]
        least, part = _least(kept, size), np.float32(1 / max(behind, ahead, 1))
        for value in range(size):
            kept[unsigned(value)] = (kept[unsigned(value)] - least) * part
        for place in range(sides.first_side[own], sides.first_side[own + 1]):
            side = sides.of_difference[place]
            if _passed(sides.difference, side, forward) < 2:
                at, width = first_share[side], first_share[side + 1] - first_share[side]
                for position in range(width):
                    folded[unsigned(position)] = NEVER
                for lap in range(0, size, width):
                    for position in range(min(width, size - lap)):
                        value = size - 1 - lap - position if side % 3 == 2 else lap + position
                        folded[unsigned(position)] = _lesser(folded[unsigned(position)], kept[unsigned(value)])
                for position in range(width):
                    shares[unsigned(at + position)] += folded[unsigned(position)]


@inner
def _passed(difference: Ints, side: int, forward: bool) -> int:
    """How many of the triangle's other sides the sweep has been to."""
    first, own = side - side % 3, difference[side]
    lower = int(difference[first] < own) + int(difference[first + 1] < own) + int(difference[first + 2] < own)
    return lower if forward else 2 - lower


@inner
def _take_back(sides: Sides, side: int, shares: Singles, line: Singles, cheapest: Singles, softness: float) -> None:
    """Set a side's shares so that the triangle's cheapest case is the same for each of its positions."""
    triangle, first_share = side // 3, sides.first_share
    narrow, wide = 3 * triangle + (side + 1) % 3, 3 * triangle + (side + 2) % 3
    if first_share[narrow + 1] - first_share[narrow] > first_share[wide + 1] - first_share[wide]:
        narrow, wide = wide, narrow
    width, narrow_width = first_share[side + 1] - first_share[side], first_share[narrow + 1] - first_share[narrow]
    at, wide_at, wide_width = first_share[side], first_share[wide], first_share[wide + 1] - first_share[wide]
    # line[k] is the wide side's share where the other two positions add up to k.
    third, modulus = sides.total[triangle], sides.modulus[triangle]
    for both in range(width + narrow_width - 1):
        line[unsigned(both)] = shares[unsigned(wide_at + third)] if third < wide_width else NEVER
        third = third - 1 if third else modulus - 1
    padded, curvature = (width + LANES - 1) // LANES * LANES, np.float32(0.25) / softness
    for position in range(padded):
        cheapest[unsigned(position)] = NEVER
    for other in range(narrow_width):
        share = shares[first_share[narrow] + other]
        for position in range(padded):
            old, new = cheapest[unsigned(position)], share + line[unsigned(position + other)]
            nearness = softness - _lesser(abs(old - new), softness)
            cheapest[unsigned(position)] = _lesser(old, new) - nearness * nearness * curvature
    least = _least(cheapest, width)
    for position in range(width):
        shares[unsigned(at + position)] = least - cheapest[unsigned(position)]


@inner
def _lesser(one: float, other: float) -> float:
    """Quicker than `min`, which looks out for NaN."""
    return one if one < other else other


@inner
def _least(values: Singles, count: int) -> float:
    least: float = values[0]
    for index in range(count):
        least = _lesser(least, values[unsigned(index)])
    return least
