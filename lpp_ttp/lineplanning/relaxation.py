"""The master problem together with everything that finds its cuts: bans, passenger flows and seats."""

import math
from collections.abc import Callable

import numpy as np

from lpp_ttp.lineplanning.appraisal import Appraiser, Candidate
from lpp_ttp.lineplanning.covering import Covering
from lpp_ttp.lineplanning.crowding import Crowding
from lpp_ttp.lineplanning.flows import CLOSED, Cuts, FlowNetwork
from lpp_ttp.lineplanning.gates import Gates
from lpp_ttp.lineplanning.master import Master, Relaxed
from lpp_ttp.lineplanning.needs import passenger_rules
from lpp_ttp.lineplanning.packing import Packing
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.rides import Flags, Floats, Ints, totals
from lpp_ttp.lineplanning.routing import NO_SEAT_HOURS, Routing
from lpp_ttp.model.bans import Ban
from lpp_ttp.model.deadline import Deadline

EXACT = 2e-7
"""Hours that differ by less than this share are equal."""
WHOLE = 1e-6

WARM_UP_ROUNDS = 4
MOST_SHORTAGES = 3
SEAT_TOLERANCE = 1e-3
"""For a solution that mixes compositions, which is branched on anyway."""
GROUPS_PER_LINE, LEAST_GROUPS = 2, 100


def is_whole(shares: Floats) -> bool:
    return bool((np.minimum(shares, 1 - shares) < WHOLE).all())


