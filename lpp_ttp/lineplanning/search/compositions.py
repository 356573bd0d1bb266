"""Makes a plan of given lines where the fleet is too small to give each the composition that its load asks for."""

import math
from collections.abc import Iterator

import numpy as np

from lpp_ttp.lineplanning.benders.master import Relaxed
from lpp_ttp.lineplanning.benders.relaxation import WHOLE, Relaxation
from lpp_ttp.lineplanning.evaluation import Candidate
from lpp_ttp.lineplanning.integer import ServiceSelection
from lpp_ttp.lineplanning.passengers.arrays import Floats, Ints, ints, totals
from lpp_ttp.lineplanning.passengers.assignment import Assignment
from lpp_ttp.runtime.deadline import Deadline

MOST_ROUNDS, MOST_FEASIBILITY_ROUNDS, MOST_ADDED = 8, 20, 8
LINES_PER_GROWTH = 240
"""Choosing the compositions of a large plan takes long, so fewer lines are added to it."""
PROXIMITY_REWARD = 0.003
"""The reward for keeping a choice of the master's solution, as a share of all passenger hours."""
LEAST_SHARE = 0.3
OVERLOAD_HOURS = 0.03
"""A first guess at what a passenger loses who finds the quickest train full."""
MOST_WEIGHED, DROPPED_HOURS = 24, 5.0
"""The emptiest lines are tried without. Dropping any other is taken to cost each of its passengers so many hours."""
CLOSE_ENOUGH, HOPELESS = 0.001, 1.01


