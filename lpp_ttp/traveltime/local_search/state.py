"""The state of the search: the best timing so far, and the timing that each thread works on."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.local_search.kernels import HARD, LISTED_COLUMNS, NOISE, Scratch, State, mark_clashes, sweep
from lpp_ttp.traveltime.local_search.moves import Moves, Neighbourhoods
from lpp_ttp.traveltime.problem import Arcs, Floats, Ints, Mask, SearchProblem, Timing, grouped, ints
from lpp_ttp.traveltime.routing import evaluate, least_cost

MEMORY = 0.7
"""The share of the earlier loads that stays after rerouting, so that a connection just lost still pulls."""
MOVES_AT_ONCE = 256
TRIP_WEIGHT, FIRST_PRICE, HIGHEST_PRICE = 0.002, 0.2, 50.0
"""The weight of a train's own time, and the first and highest price of a unit, as shares of a usual train's load."""
PRICE_GROWTH, PRICE_DECAY = 1.5, 0.95
"""What the price of a unit is multiplied by in each round in which it lacks, and in each other."""


class SharedSearch:
    """What all annealers share. A timing that lacks fewer units is better, whatever its cost."""

    def __init__(
        self,
        problem: SearchProblem,
        start: Timing,
        deadline: Deadline,
        seed: int,
        admit: Callable[[Timing], bool],
        gap: float = 0,
    ) -> None:
        self.problem, self.best, self.deadline, self._admit = problem, start, deadline, admit
        self.cost = evaluate(problem, problem.arcs.slacks(start.times))[0]
        self.bound, self.ideal_loads = least_cost(problem)
        self.compiling, self.uncompiled = deadline.share(budget.COMPILING), False
        self._gap = max(gap, 1e-12)
        self.moves = Neighbourhoods(problem, np.random.default_rng(seed % 2**63))
        self.shortage = self._shortage(start)
        riding = self.ideal_loads[self.ideal_loads > 0]
        self.usual_load = float(riding.mean()) if len(riding) else 1.0
        self.scale = self._spread()
        self.optimistic_arcs = self._with_any_run(start.times)
        self._lock = threading.Lock()

    def _shortage(self, timing: Timing) -> float:
        vehicles = self.problem.vehicles
        return vehicles.shortage(timing.times, self.problem.arcs.slacks(timing.times)) if vehicles else 0

    def _spread(self) -> float:
        """The standard deviation of the cost when a typical line is shifted at random."""
        arcs, line_of, loads = self.problem.arcs, self.moves.line_of, self.ideal_loads
        between = line_of[arcs.tail] != line_of[arcs.head]
        squares = np.tile((loads * arcs.cycle)[between] ** 2 / 12, 2)
        spreads = np.sqrt(np.bincount(line_of[np.append(arcs.tail[between], arcs.head[between])], squares))
        return max(float(spreads[spreads > 0].mean()) if spreads.any() else 0.0, float(loads.max()), self.usual_load)

    def _with_any_run(self, times: Ints) -> Arcs:
        """The arcs as if each change could be to or from the best of a line's evenly spaced runs."""
        arcs, period, rigid_of = self.problem.arcs, self.problem.period, self.moves.rigid_of
        if self.problem.ways is None:
            return arcs
        cycle, slacks, parallel = arcs.cycle.copy(), arcs.slacks(times), defaultdict(list)
        between = self.moves.line_of[arcs.tail] != self.moves.line_of[arcs.head]
        for arc in np.flatnonzero(between & (arcs.span == period - 1)).tolist():
            parallel[rigid_of[arcs.tail[arc]], rigid_of[arcs.head[arc]]].append(arc)
        for group in parallel.values():
            offsets = set((slacks[group] - slacks[group].min()).tolist())
            if len(offsets) * (spacing := math.gcd(period, *offsets)) == period:
                cycle[group] = spacing
        return arcs._replace(cycle=cycle, span=np.minimum(arcs.span, cycle - 1))

    @property
    def temperature_scale(self) -> float:
        """Close to the bound, little is left to gain, so temperatures have to be lower too."""
        return min(1.0, max(0.1, (self.cost - self.bound) / self.scale / 2))

    @property
    def over(self) -> bool:
        """Whether the time is up, or the best timing fits the fleet and is within the gap of the bound."""
        return self.deadline.expired or (not self.shortage and self.cost * (1 - self._gap) <= self.bound)

    def offer(self, timing: Timing, cost: float) -> None:
        """Keep a feasible timing if it is the best so far."""
        with self._lock:
            if cost < self.cost * (1 - 1e-12) or self.shortage:
                shortage = self._shortage(timing)
                if (shortage, cost) < (self.shortage, self.cost) and self._admit(timing):
                    self.best, self.cost, self.shortage = timing.copy(), cost, shortage


