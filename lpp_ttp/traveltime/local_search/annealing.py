"""The anytime search: ever longer coolings, in which rules between trains may be broken at a price that adapts."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.local_search.kernels import DEAREST, sweep
from lpp_ttp.traveltime.local_search.moves import ROOTS
from lpp_ttp.traveltime.local_search.rebuilding import Rebuilder
from lpp_ttp.traveltime.local_search.state import Annealer, SharedSearch
from lpp_ttp.traveltime.problem import ArcRow, Arcs, SearchProblem, Timing, ints
from lpp_ttp.traveltime.routing import evaluate

logger = logging.getLogger(__name__)
HOT, WARM, COLD, FROZEN = 0.5, 0.15, 0.02, 1e-5
"""Temperatures, as shares of the spread in cost that shifting one line makes."""
GROWTH, DECAY, CHEAPEST = 1.1, 0.98, 0.02
"""What a rule's price is multiplied by when it is found broken, and in every sweep; and the least price."""
SWEEPS, FIRST_ROUNDS, LONGER = 4, 8, 3
FEW_ROUNDS = 500
"""With time for fewer rounds on single track, one warm cooling does better than several hot ones: by 2% on rhb."""
STALLED, WORTHWHILE = 2, 1e-4
"""The search ends after this many lengths of cooling in a row that gain less than this share."""
PERTURBING, MOST_PERTURBED, DESCENTS, FORGIVING = 2.0, 4, 2, 0.1
"""Iterated local search: a perturbation's temperature and lines, the sweeps after it, and the first to accept it."""


class SearchOptions(NamedTuple):
    """The search ends within `gap` of its bound. With `rounds`, it is one cooling of that length from `temperature`.

    It gives up when `patience` rounds in a row have not eased a shortage of units.
    """

    seed: int = 0
    threads: int = 1
    gap: float = 0
    rounds: int | None = None
    temperature: float = WARM
    patience: float = math.inf


def improve(
    problem: SearchProblem,
    start: Timing,
    deadline: Deadline,
    options: SearchOptions,
    admit: Callable[[Timing], bool] = lambda _: True,
) -> Timing:
    """The best timing found that breaks no rule and that `admit` agrees to. `start` must be one."""
    seed, threads, gap, *_ = options
    if deadline.expired or not len(problem.arcs.span):
        return start
    search = SharedSearch(problem, start, deadline.within(), seed, admit, gap)
    if not search.over:
        with ThreadPoolExecutor(threads, "improve") as pool:
            for future in [
                pool.submit(_Annealing(Annealer(search, [seed % 2**63, number]), options).run)
                for number in range(threads)
            ]:
                future.result()
    if search.uncompiled and options.rounds is None:
        logger.warning("The search for passengers was still being compiled. Run again for a better timetable.")
    return search.best


def prepare(wait_s: float = 0) -> None:
    """In the first run after installing, have the search compiled beside the work that comes before it."""
    along = np.ones(1, np.bool_)
    problem = SearchProblem(2, 2, Arcs.of([ArcRow(0, 1, 0, 0, 2)]), along, ~along, np.ones(1))
    search = SharedSearch(problem, Timing(ints([0, 0]), ints([])), Deadline(), 0, lambda _: True)
    sweep.prepare(Annealer(search, [0]).arguments(search.moves.lines, ints([]), COLD, GROWTH), Deadline(wait_s))


