"""A memetic search: timetables are annealed apart, and then take over each other's regions.

One cooling gets some regions of a network right and others wrong, and a longer one hardly mends that. The population
shrinks to two as its time passes. Then a larger one begins, which the best timetable joins.
"""

import logging
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.fixed_weights.kernels import NOISE, Pricing, Scratch, retime
from lpp_ttp.traveltime.fixed_weights.network import Network
from lpp_ttp.traveltime.problem import Floats, Ints, Mask, SearchProblem, Timing

logger = logging.getLogger(__name__)


class Cooling(NamedTuple):
    """Temperatures are shares of the spread in cost that shifting one line makes."""

    first: float
    last: float
    sweeps: int


FOUNDING, MENDING = Cooling(1.0, 0.1, 400), Cooling(0.3, 0.05, 40)
FROZEN, DEAREST, FIRST_PRICE = 1e-6, 1e3, 0.3
SOFT, REPAIRING, HARD = (
    Pricing(1.1, 0.98, 0.02, DEAREST),
    Pricing(1.5, 1.0, 0.02, DEAREST),
    Pricing(1.0, 1.0, DEAREST, DEAREST),
)
SWEEPS_AT_ONCE, DESCENT, MOST_REPAIRS = 50, 3, 15
FIRST_SIZE, LARGER, CHILDREN = 4, 4, 40
"""The first population, the factor from one to the next, and the children for each member."""
LARGEST_REGION, HEADWAY_PULL = 0.5, 0.2
"""As shares of all lines, and of the mean weight."""
STALLED, CONVINCING_SIZE, WORTHWHILE = 2, 64, 1e-5
"""The search ends after this many populations in a row, of at least this size, that gain less than this share."""


class Member(NamedTuple):
    """The cost is infinite if the times break an arc."""

    cost: float
    times: Ints


def improve(problem: SearchProblem, start: Timing, deadline: Deadline, seed: int, threads: int) -> Timing:
    """The best timing found from a feasible one. `Network.suits` says for which problems."""
    network, deadline = Network(problem), deadline.within()
    breeders = [_Breeder(network, [seed % 2**63, number], deadline) for number in range(threads)]
    best = Member(network.cost(times := start.times[network.events]), times)
    if not breeders[0].compiled(times):
        logger.warning("The search was still being compiled. Run again for a better timetable.")
        return start
    best = min(best, breeders[0].cooled(best.times, MENDING._replace(sweeps=0), HARD), key=_cost)
    size, stalled = max(FIRST_SIZE, threads), 0
    with ThreadPoolExecutor(threads, "improve") as pool:
        while best.cost > 0 and stalled < STALLED and not deadline.expired:
            population, before = _Population(best, size, network.count, deadline.within()), best.cost
            for future in [pool.submit(population.evolve, breeder) for breeder in breeders]:
                future.result()
            best = min(population.members, key=_cost)
            logger.debug("A population of %d: %.0f after %.1f s", size, best.cost * network.scale, deadline.elapsed)
            gained = best.cost < before * (1 - WORTHWHILE)
            stalled = 0 if gained or size < min(CONVINCING_SIZE, network.count) else stalled + 1
            # One population that fills the time left does better than two.
            fitting = size * deadline.remaining / max(population.clock.elapsed, 1e-6)
            size = max(int(1.1 * fitting), FIRST_SIZE) if fitting < size * LARGER * (1 + LARGER) else size * LARGER
    return Timing(network.expand(best.times), start.tracks)


def _cost(member: Member) -> float:
    return member.cost


class _Population:
    """All threads work on it at once. A child replaces only the parent that it mostly copies, which keeps variety."""

    def __init__(self, best: Member, size: int, lines: int, clock: Deadline) -> None:
        self.members, self.clock, self._size = [best], clock, size
        self._founding, self._lock = clock.share(budget.FOUNDING), threading.Lock()
        self._founders, self._children, self._most_children = 0, 0, size * min(CHILDREN, lines - 1)
        self._founded_at = 0.0

    def evolve(self, breeder: "_Breeder") -> None:
        try:
            while self._needs_founder():
                founder = breeder.founder(self.members[0].times)
                with self._lock:
                    self.members.append(founder)
                    self._founded_at = self.clock.elapsed
            while parents := self._parents(breeder.rng):
                child = breeder.child(parents[0].times, parents[1].times)
                with self._lock:
                    if child.cost < parents[0].cost:
                        # The parent may be gone by now, and the best child must not be lost with it.
                        others = [member for member in self.members if member is not parents[0]]
                        self.members = [*others, child]
        except BaseException:
            self.clock.cancel()
            raise

    def _needs_founder(self) -> bool:
        with self._lock:
            self._founders += 1
            return self._founders <= self._size and not self._founding.expired

    def _parents(self, rng: np.random.Generator) -> list[Member]:
        with self._lock:
            self._children += 1
            spent, left = self.clock.elapsed - self._founded_at, self.clock.remaining
            if self._children > self._most_children or not left:
                return []
            progress = max(self._children / self._most_children, spent / (spent + left))
            self.members = sorted(self.members, key=_cost)[: 2 + math.floor(self._size * (1 - progress) ** 2)]
            return [self.members[rank] for rank in np.resize(rng.permutation(len(self.members)), 2)]