class Annealer:
    """One thread's timing, with the weights and prices that it sees."""

    def __init__(self, search: SharedSearch, seed: list[int]) -> None:
        self.search, self.problem, self.rng = search, search.problem, np.random.default_rng(seed)
        arcs, tracks = self.problem.arcs, self.problem.tracks
        self.arcs = arcs
        self.binding = arcs.span < arcs.cycle - 1
        self.soft = self.binding & ~self.problem.along
        self.timing = search.best.copy()
        self._passengers, self._unit_prices = np.zeros(len(arcs.span)), dict[str, float]()
        self.noise = self.rng.gumbel(size=NOISE)
        self.scratch = _scratch(self.problem, search.moves.lines)
        self.state = State(
            *self.timing,
            np.zeros(len(arcs.span)),
            np.where(self.binding, HARD, 0.0),
            np.zeros(len(tracks.rivals) // 2),
            ints([]),
            ints([]),
            *grouped(tracks.start, self.problem.events),
        )

    def restart(self, price: float, loads: Floats) -> None:
        """Go back to the best timing, with this price on every broken rule."""
        best = self.search.best
        self.timing.times[:], self.timing.tracks[:] = best
        self.state.prices[self.soft] = self.state.clash_prices[:] = price
        self.arcs = self.problem.arcs
        self.weigh(loads)

    def weigh(self, loads: Floats) -> None:
        """Most changes between trains carry nobody, and are not worth a look."""
        arcs, weights = self.problem.arcs, self.state.weights
        self._passengers = loads
        if vehicles := self.problem.vehicles:
            on_trips = TRIP_WEIGHT * self.search.usual_load
            loads = loads + vehicles.loads(self.timing.times, len(loads), on_trips, self._unit_prices)
        weights[:] = loads / self.search.scale
        weights[weights < 1e-4 * weights.mean()] = 0
        live = np.flatnonzero((self.binding | (weights > 0)) & (arcs.tail != arcs.head))
        first, order = grouped(np.append(arcs.tail[live], arcs.head[live]), self.problem.events)
        self.state = self.state._replace(first_arc=first, arcs_at=ints(np.tile(live, 2)[order]))

    def reroute(self, optimism: float = 0) -> None:
        """Offer the timing if it is feasible, and let the weights follow the passengers.

        With `optimism`, they choose their ways as if about that share of each wait were yet to be saved, and the
        search counts on the best run of a line for each change.
        """
        problem, slacks, feasible = self.problem, self.problem.arcs.slacks(self.timing.times), self.feasible()
        self.arcs = self.search.optimistic_arcs if optimism else problem.arcs
        loads = problem.weights
        if feasible or not optimism:
            cost, loads = evaluate(problem, slacks)
            if feasible:
                self.search.offer(self.timing, cost)
        if problem.ways is not None:
            if optimism:
                doubts = self.rng.exponential(size=len(slacks))
                loads = evaluate(problem, slacks * (1.01 - optimism) * doubts ** (optimism / 2))[1]
            if problem.vehicles:
                self._price_units(problem.vehicles.lacking(self.timing.times, slacks))
            self.weigh(MEMORY * self._passengers + (1 - MEMORY) * loads)

    def _price_units(self, lacking: Collection[str]) -> None:
        prices, usual = self._unit_prices, self.search.usual_load
        for unit in prices:
            prices[unit] *= PRICE_DECAY
        for unit in lacking:
            prices[unit] = min(max(prices.get(unit, 0) * PRICE_GROWTH, FIRST_PRICE * usual), HIGHEST_PRICE * usual)

    def move(self, moves: Moves, order: Ints, temperature: float, growth: float) -> None:
        """`growth` multiplies the price of each rule that a move finds broken."""
        deadline = self.search.deadline
        for first in range(0, len(order), MOVES_AT_ONCE):
            if not deadline.expired:
                arguments = self.arguments(moves, order[first : first + MOVES_AT_ONCE], temperature, growth)
                if sweep.ready(arguments, self.search.compiling):
                    sweep(*arguments)
                else:
                    self.search.uncompiled = True
                    deadline.cancel()

    def arguments(self, moves: Moves, order: Ints, temperature: float, growth: float) -> tuple[Any, ...]:
        """Those of `sweep`."""
        rules = self.arcs, self.problem.tracks, self.state, self.scratch, self.problem.period
        return moves, order, *rules, float(temperature), growth, self.noise, int(self.rng.integers(NOISE))

    def pivot(self, temperature: float, growth: float) -> None:
        """Shift sets of events rigidly, as the modulo network simplex does."""
        cuts = self.search.moves.cuts(self.timing.times, self.state.weights, self.rng, 3 * self.problem.events)
        self.move(cuts, ints(range(len(cuts.parent))), temperature, growth)

    def slacks(self) -> Ints:
        """The slack of each arc in the present timing."""
        return self.arcs.slacks(self.timing.times)

    def weighted_slack(self) -> float:
        """The cost of the present timing, if the passengers keep their ways."""
        return float((self.state.weights * self.slacks()).sum())

    def clashes(self) -> Mask:
        """Which pairs of visits are too close."""
        broken = np.zeros(len(self.state.clash_prices), np.bool_)
        if len(broken):
            mark_clashes(self.problem.tracks, *self.timing, self.problem.period, broken)
        return broken

    def feasible(self) -> bool:
        """Whether the present timing keeps every rule."""
        kept = (self.slacks() <= self.problem.arcs.span).all() and (self.timing.tracks > 0).all()
        return bool(kept and not self.clashes().any())


def _scratch(problem: SearchProblem, moves: Moves) -> Scratch:
    period, tracks, arcs = problem.period, problem.tracks, problem.arcs
    nodes, occupations = int(np.diff(moves.first_node).max(initial=1)), len(tracks.start)
    most_tracks = int(tracks.open_tracks.max(initial=0)) + 1
    widest = np.sort(np.minimum(arcs.span[problem.along] + 1, period))[-nodes:]
    return Scratch(
        node_of=np.full(problem.events, -1, np.int64),
        sign_of=np.ones(problem.events, np.int64),
        own=np.zeros((nodes, period + 1)),
        joint=np.zeros((nodes, period + 1)),
        belief=np.zeros((nodes, 2 * period)),
        lags=np.zeros((nodes, period), np.int64),
        by_node=np.zeros((4, nodes), np.int64),
        by_occupation=np.zeros((3, occupations), np.int64),
        left_out=np.zeros(len(arcs.span), np.int64),
        old_tracks=np.zeros(len(tracks.first_open), np.int64),
        crowding=np.zeros((int(widest.sum()) + 1 if occupations else 1, 2 * period)),
        listed=np.zeros((len(tracks.rivals), LISTED_COLUMNS), np.int64),
        listed_prices=np.zeros(len(tracks.rivals)),
        line=np.zeros((4, max(period, most_tracks))),
    )
