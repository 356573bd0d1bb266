"""Tells the master what full trains cost, at fractional solutions too.

The master gives each group of pairs a load at a screenline, and the loads must fit into its seats. The seats' duals
are added to the legs' times in the subproblem, so a cut says what a group loses where its load is too small.
"""

import numpy as np

from lpp_ttp.lineplanning.benders.master import Master, Relaxed
from lpp_ttp.lineplanning.benders.screenlines import Screenlines
from lpp_ttp.lineplanning.benders.subproblem import Cuts, FlowNetwork
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Floats, totals

FIRST_DUAL_HOURS, HIGHEST_DUAL_HOURS = 0.2, 8.0
LEAST_OVERLOAD = 0.05
SCREENLINES_PER_LINE = 1


class CapacityCuts:
    """A screenline enters the master when it is first overloaded. Duals are given for all screenlines."""

    def __init__(self, evaluator: PlanEvaluator, flows: FlowNetwork, master: Master) -> None:
        self._evaluator, self._flows, self._master = evaluator, flows, master
        self.screenlines = Screenlines(evaluator, flows.balanced)
        self._demand = flows.mirrored if flows.balanced else flows.directed
        self._entered: list[int] = []
        self._least_through: list[Floats] = []

    def duals(self, relaxed: Relaxed) -> Floats:
        """What one more seat at each screenline is worth to the master."""
        duals = np.zeros(len(self.screenlines))
        duals[self._entered[: len(relaxed.duals)]] = relaxed.duals
        return duals

    def raised(self, relaxed: Relaxed, duals: Floats, loads: Floats) -> Floats | None:
        """Higher duals where the legs' loads do not fit; the master never goes beyond those it has seen. Or None."""
        evaluator, largest = self._evaluator, self._largest_costless(relaxed)
        chosen, free = (self._seats(relaxed, s) for s in (evaluator.service_seats, largest[evaluator.service_option]))
        overloads = self.screenlines.legs @ loads - np.where(duals > 0, chosen, free) * (1 + LEAST_OVERLOAD) - 1e-3
        entered = np.isin(np.arange(len(duals)), self._entered)
        full = self.screenlines.fullest(overloads * (1 + entered) * (duals < HIGHEST_DUAL_HOURS))
        room = SCREENLINES_PER_LINE * len(evaluator.arrays.lines) - len(self._entered)
        full = full[entered[full] | (np.cumsum(~entered[full]) <= room)]
        raised = duals.copy()
        raised[full] += np.maximum(duals[full], FIRST_DUAL_HOURS)
        return raised if len(full) else None

    def _largest_costless(self, relaxed: Relaxed) -> Floats:
        """Where units are plenty the master picks any composition. These are the most seats that cost it nothing."""
        evaluator, largest = self._evaluator, np.zeros(self._master.options)
        costless = relaxed.reduced_costs[self._master.services] < 1e-6
        np.maximum.at(largest, evaluator.service_option, evaluator.service_seats * costless)
        return largest

    def units_lack(self, relaxed: Relaxed) -> bool:
        """Whether the master has to give up hours to run some line with its largest composition."""
        running = relaxed.choices[: self._master.options] > 1e-6
        return bool((self._largest_costless(relaxed) < self._evaluator.most_seats)[running].any())

    def _seats(self, relaxed: Relaxed, by_service: Floats) -> Floats:
        evaluator, shares = self._evaluator, relaxed.choices[self._master.services]
        by_line = totals(evaluator.service_line, shares * by_service, len(evaluator.arrays.lines))
        return np.asarray(self.screenlines.legs @ by_line[evaluator.arrays.stop_line])

    def price(self, shares: Floats, duals: Floats) -> tuple[Cuts, Floats]:
        """The cuts with these duals, and the duals that each group's cut must put on its loads in the master."""
        cuts = self._flows.cuts(shares, duals @ self.screenlines.legs, demand=self._demand)
        origin, destination, _, group = self._demand
        for screenline in np.flatnonzero(duals).tolist():
            if screenline not in self._entered:
                self._entered.append(screenline)
                self._least_through.append(self.screenlines.least_through(screenline, origin, destination))
                self._master.add_screenline(self.screenlines.seats(screenline))
        # A way that takes longer than the cut claims keeps it without the dual, so far screenlines can be left out.
        paid = np.zeros((self._flows.groups, len(self._entered)))
        for index in np.flatnonzero(duals[self._entered]):
            paid[group[self._least_through[index] < cuts.levels], index] = duals[self._entered[index]]
        return cuts, paid

    def seat_value(self, relaxed: Relaxed, duals: Floats) -> float:
        """The worth of all the solution's seats at these duals."""
        return float(duals @ self._seats(relaxed, self._evaluator.service_seats))
