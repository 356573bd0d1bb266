"""Retimes whole lines by dynamic programming over the period.

Costs over the period lie side by side, padded to a multiple of `LANES`. Unsigned indices spare numba the test for
negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from lpp_ttp.runtime.compiled import SMALL, in_place, inner
from lpp_ttp.runtime.vectors import LANES, Singles, add, lower, put
from lpp_ttp.traveltime.fixed_weights.network import ARC, BROKEN, FIRST_BROKEN, OFFSET, OTHER, Ends, Lines
from lpp_ttp.traveltime.problem import Ints

NOISE, NEVER = 2**14, np.float32(1e30)
REACH, LAG_BLUR = np.float32(1.0), np.float32(0.12)
"""How much dearer than its present lag a node's next may be, and the share of the temperature that blurs its choice."""
JUDGED, EARLIER_STAYS, LATER_STAYS = range(1, 4)
"""An arc within a line is no part of its tree. It decides afterwards whether the move is made, or one end stays."""


class Scratch(NamedTuple):
    """`positions` counts through the period again and again. `beliefs` has two periods for each node of a line."""

    positions: Singles
    noise: Singles
    zeros: Singles
    beliefs: Singles
    message: Singles
    proposed: Ints
    last_lag: Ints

    @classmethod
    def of(cls, lines: Lines, period: int, rng: np.random.Generator) -> "Scratch":
        """Enough for these lines."""
        width, longest = -(-period // LANES) * LANES, np.diff(lines.first_node).max()
        positions, noise = np.arange(period + width) % period, rng.gumbel(size=NOISE)
        singles = positions, noise, np.zeros(LANES), np.zeros(2 * width * longest), np.zeros(width)
        proposed, last_lag = np.zeros((2, len(lines.parent)), np.int64)
        return cls._make([*(array.astype(np.float32) for array in singles), proposed, last_lag])


class Pricing(NamedTuple):
    """The price of breaking an arc grows while it is broken, up to `most`, and otherwise decays to `least`."""

    growth: float
    decay: float
    least: float
    most: float


@in_place(small=SMALL + NOISE)
def retime(
    lines: Lines,
    ends: Ends,
    scratch: Scratch,
    times: Ints,
    prices: Singles,
    order: Ints,
    temperatures: Singles,
    pricing: Pricing,
    period: int,
    draw: int,
) -> None:
    """At each temperature, give each line in `order` its best times, blurred by the noise from `draw` on."""
    width = len(scratch.message)
    for temperature in temperatures:
        for line in order:
            root, stop = lines.first_node[line], lines.first_node[line + 1]
            for node in range(stop - root):
                for block in range(0, width, LANES):
                    put(scratch.beliefs, 2 * width * node + block, scratch.zeros, 0, 0.0)
            draw = (draw * 5 + 1) % NOISE
            within, left_out = max(4 * draw // NOISE, JUDGED), False
            for node in range(stop - 1, root - 1, -1):
                left_out |= _add_arcs(ends, scratch, times, prices, pricing, root, stop, node, within, period)
                if node > root:
                    _tell_parent(lines, scratch, times, root, node, period)
            _propose(lines, scratch, root, stop, temperature, period, draw)
            if left_out:
                rise = _cost_within(ends, prices, scratch.proposed, root, stop, period)
                rise -= _cost_within(ends, prices, times, root, stop, period)
                if rise > temperature * abs(scratch.noise[draw - 1]):
                    continue
            for node in range(root, stop):
                times[uint64(node)] = scratch.proposed[uint64(node)]


@inner
def _add_arcs(
    ends: Ends,
    scratch: Scratch,
    times: Ints,
    prices: Singles,
    pricing: Pricing,
    root: int,
    stop: int,
    node: int,
    within: int,
    period: int,
) -> bool:
    """Add what its arcs cost to the belief of a node, and adapt their prices. Says whether any was left out."""
    rows, beliefs, width, now = ends.rows, scratch.beliefs, len(scratch.message), times[uint64(node)]
    own, left_out, stays = 2 * width * (node - root), False, False
    for end in range(uint64(ends.first[uint64(node)]), uint64(ends.first[uint64(node + 1)])):
        other = rows[end, OTHER]
        if root <= other < stop and (within == JUDGED or (node < other) == (within == EARLIER_STAYS)):
            left_out, stays = within == JUDGED, within != JUDGED
            continue
        start = rows[end, OFFSET] - times[uint64(other)]
        start += period if start < 0 else 0
        if ends.weights[end]:
            for block in range(0, width, LANES):
                add(beliefs, own + block, scratch.positions, start + block, ends.weights[end])
        if rows[end, BROKEN]:
            arc, time, factor = uint64(rows[end, ARC]), rows[end, FIRST_BROKEN] - start, pricing.decay
            time += period if time < 0 else 0
            for _ in range(rows[end, BROKEN]):
                beliefs[uint64(own + time)] += prices[arc]
                factor = pricing.growth if time == now else factor
                time = time + 1 if time + 1 < period else 0
            prices[arc] = max(min(prices[arc] * factor, pricing.most), pricing.least)
    for time in range(period if stays else 0):
        if time != now:
            beliefs[own + time] = NEVER
    return left_out


@inner
def _tell_parent(lines: Lines, scratch: Scratch, times: Ints, root: int, node: int, period: int) -> None:
    """Add the least cost of a node's subtree to the belief of its parent, for each time of the parent."""
    beliefs, message, width, parent = scratch.beliefs, scratch.message, len(scratch.message), lines.parent[uint64(node)]
    own = 2 * width * (node - root)
    for block in range(width - LANES, -1, -LANES):
        put(beliefs, own + period + block, beliefs, own + block, 0.0)
        put(message, block, scratch.zeros, 0, NEVER)
    present = times[uint64(node)] - times[uint64(parent)]
    present += period if present < 0 else 0
    option, last, limit = lines.first_lag[uint64(node)], lines.first_lag[uint64(node + 1)], NEVER
    while option < last and lines.lag_costs[uint64(option)] <= limit:
        lag, cost = lines.lags[uint64(option)], lines.lag_costs[uint64(option)]
        limit = cost + REACH if lag == present else limit
        for block in range(0, width, LANES):
            lower(message, block, beliefs, own + lag + block, cost)
        option += 1
    scratch.last_lag[uint64(node)] = option
    for block in range(0, width, LANES):
        add(beliefs, 2 * width * (parent - root) + block, message, block, 1.0)


@inner
def _propose(lines: Lines, scratch: Scratch, root: int, stop: int, temperature: float, period: int, draw: int) -> None:
    """From the root to the leaves: the best time of each node, given that of its parent."""
    beliefs, noise, proposed, blur = scratch.beliefs, scratch.noise, scratch.proposed, temperature * LAG_BLUR
    best, chosen = NEVER, 0
    for time in range(period):
        cost = beliefs[uint64(time)] - temperature * noise[uint64((draw + time) & (NOISE - 1))]
        if cost < best:
            best, chosen = cost, time
    proposed[root], draw = chosen, draw + period
    for node in range(root + 1, stop):
        own, best, before = (
            2 * len(scratch.message) * (node - root),
            NEVER,
            proposed[uint64(lines.parent[uint64(node)])],
        )
        for option in range(uint64(lines.first_lag[uint64(node)]), uint64(scratch.last_lag[uint64(node)])):
            time, draw = before + lines.lags[option], draw + 1
            cost = beliefs[uint64(own + time)] + lines.lag_costs[option] - blur * noise[uint64(draw & (NOISE - 1))]
            if cost < best:
                best, chosen = cost, time
        proposed[uint64(node)] = chosen - period if chosen >= period else chosen


@inner
def _cost_within(ends: Ends, prices: Singles, times: Ints, root: int, stop: int, period: int) -> float:
    """The cost of the arcs that join two nodes of one line, less a constant."""
    total, rows = 0.0, ends.rows
    for node in range(root, stop):
        for end in range(ends.first[node], ends.first[node + 1]):
            if root <= rows[end, OTHER] < node:
                position = (times[node] - times[rows[end, OTHER]] + rows[end, OFFSET]) % period
                broken = 0 <= position - rows[end, FIRST_BROKEN] < rows[end, BROKEN]
                total += ends.weights[end] * position + (prices[rows[end, ARC]] if broken else 0.0)
    return total