class _Breeder:
    """One thread's means to make timetables."""

    def __init__(self, network: Network, seed: list[int], deadline: Deadline) -> None:
        self.network, self.rng, self._deadline = network, np.random.default_rng(seed), deadline
        self._scratch = Scratch.of(network.lines, network.period, self.rng)
        self._prices = np.zeros(len(network.weights), np.float32)
        arcs, weights = network.arcs, np.abs(network.weights)
        self._tails, self._heads = network.line_of[arcs.tail], network.line_of[arcs.head]
        pulls = weights + (arcs.span < network.period - 1) * (
            HEADWAY_PULL * weights.sum() / max(len(weights), 1) + 1e-9
        )
        ends = (
            np.append(self._tails, self._heads).astype(np.int32),
            np.append(self._heads, self._tails).astype(np.int32),
        )
        self._pulls = coo_array((np.tile(pulls, 2), ends), shape=(network.count,) * 2).tocsr()
        self._damping = np.sqrt(self._pulls.sum(axis=0))[self._pulls.indices]

    def compiled(self, times: Ints) -> bool:
        return retime.ready(self._arguments(times, np.zeros(0), HARD), self._deadline)

    def founder(self, feasible: Ints) -> Member:
        """From lines shifted at random, since closely tied ones would stay as they are even when hot.

        Where the rules are too tight to be broken and mended again, it keeps them all the way.
        """
        network = self.network
        shifts = self.rng.integers(network.period, size=network.count)
        found = self.cooled((feasible + shifts[network.line_of]) % network.period, FOUNDING, SOFT)
        return found if found.cost < math.inf else self.cooled(feasible, FOUNDING, HARD)

    def child(self, base: Ints, donor: Ints) -> Member:
        """One timetable with a region of another, which is shifted to fit best."""
        network, period, region = self.network, self.network.period, self._region()
        taken = region[network.line_of]
        times = np.where(taken, donor, base)
        # Shifting the region lengthens the arcs into it, and shortens those out of it, until they wrap around.
        ways = region[self._heads].astype(int) - region[self._tails]
        slacks, pulls = network.arcs.slacks(times), ways * network.weights
        wraps = np.bincount(np.where(ways > 0, period - slacks, slacks + 1), pulls, period + 1)[:period]
        shift = np.argmin(pulls.sum() * np.arange(period) - period * wraps.cumsum())
        return self.cooled((times + taken * shift) % period, MENDING, SOFT)

    def cooled(self, times: Ints, cooling: Cooling, pricing: Pricing) -> Member:
        """Anneal, and then descend to a local optimum while the prices of broken arcs rise."""
        times, sweeps = times.copy(), min(cooling.sweeps, 2 * len(times))
        self._prices[:] = max(FIRST_PRICE * cooling.first, pricing.least)
        temperatures = np.geomspace(cooling.first, cooling.last, sweeps)
        for done in range(0, sweeps, SWEEPS_AT_ONCE):
            self._sweep(times, temperatures[done : done + SWEEPS_AT_ONCE], pricing)
        for _ in range(MOST_REPAIRS):
            self._sweep(times, np.full(DESCENT, FROZEN), REPAIRING)
            if (cost := self.network.cost(times)) < math.inf:
                break
        return Member(cost, times)

    def _sweep(self, times: Ints, temperatures: Floats, pricing: Pricing) -> None:
        arguments = self._arguments(times, temperatures, pricing)
        if not self._deadline.expired and retime.ready(arguments, self._deadline):
            retime(*arguments)

    def _arguments(self, times: Ints, temperatures: Floats, pricing: Pricing) -> tuple[Any, ...]:
        network, draw = self.network, int(self.rng.integers(NOISE))
        order, schedule = self.rng.permutation(network.count), temperatures.astype(np.float32)
        return (
            network.lines,
            network.ends,
            self._scratch,
            times,
            self._prices,
            order,
            schedule,
            pricing,
            network.period,
            draw,
        )

    def _region(self) -> Mask:
        """Lines that grow from one at random, most readily where they are closely tied."""
        count, lengths = self.network.count, self._pulls.copy()
        lengths.data = self.rng.exponential(size=len(lengths.data)) * self._damping / lengths.data
        distances = dijkstra(lengths, indices=self.rng.integers(count))
        region = np.zeros(count, np.bool_)
        region[np.argsort(distances, kind="stable")[: 1 + int(count * LARGEST_REGION * self.rng.random())]] = True
        return region
