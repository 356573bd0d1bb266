"""Tells the master what full trains cost, at fractional solutions too.

The master gives each group of pairs a load at a gate, and the loads must fit into the gate's seats. A cut made with
tolls bounds a group's hours plus the tolls on its loads, so it says what the group loses where its load is too small.
"""

import numpy as np

from lpp_ttp.lineplanning.appraisal import Appraiser
from lpp_ttp.lineplanning.flows import Cuts, FlowNetwork
from lpp_ttp.lineplanning.gates import Gates
from lpp_ttp.lineplanning.master import Master, Relaxed
from lpp_ttp.lineplanning.rides import Floats, totals

FIRST_TOLL_HOURS, HIGHEST_TOLL_HOURS = 0.2, 8.0
LEAST_OVERLOAD = 0.05
GATES_PER_LINE = 1


class Crowding:
    """A gate enters the master when it is first overloaded. Tolls are given for all gates."""

    def __init__(self, appraiser: Appraiser, flows: FlowNetwork, master: Master) -> None:
        self._appraiser, self._flows, self._master = appraiser, flows, master
        self.gates = Gates(appraiser, flows.balanced)
        self._demand = flows.mirrored if flows.balanced else flows.directed
        self._entered: list[int] = []
        self._least_through: list[Floats] = []

    def tolls(self, relaxed: Relaxed) -> Floats:
        """What one more seat at each gate is worth to the master."""
        tolls = np.zeros(len(self.gates))
        tolls[self._entered[: len(relaxed.tolls)]] = relaxed.tolls
        return tolls

    def raised(self, relaxed: Relaxed, tolls: Floats, loads: Floats) -> Floats | None:
        """Higher tolls where the legs' loads do not fit; the master never goes beyond those it has seen. Or None."""
        appraiser, largest = self._appraiser, self._largest_costless(relaxed)
        chosen, free = (self._seats(relaxed, s) for s in (appraiser.service_seats, largest[appraiser.service_option]))
        overloads = self.gates.legs @ loads - np.where(tolls > 0, chosen, free) * (1 + LEAST_OVERLOAD) - 1e-3
        entered = np.isin(np.arange(len(tolls)), self._entered)
        full = self.gates.fullest(overloads * (1 + entered) * (tolls < HIGHEST_TOLL_HOURS))
        room = GATES_PER_LINE * len(appraiser.rides.lines) - len(self._entered)
        full = full[entered[full] | (np.cumsum(~entered[full]) <= room)]
        raised = tolls.copy()
        raised[full] += np.maximum(tolls[full], FIRST_TOLL_HOURS)
        return raised if len(full) else None

    def _largest_costless(self, relaxed: Relaxed) -> Floats:
        """Where units are plenty the master picks any composition. These are the most seats that cost it nothing."""
        appraiser, largest = self._appraiser, np.zeros(self._master.options)
        costless = relaxed.reduced_costs[self._master.services] < 1e-6
        np.maximum.at(largest, appraiser.service_option, appraiser.service_seats * costless)
        return largest

    def units_lack(self, relaxed: Relaxed) -> bool:
        """Whether the master has to give up hours to run some line with its largest composition."""
        running = relaxed.choices[: self._master.options] > 1e-6
        return bool((self._largest_costless(relaxed) < self._appraiser.most_seats)[running].any())

    def _seats(self, relaxed: Relaxed, by_service: Floats) -> Floats:
        appraiser, shares = self._appraiser, relaxed.choices[self._master.services]
        by_line = totals(appraiser.service_line, shares * by_service, len(appraiser.rides.lines))
        return np.asarray(self.gates.legs @ by_line[appraiser.rides.stop_line])

    def price(self, shares: Floats, tolls: Floats) -> tuple[Cuts, Floats]:
        """The cuts with these tolls, and the tolls that each group's cut must put on its loads in the master."""
        cuts = self._flows.cuts(shares, tolls @ self.gates.legs, demand=self._demand)
        origin, destination, _, group = self._demand
        for gate in np.flatnonzero(tolls).tolist():
            if gate not in self._entered:
                self._entered.append(gate)
                self._least_through.append(self.gates.least_through(gate, origin, destination))
                self._master.add_gate(self.gates.seats(gate))
        # A way that takes longer than the cut claims keeps the cut without its toll. So far gates can be left out.
        paid = np.zeros((self._flows.groups, len(self._entered)))
        for index in np.flatnonzero(tolls[self._entered]):
            paid[group[self._least_through[index] < cuts.levels], index] = tolls[self._entered[index]]
        return cuts, paid

    def income(self, relaxed: Relaxed, tolls: Floats) -> float:
        """What the passengers would pay if they took every seat."""
        return float(tolls @ self._seats(relaxed, self._appraiser.service_seats))