class CompositionHeuristic:
    """A small integer program chooses frequencies and compositions, and may drop lines, as if the flows were to stay.

    The passengers are then routed within the seats chosen. What that costs them goes back into the program.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._evaluator = relaxation, relaxation.evaluator
        self._tried: set[tuple[frozenset[int], int, int]] = set()

    def round_off(self, shares: Floats, to_beat: float, deadline: Deadline) -> Candidate | None:
        """From the lines with a large share, and as many more as it takes to give everyone a way."""
        arrays, router = self._evaluator.arrays, self._evaluator.router
        own = np.split(np.arange(len(shares)), arrays.first_option[1:-1])
        ranked = sorted(((shares[line].sum(), int(line[shares[line].argmax()])) for line in own), reverse=True)
        options = ints([option for share, option in ranked if share > WHOLE])
        count = sum(share > LEAST_SHARE for share, _ in ranked)
        while count < len(options) and not router.connects(router.boarding(options[:count])):
            count += 1
        return self.choose_compositions(options[:count], to_beat, deadline)

    def grow(self, start: Candidate, deadline: Deadline) -> Candidate:
        """Add the lines that could save most, one at a time. Others give way where the fleet has no room for it."""
        evaluator, arrays, best = self._evaluator, self._evaluator.arrays, start
        shares = np.zeros(len(arrays.options))
        shares[evaluator.options(start.running)] = 1
        savings = self._relaxation.flows.cuts(shares).savings.sum(axis=0)
        savings *= (
            ~self._relaxation.packing_cuts.impossible
            & (totals(arrays.option_line, shares, len(arrays.lines)) == 0)[arrays.option_line]
        )
        lowest = arrays.first_option[:-1]
        most = min(MOST_ADDED, LINES_PER_GROWTH // max(len(start.plan), 1))
        for option in lowest[np.argsort(-savings[lowest], kind="stable")][:most]:
            if savings[option] > 0 and not deadline.expired:
                best = (
                    self.choose_compositions(np.append(evaluator.options(best.running), option), best.hours, deadline)
                    or best
                )
        return best

    def find_feasible(self, relaxed: Relaxed, deadline: Deadline) -> Candidate | None:
        """Any plan at all, from the whole pool, near a solution of the master. The rules it learns stay."""
        evaluator, master = self._evaluator, self._relaxation.master
        adjusted_costs = relaxed.reduced_costs - PROXIMITY_REWARD * relaxed.hours * relaxed.choices
        costs = adjusted_costs[evaluator.service_option] - adjusted_costs[master.idle][evaluator.service_line]
        costs += relaxed.reduced_costs[master.services]
        # The fixed cost widens the gap at which the search stops.
        choice = ServiceSelection(evaluator.pool, dict(enumerate(costs)), 10 * relaxed.hours)
        for services, found, _ in self._plans(choice, MOST_FEASIBILITY_ROUNDS, math.inf, deadline):
            return self.choose_compositions(evaluator.service_option[services], found.hours, deadline) or found
        return None

    def choose_compositions(self, options: Ints, to_beat: float, deadline: Deadline) -> Candidate | None:
        """A plan of these options' lines, or some of them, that beats so many hours. None proves nothing."""
        relaxation, evaluator, router = self._relaxation, self._evaluator, self._evaluator.router
        attempt = (
            frozenset(evaluator.arrays.option_line[options].tolist()),
            len(relaxation.bans),
            len(evaluator.pool.rules),
        )
        if attempt in self._tried or not router.connects(router.boarding(options)):
            return None
        self._tried.add(attempt)
        choice, best = self._choice(options), None
        for services, found, routing in self._plans(choice, MOST_ROUNDS, to_beat * HOPELESS, deadline):
            if found.hours < to_beat:
                best, to_beat = found, found.hours
            capacity_cuts = found.hours - router.unseated(router.boarding(evaluator.service_option[services]))
            if capacity_cuts <= choice.penalty + CLOSE_ENOUGH * found.hours:
                break
            seat_value = evaluator.seat_value(routing.duals)
            choice.penalise(capacity_cuts + seat_value[services].sum(), dict(enumerate(seat_value)))
        return best

    def _plans(
        self, choice: ServiceSelection, rounds: int, most_cost: float, deadline: Deadline
    ) -> Iterator[tuple[Ints, Candidate, Assignment]]:
        """The program's choices that are plans. Any other choice gives a rule, for the program and the master."""
        relaxation, evaluator, known = self._relaxation, self._evaluator, 0
        for _ in range(rounds):
            choice.require(relaxation.rules[known:])
            known = len(relaxation.rules)
            if (chosen := choice.good(deadline)) is None or choice.cost > most_cost:
                return
            services, plan = ints(chosen), tuple(evaluator.pool.services[i] for i in chosen)
            if relaxation.cut_bans(evaluator.service_option[services]):
                continue
            routing = evaluator.route(evaluator.service_option[services], evaluator.service_seats[services])
            if math.isfinite(routing.hours) and evaluator.pool.permits(plan):
                yield services, evaluator.trimmed(plan, routing), routing
            elif math.isfinite(routing.hours) or not relaxation.cut_plan(services, routing):
                return

    def _choice(self, options: Ints) -> ServiceSelection:
        """A service costs its passengers' waiting, and saves what the plan would lose without its line."""
        evaluator, arrays, router = self._evaluator, self._evaluator.arrays, self._evaluator.router
        boarding, lines = router.boarding(options), arrays.option_line[options]
        hours, (boarders, peaks) = router.unseated(boarding), router.use(boarding)
        worth = boarders * DROPPED_HOURS
        emptiest = np.argsort(boarders[lines], kind="stable")[:MOST_WEIGHED]
        without = evaluator.unseated.of([options, *(np.delete(options, i) for i in emptiest)])
        worth[lines[emptiest]] = np.minimum(without[1:] - without[0], hours)
        services = np.flatnonzero(np.isin(evaluator.service_line, lines))
        line = evaluator.service_line[services]
        costs = boarders[line] * (arrays.boarding[evaluator.service_option[services]] - boarding[line]) - worth[line]
        costs += OVERLOAD_HOURS * np.maximum(peaks[line] - evaluator.service_seats[services], 0)
        return ServiceSelection(evaluator.pool, dict(zip(services.tolist(), costs, strict=True)), hours + worth.sum())
