"""The anytime search: ever longer coolings, in which rules between trains may be broken at a price that adapts."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lpp_ttp.improvement.kernels import DEAREST
from lpp_ttp.improvement.landscape import Landscape, Timing
from lpp_ttp.improvement.moves import ROOTS
from lpp_ttp.improvement.rebuilding import Rebuilder
from lpp_ttp.improvement.routing import appraise
from lpp_ttp.improvement.walker import Search, Walker
from lpp_ttp.model.deadline import Deadline

logger = logging.getLogger(__name__)
HOT, WARM, COLD, FROZEN = 0.5, 0.15, 0.02, 1e-5
"""Heats, as shares of the spread in cost that shifting one line makes."""
GROWTH, DECAY, CHEAPEST = 1.1, 0.98, 0.02
"""What a rule's price is multiplied by when it is found broken, and in every sweep; and the least price."""
SWEEPS, FIRST_ROUNDS, LONGER = 4, 8, 3
STALLED, WORTHWHILE = 2, 1e-4
"""The search ends after this many lengths of cooling in a row that gain less than this share."""
KICK, MOST_KICKED, DESCENTS, FORGIVING = 2.0, 4, 2, 0.1
"""The heat that throws a line off, how many lines at once, the sweeps after that, and the first heat of acceptance."""


def improve(
    landscape: Landscape,
    start: Timing,
    deadline: Deadline,
    seed: int = 0,
    threads: int = 1,
    admit: Callable[[Timing], bool] = lambda _: True,
    gap: float = 0,
) -> Timing:
    """The best timing found that breaks no rule and that `admit` agrees to. `start` must be one."""
    if deadline.expired or not len(landscape.arcs.span):
        return start
    search = Search(landscape, start, deadline.within(), seed, admit, gap)
    if not search.over:
        with ThreadPoolExecutor(threads, "improve") as pool:
            for future in [
                pool.submit(_Annealer(Walker(search, [seed % 2**63, number])).run) for number in range(threads)
            ]:
                future.result()
    return search.best


class _Annealer:
    def __init__(self, walker: Walker) -> None:
        self.walker, self.search, self.landscape = walker, walker.search, walker.landscape
        # On single track, a timetable with many clashes is too far from any without: there, each step ends feasible.
        self.rebuilder = Rebuilder(walker) if len(self.landscape.tracks.rivals) else None

    def run(self) -> None:
        try:
            self._cool_ever_longer()
        except BaseException:
            self.search.deadline.cancel()
            raise

    def _cool_ever_longer(self) -> None:
        search, stalled = self.search, 0
        kicking = self.landscape.ways is not None and self.rebuilder is None
        first = rounds = min(FIRST_ROUNDS, 1 + self.landscape.events // 20)
        self.walker.restart(DEAREST, search.ideal_loads)
        self._quench()
        while not search.over and stalled < STALLED:
            before, clock = search.cost, Deadline()
            self._cool(HOT, rounds, 0.5 if kicking else 0.8)
            self._cool(WARM, 1 + rounds // 3, 0.4 if kicking else 1.0)
            if kicking:
                self._kick(rounds)
            stalled = 0 if search.cost < before * (1 - WORTHWHILE) or rounds < first**3 else stalled + 1
            logger.debug("Coolings of %d rounds: %.1f after %.1f s", rounds, search.cost, search.deadline.elapsed)
            # One cooling that fills the time left does better than two, of which the second is cut short.
            fitting = rounds * search.deadline.remaining / max(clock.elapsed, 1e-6)
            rounds = max(int(fitting), first) if fitting < rounds * LONGER * (1 + LONGER) else rounds * LONGER

    def _cool(self, first_heat: float, rounds: int, share: float) -> None:
        """From the best timing, in these rounds or this share of the time left, whichever ends first."""
        search, walker, hot = self.search, self.walker, first_heat == HOT
        if search.over:
            return
        present = appraise(self.landscape, self.landscape.arcs.slacks(search.best.times))[1]
        walker.restart(2 * first_heat, search.ideal_loads if hot else present)
        clock = search.deadline.within(search.deadline.remaining * share * 0.93)
        for done in range(rounds):
            if search.over or clock.expired:
                break
            progress = max(done / rounds, clock.elapsed / (clock.elapsed + clock.remaining))
            heat = search.chill * first_heat * (COLD / first_heat) ** progress
            if self.rebuilder:
                self.rebuilder.round(2 * heat)  # a try moves several trains
                walker.reroute()
            else:
                self._round(heat, DECAY, pivots=heat < WARM)
                walker.reroute(hope=max(0.0, 1 - 1.25 * progress) * (1 if hot else 0.5))
        if self.rebuilder:
            walker.state.prices[walker.soft] = walker.state.clash_prices[:] = DEAREST
        self._quench()

    def _kick(self, tries: int) -> None:
        """Throw a few lines off and descend. The passengers' true time decides, where fixed weights would mislead."""
        search, walker, landscape, lines = self.search, self.walker, self.landscape, self.search.moves.lines
        kept, count = search.best, len(lines.first_node) - 1
        cost, loads = appraise(landscape, landscape.arcs.slacks(kept.times))
        walker.restart(DEAREST, loads)
        clock = search.deadline.within(search.deadline.remaining)
        for done in range(tries):
            if search.over:
                break
            progress = max(done / tries, clock.elapsed / (clock.elapsed + clock.remaining))
            walker.timing.times[:] = kept.times
            walker.weigh(loads)
            walker.move(lines, walker.rng.integers(count, size=walker.rng.integers(MOST_KICKED) + 1), KICK, GROWTH)
            for _ in range(DESCENTS):
                walker.weigh(appraise(landscape, walker.slacks())[1])
                walker.move(lines, walker.rng.permutation(count)[: 1 + count // 2], FROZEN, GROWTH)
            found, found_loads = appraise(landscape, walker.slacks())
            bearable = cost + search.scale * search.chill * FORGIVING * (1 - progress) * walker.rng.exponential()
            if found <= bearable and walker.feasible():
                kept, cost, loads = walker.timing.copy(), found, found_loads
                search.offer(kept, cost)

    def _quench(self) -> None:
        """Repair what is broken, and go down to a local optimum."""
        last = math.inf
        for _ in range(25):
            if self.search.over:
                return
            self._round(FROZEN, 1.1, pivots=True)
            self.walker.reroute()
            cost = self.walker.weighted_slack() if self.walker.feasible() else math.inf
            if last * (1 - 10 * WORTHWHILE) <= cost < math.inf:
                return
            last = cost

    def _round(self, heat: float, decay: float, pivots: bool) -> None:
        walker, lines = self.walker, self.search.moves.lines
        count, state = len(lines.first_node) - 1, walker.state
        walker.move(lines, walker.rng.permutation(count)[: -(-count * SWEEPS // ROOTS)], heat, GROWTH)
        if pivots:
            walker.pivot(heat, GROWTH)
        state.prices[walker.soft] = np.clip(state.prices[walker.soft] * decay**SWEEPS, CHEAPEST, DEAREST)
        np.clip(state.clash_prices * decay**SWEEPS, CHEAPEST, DEAREST, out=state.clash_prices)