class Relaxation:
    """`rules` collects all that a plan must keep, to explain an empty search. `found` gets each plan met.

    `scarce` says that solutions lack seats because of the fleet, or again and again, so that plans are hard to come by.
    """

    def __init__(
        self,
        appraiser: Appraiser,
        found: Callable[[Candidate], object],
        flows: FlowNetwork | None = None,
        gates: bool = True,
    ) -> None:
        self.appraiser, self._found = appraiser, found
        groups = max(LEAST_GROUPS, GROUPS_PER_LINE * len(appraiser.rides.lines))
        self.flows = flows or FlowNetwork(appraiser.rides, groups)
        self.master = Master(appraiser, self.flows.least_by_group)
        self.packing, self.covering = Packing(appraiser), Covering(len(appraiser.pool.services))
        self.crowding = Crowding(appraiser, self.flows, self.master) if gates else None
        self.scarce = False
        self.rules: list[Rule] = []
        self.bans: list[Ban] = []
        self.rounds = self._shortages = 0
        self._known: set[object] = set()
        self._last: tuple[Ints, tuple[Floats, Routing, Candidate | None]] | None = None
        self._gates = Gates(appraiser)
        self.require(appraiser.pool.rules + passenger_rules(appraiser))

    def require(self, rules: list[Rule]) -> bool:
        """False if all these rules are known."""
        fresh = []
        for rule in rules:
            if (key := (frozenset(rule.weights.items()), rule.lower, rule.upper)) not in self._known:
                self._known.add(key)
                fresh.append(rule)
        self.rules += fresh
        self.master.add_rules(fresh)
        self.packing.add(fresh)
        self.covering.add(fresh)
        return bool(fresh)

    def ban(self, ban: Ban) -> None:
        self.bans.append(ban)
        self.require(self.appraiser.pool.ban_rules(ban))

    def warm_up(self, deadline: Deadline) -> None:
        """Cut first at points well inside, where every line runs a little, and move towards the solution by halves."""
        inside = np.full(self.master.options, 0.5)
        for _ in range(WARM_UP_ROUNDS):
            if relaxed := self.solve(np.ones(self.master.size, dtype=np.bool_), math.inf, 1, deadline):
                inside = (inside + relaxed.choices[: self.master.options]) / 2
                self.cut_flows(relaxed, 0, at=inside)

    def solve(self, allowed: Flags, cutoff: float, tolerance: float, deadline: Deadline) -> Relaxed | None:
        """Solve with the cuts found so far. `tolerance` is the share by which the stored ones may stay violated."""
        self.master.drop_idle_rows()
        allowed[: self.master.options] &= ~self.packing.impossible
        last = -math.inf
        while (relaxed := self.master.solve(allowed, deadline)) and relaxed.hours < cutoff:
            if self.crowding and relaxed.tolls.any() and not self.scarce:
                self.scarce = self.crowding.units_lack(relaxed)
            if relaxed.tolls.size and relaxed.hours < last * (1 + tolerance):
                break  # shifting loads about breaks ever other cuts, and gains nothing
            last, whole = relaxed.hours, self.packing.violated(relaxed.choices[: self.master.options])
            trains = self.covering.violated(relaxed.choices[self.master.services]) if self.scarce else []
            self.master.add_packing_cuts(whole)
            self.master.add_rules(trains, lasting=False)
            if not self.master.recall_cuts(relaxed, tolerance * relaxed.hours) and not whole and not trains:
                break
        return relaxed

    def cut_flows(self, relaxed: Relaxed, tolerance: float, at: Floats | None = None) -> bool:
        """Add the flow cuts at a solution, or `at` other shares. False if they raise it by no more than `tolerance`."""
        cuts = self.flows.cuts(relaxed.choices[: self.master.options] if at is None else at)
        return self._add_cuts(relaxed, tolerance, cuts)

    def cut_crowded_flows(self, relaxed: Relaxed, tolerance: float) -> bool:
        """Like `cut_flows`, with the solution's tolls on the gates, and again with higher ones where those are full."""
        if (crowding := self.crowding) is None:
            return self.cut_flows(relaxed, tolerance)
        shares, tolls = relaxed.choices[: self.master.options], crowding.tolls(relaxed)
        cuts, paid = (
            crowding.price(shares, tolls) if tolls.any() or self.flows.balanced else (self.flows.cuts(shares), None)
        )
        useful = self._add_cuts(relaxed, tolerance, cuts, paid, crowding.income(relaxed, tolls))
        if (raised := crowding.raised(relaxed, tolls, cuts.loads)) is not None:
            cuts, paid = crowding.price(shares, raised)
            useful |= self._add_cuts(relaxed, tolerance, cuts, paid, crowding.income(relaxed, raised))
        return useful

    def _add_cuts(
        self, relaxed: Relaxed, tolerance: float, cuts: Cuts, tolls: Floats | None = None, income: float = 0
    ) -> bool:
        self.rounds += 1
        connected = self.require(self._lifelines(cuts))
        paid = np.zeros(1) if tolls is None else (tolls[:, : len(relaxed.tolls)] * relaxed.loads).sum(axis=1)
        violation = cuts.hours - cuts.savings @ relaxed.choices[: self.master.options] - relaxed.group_hours - paid
        groups = np.flatnonzero(violation > max(0.1 * tolerance * relaxed.hours / len(violation), 2e-7))
        self.master.add_cuts(groups, cuts.hours[groups], cuts.savings[groups], 0 if tolls is None else tolls[groups])
        # The master can meet a cut at no cost by handing out seats that it has to spare.
        return connected or bool(violation[groups].sum() - max(income - paid.sum(), 0) > tolerance * relaxed.hours)

    def _lifelines(self, cuts: Cuts) -> list[Rule]:
        appraiser, stations = self.appraiser, list(self.appraiser.pool.railway.stations.values())
        return [
            Rule(
                f"the passengers between {stations[origin].label} and {stations[destination].label} need a line",
                dict.fromkeys(
                    np.flatnonzero(lines[appraiser.service_line] & (appraiser.service_seats > 0)).tolist(), 1.0
                ),
                lower=1,
            )
            for lines, (origin, destination) in zip(cuts.lifelines, cuts.stranded, strict=True)
        ]

    def priced(self, shares: Floats, tolls: Floats, tolls_only: bool) -> tuple[float, Floats]:
        """Hours with the tolls, and the most that each service takes off them by its savings and its income.

        A line that does not run has no tolls, as if it had seats for all. Those of the lines beside it may prove more.
        """
        appraiser, rides = self.appraiser, self.appraiser.rides
        options = totals(appraiser.service_option, shares, len(rides.options))
        spread = self._gates.spread(tolls, totals(rides.option_line, options, len(rides.lines)) > CLOSED)
        reliefs = []
        for pricing in [tolls, spread] if (spread != tolls).any() else [tolls]:
            cuts = self.flows.cuts(options, tolls, tolls_only, pricing)
            reliefs.append(cuts.savings.sum(axis=0)[appraiser.service_option] + appraiser.income(pricing))
        return float(cuts.hours.sum()), np.min(reliefs, axis=0)

    def _cut_seats(self, relaxed: Relaxed, tolls: Floats, tolerance: float) -> bool:
        """Passengers who pay tolls spend their hours plus the tolls, and only those with a seat pay."""
        shares = relaxed.choices[self.master.services]
        hours, relief = self.priced(shares, tolls, tolls_only=False)
        if violated := bool(hours - relief @ shares > relaxed.hours * (1 + tolerance) + 1e-6):
            self.master.add_seat_cut(hours, relief)
        return violated

    def _cut_shortage(self, shares: Floats, routing: Routing, seats: Floats) -> bool:
        """Rule out services that leave someone without a seat: by the full legs, or else by their seats alone."""
        appraiser, rides = self.appraiser, self.appraiser.rides
        full = sorted({rides.lines[line] for line in rides.stop_line[routing.tolls > 0.01 * routing.tolls.max()]})
        meaning = (
            f"the passengers need more seats than {', '.join(full)} can offer" if full else "the passengers need seats"
        )
        roomier = (appraiser.service_seats > seats[appraiser.service_line] + 1e-7).astype(float)
        # Any tolls give a rule. Round ones give a short one, free of the hours that passengers lose by the way.
        needed, relief = self.priced(shares, np.round(routing.tolls / NO_SEAT_HOURS, 2), tolls_only=True)
        rows = [(np.minimum(relief / needed, 1), 1 - 1e-7)] if needed > 1e-6 else []
        for row, least in [*rows, (roomier, 1.0)]:
            if row @ shares < least - 1e-5:
                return self.require([Rule(meaning, {int(i): row[i] for i in np.flatnonzero(row)}, lower=least)])
        return False

    def cut_bans(self, options: Ints) -> bool:
        """Rule out options that break a ban in a way that has no rule yet."""
        running = [self.appraiser.rides.options[option] for option in options]
        casts = [(ban, cast) for ban in self.bans if (cast := ban.cast(running)) is not None]
        return self.require([self.appraiser.pool.ban_rule(ban, cast) for ban, cast in casts])

    def cut_plan(self, services: Ints, routing: Routing) -> bool:
        """Rule out a plan whose routing leaves someone without a way or a seat."""
        appraiser, shares = self.appraiser, np.zeros(len(self.appraiser.service_option))
        shares[services] = 1
        if not routing.tolls.any():
            options = totals(appraiser.service_option, shares, self.master.options)
            return self.require(self._lifelines(self.flows.cuts(options)))
        return self._cut_shortage(shares, routing, self._seats_by_line(shares))

    def _seats_by_line(self, shares: Floats) -> Floats:
        appraiser = self.appraiser
        return totals(appraiser.service_line, shares * appraiser.service_seats, len(appraiser.rides.lines))

    def settle(self, relaxed: Relaxed, deadline: Deadline) -> Candidate | bool:
        """For a solution with whole options: True if it was cut off, a plan that is worth its hours, or else False.

        False means that the compositions have to be branched on.
        """
        appraiser, shares = self.appraiser, relaxed.choices[self.master.services]
        options = np.flatnonzero(relaxed.choices[: self.master.options] > 0.5)
        if self.cut_bans(options):
            return True
        seats, routing, candidate = self._with_most_seats(options, deadline)
        if candidate:
            self._found(candidate)
            if candidate.hours <= relaxed.hours * (1 + EXACT):
                return candidate
        if self.cut_flows(relaxed, EXACT):
            return True
        if not candidate and math.isfinite(routing.hours):
            self.scarce, seats = True, self._seats_by_line(shares)
            routing = appraiser.router.route(appraiser.router.boarding(options), seats)
            plan = tuple(appraiser.pool.services[i] for i in np.flatnonzero(shares > 0.5))
            if is_whole(shares) and (candidate := appraiser.appraise(plan)):
                self._found(candidate)
        if math.isinf(routing.hours):
            self._shortages += 1
            self.scarce |= self._shortages > MOST_SHORTAGES
            return self._cut_shortage(shares, routing, seats)
        if routing.tolls.any() and self._cut_seats(relaxed, routing.tolls, EXACT if candidate else SEAT_TOLERANCE):
            return True
        return candidate or False

    def _with_most_seats(self, options: Ints, deadline: Deadline) -> tuple[Floats, Routing, Candidate | None]:
        """Each line's seats in its largest composition, the routing, and a plan with those loads if there is one."""
        appraiser = self.appraiser
        if self._last is None or not np.array_equal(options, self._last[0]):
            seats = totals(
                appraiser.rides.option_line[options], appraiser.most_seats[options], len(appraiser.rides.lines)
            )
            routing = appraiser.router.route(appraiser.router.boarding(options), seats)
            self._last = options, (seats, routing, appraiser.equip(options, routing, deadline))
        return self._last[1]