class _Annealing:
    def __init__(self, annealer: Annealer, options: SearchOptions) -> None:
        self.options = options
        self.annealer, self.search, self.problem = annealer, annealer.search, annealer.problem
        # On single track, a timetable with many clashes is too far from any without: there, each step ends feasible.
        self.rebuilder = Rebuilder(annealer) if len(self.problem.tracks.rivals) else None

    def run(self) -> None:
        try:
            if self.options.rounds is None:
                self._cool_ever_longer()
            else:
                self.annealer.restart(DEAREST, self.search.ideal_loads)
                self._descend()
                self._cool(self.options.temperature, self.options.rounds, 1.0)
        except BaseException:
            self.search.deadline.cancel()
            raise

    def _cool_ever_longer(self) -> None:
        search, stalled = self.search, 0
        perturbing = self.problem.ways is not None and self.rebuilder is None
        first = rounds = min(FIRST_ROUNDS, 1 + self.problem.events // 20)
        self.annealer.restart(DEAREST, search.ideal_loads)
        self._descend()
        if self.rebuilder:
            clock = Deadline()
            self._cool(WARM, 1, 1.0)
            fitting = search.deadline.remaining / max(clock.elapsed, 1e-6)
            if fitting < FEW_ROUNDS:
                self._cool(WARM, FEW_ROUNDS, 1.0)
        while not search.over and stalled < STALLED:
            before, lacking, clock = search.cost, search.shortage, Deadline()
            self._cool(HOT, rounds, 0.5 if perturbing else 0.8)
            self._cool(WARM, 1 + rounds // 3, 0.4 if perturbing else 1.0)
            if perturbing:
                self._perturb(rounds)
            gained = search.cost < before * (1 - WORTHWHILE) or search.shortage < lacking
            stalled = 0 if gained or rounds < first**3 else stalled + 1
            logger.debug("Coolings of %d rounds: %.1f after %.1f s", rounds, search.cost, search.deadline.elapsed)
            # One cooling that fills the time left does better than two, of which the second is cut short.
            fitting = rounds * search.deadline.remaining / max(clock.elapsed, 1e-6)
            rounds = max(int(fitting), first) if fitting < rounds * LONGER * (1 + LONGER) else rounds * LONGER

    def _cool(self, first_temperature: float, rounds: int, share: float) -> None:
        """From the best timing, in these rounds or this share of the time left, whichever ends first."""
        search, annealer, hot = self.search, self.annealer, first_temperature == HOT
        if search.over:
            return
        present = evaluate(self.problem, self.problem.arcs.slacks(search.best.times))[1]
        annealer.restart(2 * first_temperature, search.ideal_loads if hot else present)
        clock = search.deadline.share(share * budget.COOLING)
        shortage, eased = search.shortage, 0
        for done in range(rounds):
            if search.shortage < shortage or not shortage:
                shortage, eased = search.shortage, done
            if search.over or clock.expired or done - eased >= self.options.patience:
                break
            progress = max(done / rounds, clock.elapsed / (clock.elapsed + clock.remaining))
            temperature = search.temperature_scale * first_temperature * (COLD / first_temperature) ** progress
            if self.rebuilder:
                self.rebuilder.round(2 * temperature)  # a try moves several trains
                annealer.reroute()
            else:
                self._round(temperature, DECAY, pivots=temperature < WARM)
                annealer.reroute(optimism=max(0.0, 1 - 1.25 * progress) * (1 if hot else 0.5))
        if self.rebuilder:
            annealer.state.prices[annealer.soft] = annealer.state.clash_prices[:] = DEAREST
        self._descend()

    def _perturb(self, tries: int) -> None:
        """Throw a few lines off and descend. The passengers' true time decides, where fixed weights would mislead."""
        search, annealer, problem, lines = self.search, self.annealer, self.problem, self.search.moves.lines
        kept, count = search.best, len(lines.first_node) - 1
        cost, loads = evaluate(problem, problem.arcs.slacks(kept.times))
        annealer.restart(DEAREST, loads)
        clock = search.deadline.within()
        for done in range(tries):
            if search.over:
                break
            progress = max(done / tries, clock.elapsed / (clock.elapsed + clock.remaining))
            annealer.timing.times[:] = kept.times
            annealer.weigh(loads)
            annealer.move(
                lines, annealer.rng.integers(count, size=annealer.rng.integers(MOST_PERTURBED) + 1), PERTURBING, GROWTH
            )
            for _ in range(DESCENTS):
                annealer.weigh(evaluate(problem, annealer.slacks())[1])
                annealer.move(lines, annealer.rng.permutation(count)[: 1 + count // 2], FROZEN, GROWTH)
            found, found_loads = evaluate(problem, annealer.slacks())
            bearable = (
                cost + search.scale * search.temperature_scale * FORGIVING * (1 - progress) * annealer.rng.exponential()
            )
            if found <= bearable and annealer.feasible():
                kept, cost, loads = annealer.timing.copy(), found, found_loads
                search.offer(kept, cost)

    def _descend(self) -> None:
        """Repair what is broken, and go down to a local optimum."""
        last = math.inf
        for _ in range(25):
            if self.search.over:
                return
            self._round(FROZEN, 1.1, pivots=True)
            self.annealer.reroute()
            cost = self.annealer.weighted_slack() if self.annealer.feasible() else math.inf
            if last * (1 - 10 * WORTHWHILE) <= cost < math.inf:
                return
            last = cost

    def _round(self, temperature: float, decay: float, pivots: bool) -> None:
        annealer, lines = self.annealer, self.search.moves.lines
        count, state = len(lines.first_node) - 1, annealer.state
        annealer.move(lines, annealer.rng.permutation(count)[: -(-count * SWEEPS // ROOTS)], temperature, GROWTH)
        if pivots:
            annealer.pivot(temperature, GROWTH)
        state.prices[annealer.soft] = np.clip(state.prices[annealer.soft] * decay**SWEEPS, CHEAPEST, DEAREST)
        np.clip(state.clash_prices * decay**SWEEPS, CHEAPEST, DEAREST, out=state.clash_prices)
