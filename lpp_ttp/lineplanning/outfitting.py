"""Makes a plan of given lines where the fleet is too small to give each the composition that its load asks for."""

import math
from collections.abc import Iterator

import numpy as np

from lpp_ttp.lineplanning.appraisal import Candidate
from lpp_ttp.lineplanning.integer import Choice
from lpp_ttp.lineplanning.master import Relaxed
from lpp_ttp.lineplanning.relaxation import WHOLE, Relaxation
from lpp_ttp.lineplanning.rides import Floats, Ints, ints, totals
from lpp_ttp.lineplanning.routing import Routing
from lpp_ttp.model.deadline import Deadline

MOST_ROUNDS, MOST_SCOUTING_ROUNDS, MOST_ADDED = 8, 20, 8
LINES_PER_GROWTH = 240
"""A large plan takes long to outfit, so fewer lines are tried with it."""
PULL = 0.003
"""The share of all hours that a scout gives for keeping one choice of the master."""
LEAST_SHARE = 0.3
OVERLOAD_HOURS = 0.03
"""A first guess at what a passenger loses who finds the quickest train full."""
MOST_WEIGHED, DROPPED_HOURS = 24, 5.0
"""The emptiest lines are tried without. Dropping any other is taken to cost each of its passengers so many hours."""
CLOSE_ENOUGH, HOPELESS = 0.001, 1.01


class Outfitter:
    """A small integer program chooses frequencies and compositions, and may drop lines, as if the flows were to stay.

    The passengers are then routed within the seats chosen. What that costs them goes back into the program.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._appraiser = relaxation, relaxation.appraiser
        self._tried: set[tuple[frozenset[int], int]] = set()

    def round_off(self, shares: Floats, to_beat: float, deadline: Deadline) -> Candidate | None:
        """From the lines with a large share, and as many more as it takes to give everyone a way."""
        rides, router = self._appraiser.rides, self._appraiser.router
        own = np.split(np.arange(len(shares)), rides.first_option[1:-1])
        ranked = sorted(((shares[line].sum(), int(line[shares[line].argmax()])) for line in own), reverse=True)
        options = ints([option for share, option in ranked if share > WHOLE])
        count = sum(share > LEAST_SHARE for share, _ in ranked)
        while count < len(options) and not router.connects(router.boarding(options[:count])):
            count += 1
        return self.outfit(options[:count], to_beat, deadline)

    def grow(self, start: Candidate, deadline: Deadline) -> Candidate:
        """Add the lines that could save most, one at a time. Others give way where the fleet has no room for it."""
        appraiser, rides, best = self._appraiser, self._appraiser.rides, start
        shares = np.zeros(len(rides.options))
        shares[appraiser.options(start.running)] = 1
        savings = self._relaxation.flows.cuts(shares).savings.sum(axis=0)
        savings *= (
            ~self._relaxation.packing.impossible
            & (totals(rides.option_line, shares, len(rides.lines)) == 0)[rides.option_line]
        )
        lowest = rides.first_option[:-1]
        most = min(MOST_ADDED, LINES_PER_GROWTH // max(len(start.plan), 1))
        for option in lowest[np.argsort(-savings[lowest], kind="stable")][:most]:
            if savings[option] > 0 and not deadline.expired:
                best = self.outfit(np.append(appraiser.options(best.running), option), best.hours, deadline) or best
        return best

    def scout(self, relaxed: Relaxed, deadline: Deadline) -> Candidate | None:
        """Any plan at all, from the whole pool, near a solution of the master. The rules it learns stay."""
        appraiser, master = self._appraiser, self._relaxation.master
        dislike = relaxed.reduced_costs - PULL * relaxed.hours * relaxed.choices
        costs = dislike[appraiser.service_option] - dislike[master.idle][appraiser.service_line]
        costs += relaxed.reduced_costs[master.services]
        # The fixed cost widens the gap at which the search stops.
        choice = Choice(appraiser.pool, dict(enumerate(costs)), 10 * relaxed.hours)
        for services, found, _ in self._plans(choice, MOST_SCOUTING_ROUNDS, math.inf, deadline):
            return self.outfit(appraiser.service_option[services], found.hours, deadline) or found
        return None

    def outfit(self, options: Ints, to_beat: float, deadline: Deadline) -> Candidate | None:
        """A plan of these options' lines, or some of them, that beats so many hours. None proves nothing."""
        relaxation, appraiser, router = self._relaxation, self._appraiser, self._appraiser.router
        attempt = frozenset(appraiser.rides.option_line[options].tolist()), len(relaxation.bans)
        if attempt in self._tried or not router.connects(router.boarding(options)):
            return None
        self._tried.add(attempt)
        choice, best = self._choice(options), None
        for services, found, routing in self._plans(choice, MOST_ROUNDS, to_beat * HOPELESS, deadline):
            if found.hours < to_beat:
                best, to_beat = found, found.hours
            crowding = found.hours - router.unseated(router.boarding(appraiser.service_option[services]))
            if crowding <= choice.penalty + CLOSE_ENOUGH * found.hours:
                break
            income = appraiser.income(routing.tolls)
            choice.penalise(crowding + income[services].sum(), dict(enumerate(income)))
        return best

    def _plans(
        self, choice: Choice, rounds: int, most_cost: float, deadline: Deadline
    ) -> Iterator[tuple[Ints, Candidate, Routing]]:
        """The program's choices that are plans. Any other choice gives a rule, for the program and the master."""
        relaxation, appraiser, known = self._relaxation, self._appraiser, 0
        for _ in range(rounds):
            choice.require(relaxation.rules[known:])
            known = len(relaxation.rules)
            if (chosen := choice.good(deadline)) is None or choice.cost > most_cost:
                return
            services, plan = ints(chosen), tuple(appraiser.pool.services[i] for i in chosen)
            if relaxation.cut_bans(appraiser.service_option[services]):
                continue
            routing = appraiser.route(appraiser.service_option[services], appraiser.service_seats[services])
            if math.isfinite(routing.hours) and appraiser.pool.permits(plan):
                yield services, appraiser.trimmed(plan, routing), routing
            elif math.isfinite(routing.hours) or not relaxation.cut_plan(services, routing):
                return

    def _choice(self, options: Ints) -> Choice:
        """A service costs its passengers' waiting, and saves what the plan would lose without its line."""
        appraiser, rides, router = self._appraiser, self._appraiser.rides, self._appraiser.router
        boarding, lines = router.boarding(options), rides.option_line[options]
        hours, (boarders, peaks) = router.unseated(boarding), router.use(boarding)
        worth = boarders * DROPPED_HOURS
        for i in np.argsort(boarders[lines], kind="stable")[:MOST_WEIGHED]:
            worth[lines[i]] = min(router.unseated(router.boarding(np.delete(options, i))) - hours, hours)
        services = np.flatnonzero(np.isin(appraiser.service_line, lines))
        line = appraiser.service_line[services]
        costs = boarders[line] * (rides.boarding[appraiser.service_option[services]] - boarding[line]) - worth[line]
        costs += OVERLOAD_HOURS * np.maximum(peaks[line] - appraiser.service_seats[services], 0)
        return Choice(appraiser.pool, dict(zip(services.tolist(), costs, strict=True)), hours + worth.sum())
