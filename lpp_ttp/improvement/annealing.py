"""The anytime search: ever longer coolings, in which rules between trains may be broken at a price that adapts."""

import logging
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lpp_ttp.improvement.kernels import DEAREST, HARD, NOISE, Scratch, State, mark_clashes, sweep
from lpp_ttp.improvement.landscape import Floats, Landscape, Timing, grouped, ints
from lpp_ttp.improvement.moves import ROOTS, Moves, Neighbourhoods
from lpp_ttp.improvement.routing import appraise, least_cost
from lpp_ttp.model.deadline import Deadline

logger = logging.getLogger(__name__)
HOT, WARM, COLD = 0.5, 0.08, 0.01
"""Heats, as shares of the spread in cost that shifting one line makes."""
FIRM = 1.0
"""The price at which rules start in a warm cooling."""
GROWTH, DECAY, CHEAPEST = 1.1, 0.98, 0.02
"""What a rule's price is multiplied by when it is found broken, and in every sweep; and the least price."""
MEMORY = 0.7
"""The share of the earlier loads that stays after rerouting, so that a connection just lost still pulls."""
SWEEPS, FIRST_ROUNDS, LONGER = 4, 8, 3
STALLED, WORTHWHILE = 2, 1e-4
"""The search ends after this many lengths of cooling in a row that gain less than this share."""
globals().update(eval(os.environ.get("TUNE", "{}")))


def improve(
    landscape: Landscape,
    start: Timing,
    deadline: Deadline,
    seed: int = 0,
    threads: int = 1,
    admit: Callable[[Timing], bool] = lambda _: True,
) -> Timing:
    """The best timing found that breaks no rule and that `admit` agrees to. `start` must be one."""
    if deadline.expired or not len(landscape.arcs.span):
        return start
    search = _Search(landscape, start, deadline.within(), seed, admit)
    if not search.over:
        with ThreadPoolExecutor(threads, "improve") as pool:
            for future in [pool.submit(_Walker(search, [seed % 2**63, number]).run) for number in range(threads)]:
                future.result()
    return search.best


class _Search:
    """What all walkers share."""

    def __init__(
        self, landscape: Landscape, start: Timing, deadline: Deadline, seed: int, admit: Callable[[Timing], bool]
    ) -> None:
        self.landscape, self.best, self.deadline, self._admit = landscape, start, deadline, admit
        self.cost = appraise(landscape, landscape.arcs.slacks(start.times))[0]
        self.bound, self.ideal_loads = least_cost(landscape)
        self.moves = Neighbourhoods(landscape, np.random.default_rng(seed % 2**63))
        self.scale = self._spread()
        self._lock = threading.Lock()

    def _spread(self) -> float:
        """The standard deviation of the cost when a typical line is shifted at random."""
        arcs, line_of, loads = self.landscape.arcs, self.moves.line_of, self.ideal_loads
        between = line_of[arcs.tail] != line_of[arcs.head]
        squares = np.tile((loads * arcs.cycle)[between] ** 2 / 12, 2)
        spreads = np.sqrt(np.bincount(line_of[np.append(arcs.tail[between], arcs.head[between])], squares))
        return max(float(spreads[spreads > 0].mean()) if spreads.any() else 0.0, float(loads.max()), 1e-9)

    @property
    def over(self) -> bool:
        return self.deadline.expired or self.cost <= self.bound * (1 + 1e-12)

    def offer(self, timing: Timing, cost: float) -> None:
        with self._lock:
            if cost < self.cost * (1 - 1e-12) and self._admit(timing):
                self.best, self.cost = timing.copy(), cost


class _Walker:
    def __init__(self, search: _Search, seed: list[int]) -> None:
        self.search, self.landscape, self.rng = search, search.landscape, np.random.default_rng(seed)
        arcs, tracks = self.landscape.arcs, self.landscape.tracks
        self.binding = arcs.span < arcs.cycle - 1
        self.soft = self.binding & ~self.landscape.along
        self.timing = search.best.copy()
        self.noise = self.rng.gumbel(size=NOISE)
        self.scratch = _scratch(self.landscape, search.moves.lines)
        self.state = State(
            *self.timing,
            np.zeros(len(arcs.span)),
            np.where(self.binding, HARD, 0.0),
            np.zeros(len(tracks.rivals) // 2),
            ints([]),
            ints([]),
            *grouped(tracks.start, self.landscape.events),
        )

    def run(self) -> None:
        try:
            self._cool_ever_longer()
        except BaseException:
            self.search.deadline.cancel()
            raise

    def _cool_ever_longer(self) -> None:
        search, rounds, stalled = self.search, FIRST_ROUNDS, 0
        self._restart(DEAREST, search.ideal_loads)
        self._quench()
        while not search.over and stalled < STALLED:
            before, clock = search.cost, Deadline()
            self._cool(HOT, rounds, 0.8)
            self._cool(WARM, rounds // 3, 1.0)
            stalled = 0 if search.cost < before * (1 - WORTHWHILE) or rounds < 10 * FIRST_ROUNDS else stalled + 1
            logger.debug("Coolings of %d rounds: %.1f after %.1f s", rounds, search.cost, search.deadline.elapsed)
            # One cooling that fills the time left does better than two, of which the second is cut short.
            last = search.deadline.remaining < clock.elapsed * LONGER * (1 + LONGER)
            fitting = int(rounds * search.deadline.remaining / max(clock.elapsed, 1e-6))
            rounds = max(fitting, FIRST_ROUNDS) if last else rounds * LONGER

    def _restart(self, price: float, loads: Floats) -> None:
        best = self.search.best
        self.timing.times[:], self.timing.tracks[:] = best
        self.state.prices[self.soft] = self.state.clash_prices[:] = price
        self.state.weights[:] = loads / self.search.scale
        self._index_arcs()

    def _index_arcs(self) -> None:
        """Most changes between trains carry nobody, and are not worth a look."""
        arcs, weights = self.landscape.arcs, self.state.weights
        weights[weights < 1e-4 * weights.mean()] = 0
        live = np.flatnonzero((self.binding | (weights > 0)) & (arcs.tail != arcs.head))
        first, order = grouped(np.append(arcs.tail[live], arcs.head[live]), self.landscape.events)
        self.state = self.state._replace(first_arc=first, arcs_at=ints(np.tile(live, 2)[order]))

    def _cool(self, heat: float, rounds: int, share: float) -> None:
        """From the best timing, in these rounds or this share of the time left, whichever ends first."""
        search = self.search
        if search.over:
            return
        present = appraise(self.landscape, self.landscape.arcs.slacks(search.best.times))[1]
        self._restart(*((heat, search.ideal_loads) if heat == HOT else (FIRM, present)))
        clock = search.deadline.within(search.deadline.remaining * share * 0.93)
        for done in range(rounds):
            if search.over or clock.expired:
                break
            progress = max(done / rounds, clock.elapsed / (clock.elapsed + clock.remaining))
            self._round(heat * (COLD / heat) ** progress, DECAY, MEMORY, pivots=progress > 0.4 or heat != HOT)
        self._quench()
        logger.debug("%s %s %s", heat, rounds, (self._feasible(), appraise(self.landscape, self.landscape.arcs.slacks(self.timing.times))[0]))

    def _quench(self) -> None:
        """Repair what is broken, and go down to a local optimum."""
        last = math.inf
        for _ in range(25):
            if self.search.over:
                return
            cost = self._round(1e-5, 1.1, MEMORY / 2, pivots=True)
            if last * (1 - WORTHWHILE) <= cost < math.inf:
                return
            last = cost

    def _round(self, heat: float, decay: float, memory: float, pivots: bool) -> float:
        """Some sweeps and a rerouting. Gives the cost, which is infinite while a rule is broken."""
        state, moves, landscape = self.state, self.search.moves, self.landscape
        count = len(moves.lines.first_node) - 1
        self._sweep(moves.lines, self.rng.permutation(count)[: -(-count * SWEEPS // ROOTS)], heat)
        if pivots and not self.search.over:
            cuts = moves.cuts(state.times, state.weights, self.rng, 3 * landscape.events)
            self._sweep(cuts, np.arange(len(cuts.parent)), heat)
        state.prices[self.soft] = np.clip(state.prices[self.soft] * decay**SWEEPS, CHEAPEST, DEAREST)
        np.clip(state.clash_prices * decay**SWEEPS, CHEAPEST, DEAREST, out=state.clash_prices)
        cost, loads = appraise(landscape, landscape.arcs.slacks(state.times))
        if landscape.ways is not None:
            state.weights[:] = memory * state.weights + (1 - memory) * loads / self.search.scale
            self._index_arcs()
        if not self._feasible():
            return math.inf
        self.search.offer(self.timing, cost)
        return cost

    def _sweep(self, moves: Moves, order: np.ndarray, heat: float) -> None:
        landscape = self.landscape
        rules = landscape.arcs, landscape.tracks, self.state, self.scratch, landscape.period
        for first in range(0, len(order), 256):
            if not self.search.deadline.expired:
                draw = int(self.rng.integers(NOISE))
                sweep(moves, ints(order[first : first + 256]), *rules, heat, GROWTH, self.noise, draw)

    def _feasible(self) -> bool:
        arcs, broken = self.landscape.arcs, np.zeros(len(self.state.clash_prices), np.bool_)
        if len(broken):
            mark_clashes(self.landscape.tracks, *self.timing, self.landscape.period, broken)
        return not broken.any() and bool((arcs.slacks(self.timing.times) <= arcs.span).all())


def _scratch(landscape: Landscape, moves: Moves) -> Scratch:
    period, tracks, arcs = landscape.period, landscape.tracks, landscape.arcs
    nodes, occupations = int(np.diff(moves.first_node).max(initial=1)), len(tracks.start)
    most_tracks = int(tracks.open_tracks.max(initial=0)) + 1
    widest = np.sort(np.minimum(arcs.span[landscape.along] + 1, period))[-nodes:]
    return Scratch(
        node_of=np.full(landscape.events, -1, np.int64),
        sign_of=np.ones(landscape.events, np.int64),
        own=np.zeros((nodes, period + 1)),
        joint=np.zeros((nodes, period + 1)),
        belief=np.zeros((nodes, 2 * period)),
        lags=np.zeros((nodes, period), np.int64),
        by_node=np.zeros((4, nodes), np.int64),
        by_occupation=np.zeros((3, occupations), np.int64),
        left_out=np.zeros(len(arcs.span), np.int64),
        old_tracks=np.zeros(len(tracks.first_open), np.int64),
        crowding=np.zeros((int(widest.sum()) + 1 if occupations else 1, 2 * period)),
        by_track=np.zeros((most_tracks, period + 1)),
        line=np.zeros((3, max(period, most_tracks))),
    )
