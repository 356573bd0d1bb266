"""Local search among plans: thins a plan until it keeps every limit and ban, then grows it."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from lpp_ttp.lineplanning.benders.packing_cuts import PackingCuts
from lpp_ttp.lineplanning.benders.subproblem import FlowNetwork
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, ints
from lpp_ttp.runtime.deadline import Deadline

Options = frozenset[int]
LEAST_GAIN = 1e-5
MOST_MAKING_ROOM, MOST_BROKEN, LEAST_SHARE = 2, 6, 0.3
MOST_EVALUATIONS, MOST_WORK = 3000, 2_000_000_000
"""Of one search; the work is that of `UnseatedHours`."""
OPTIONS_AT_A_TIME = 16
MOST_REMEMBERED = 2_000_000
"""Options in all the plans whose hours are kept."""


class LocalSearch:
    """Moves are judged with seats for everyone, which is quick. Only the last plan gets compositions."""

    def __init__(self, evaluator: PlanEvaluator, packing_cuts: PackingCuts, flows: FlowNetwork) -> None:
        self._evaluator, self._packing_cuts, self._arrays = evaluator, packing_cuts, evaluator.arrays
        self._line = self._arrays.option_line.tolist()
        self._known: dict[Options, float] = {}
        self._flows, self._projects = flows, frozenset(np.flatnonzero(packing_cuts.projects).tolist())
        self._evaluations = 0
        self._most_evaluations = min(MOST_EVALUATIONS, MOST_WORK // max(evaluator.unseated.work, 1))
        arrays = self._arrays
        shape = len(arrays.lines), len(arrays.stations)
        calls = csr_array((np.ones(len(arrays.station)), (arrays.stop_line, arrays.station)), shape=shape).sign()
        common = (calls @ calls.T).toarray()
        self._meet, self._overlap = common[:, arrays.option_line] > 0, csr_array(common > 1)
        self._in_vain: set[tuple[int, bytes]] = set()

    def _hours(self, plans: Sequence[Options]) -> list[float]:
        plans = [plan - self._projects for plan in plans] if self._projects else plans
        if new := [plan for plan in dict.fromkeys(plans) if plan not in self._known]:
            self._evaluations += len(new)
            self._known.update(zip(new, self._evaluator.unseated.of(new).tolist(), strict=True))
        return [self._known[plan] for plan in plans]

    def _best(self, plans: Sequence[Options]) -> Options:
        return plans[int(np.argmin(self._hours(plans)))]

    def _shares(self, plan: Options) -> Floats:
        shares = np.zeros(len(self._line))
        shares[np.fromiter(plan, np.int64, len(plan))] = 1
        return shares

    def _excess(self, plan: Options) -> Floats:
        return np.asarray(self._packing_cuts.sparse @ self._shares(plan) - self._packing_cuts.room)

    def _thinner(self, plan: Options, excess: Floats, keep: int = -1) -> Iterator[tuple[Options, Floats]]:
        """Each way to ease the rule broken most, with what it frees: a project, a lower frequency, a line less."""
        weights = self._packing_cuts.weights
        row = weights[excess.argmax()]
        for project in sorted(self._projects - plan):
            if row[project] < 0 and (excess + weights[:, project] <= np.maximum(excess, 0)).all():
                yield plan | {project}, -weights[:, project]
        for option in sorted(plan.intersection(np.flatnonzero(row > 0).tolist()) - {keep}):
            line = self._line[option]
            for lower in range(option - 1, self._arrays.first_option[line] - 1, -1):
                if row[lower] < row[option]:
                    yield plan - {option} | {lower}, weights[:, option] - weights[:, lower]
            if not self._packing_cuts.mandatory[line]:
                yield plan - {option}, weights[:, option]

    def _with(self, plan: Options, option: int) -> Iterator[Options]:
        """The plans that have this option, with a few other lines giving way where they must."""
        plan = frozenset(other for other in plan if self._line[other] != self._line[option]) | {option}

        def fit(plan: Options, excess: Floats, changes: int) -> Iterator[Options]:
            if excess.max(initial=0) <= 0:
                yield plan
            elif changes:
                for thinner, freed in self._thinner(plan, excess, option):
                    yield from fit(thinner, excess - freed, changes - 1)

        return fit(plan, self._excess(plan), MOST_MAKING_ROOM)

    def _worth_adding(self, plan: Options) -> list[int]:
        """The options by the most that they could save, so that a search that is cut short has tried the best."""
        savings = self._flows.cuts(self._shares(plan)).savings.sum(axis=0)
        return [
            option
            for option in np.argsort(-savings, kind="stable").tolist()
            if savings[option] > 0 and not self._packing_cuts.impossible[option] and option not in self._projects
        ]

    def _without_idle_projects(self, plan: Options) -> Options:
        for project in sorted(plan & self._projects):
            if self._excess(plan - {project}).max(initial=0) <= 0:
                plan -= {project}
        return plan

    def thin(self, plan: Options, deadline: Deadline) -> Options | None:
        """Drop lines and lower frequencies, the cheapest first, until every limit and ban is kept."""
        seen = {plan := self._without_idle_projects(plan)}  # projects can come and go
        while (excess := self._excess(plan)).max(initial=0) > 0:
            thinner = [thinned for thinned, _ in self._thinner(plan, excess) if thinned not in seen]
            if not thinner or deadline.expired:
                return None
            seen.add(plan := self._best(thinner))
        return plan

    def grow(self, plan: Options, deadline: Deadline) -> Options:
        """Add lines and raise frequencies while that pays, with other lines giving way."""
        until = self._evaluations + self._most_evaluations
        ranked, improved = self._worth_adding(plan), True
        while improved:
            # Rate every move, then make the promising ones in turn, as far as they still pay.
            plan, moves, improved = self._without_idle_projects(plan), [], False
            running = self._shares(plan) > 0
            for start in range(0, len(ranked), OPTIONS_AT_A_TIME):
                if self._evaluations < until and not deadline.expired:
                    moves += self._promising(plan, running, ranked[start : start + OPTIONS_AT_A_TIME])
            for _, option in sorted(moves):
                better = self._best([plan, *self._with(plan, option)])
                before, after = self._hours([plan, better])
                if after < before * (1 - LEAST_GAIN):
                    ranked += sorted(plan - better - {*ranked})
                    plan, improved = better, True
        if len(self._known) * len(plan) > MOST_REMEMBERED:
            self._known = {}
        return plan

    def _promising(self, plan: Options, running: Flags, options: list[int]) -> list[tuple[float, int]]:
        """The options that improve a plan, with its hours then. One that did not waits until a line near it changes."""
        around = {
            option: (option, np.packbits(running & self._meet[self._line[option]]).tobytes()) for option in options
        }
        plans = {o: list(self._with(plan, o)) for o in options if o not in plan and around[o] not in self._in_vain}
        hours = self._hours([plan, *(changed for own in plans.values() for changed in own)])[0]
        rated = [(min(self._hours(own), default=np.inf), option) for option, own in plans.items()]
        self._in_vain.update(around[option] for value, option in rated if value >= hours * (1 - LEAST_GAIN))
        return [(value, option) for value, option in rated if value < hours * (1 - LEAST_GAIN)]

    def hours(self, plan: Options) -> float:
        """With seats for everyone."""
        return self._hours([plan])[0]

    def crossed(self, one: Options, other: Options) -> Options:
        """The better plan, with each part of the other that improves it. A part is lines that differ and overlap."""
        plan, differing = self._best([other, one]), ints(sorted(one ^ other))
        lines, line_of = np.unique(self._arrays.option_line[differing], return_inverse=True)
        count, part_of = connected_components(self._overlap[lines][:, lines], directed=False)
        parts = [frozenset(differing[part_of[line_of] == part].tolist()) for part in range(count)]
        for index in np.argsort(self._hours([plan ^ part for part in parts]), kind="stable"):
            if self._excess(changed := plan ^ parts[index]).max(initial=0) <= 0:
                plan = self._best([plan, changed])
        return plan

    def filled(self, ranked: Sequence[int]) -> Options:
        """As many of these options as keep every limit and ban, taken in their order."""
        chosen, excess = dict[int, int](), -self._packing_cuts.room
        for option in ranked:
            more = excess + self._packing_cuts.weights[:, option]
            if self._line[option] not in chosen and more.max(initial=0) <= 0:
                chosen[self._line[option]], excess = option, more
        return frozenset(chosen.values())

    def rounded(self, shares: Floats) -> Options:
        """The lines with a large share, each at the frequency with the largest."""
        own = np.split(np.arange(len(shares)), self._arrays.first_option[1:-1])
        return frozenset(int(line[shares[line].argmax()]) for line in own if shares[line].sum() > LEAST_SHARE)

    def round_off(self, shares: Floats, deadline: Deadline) -> Candidate | None:
        """The plan nearest to these shares of the options, if it breaks few limits. It spares a dive its long tail."""
        plan = self.rounded(shares)
        thinned = self.thin(plan, deadline) if (self._excess(plan) > 0).sum() <= MOST_BROKEN else None
        return None if thinned is None else self.evaluate(thinned, deadline)

    def evaluate(self, plan: Options, deadline: Deadline) -> Candidate | None:
        """None if the plan leaves someone without a way or a seat."""
        chosen = ints(sorted(plan))
        routing = self._evaluator.route(chosen, self._evaluator.most_seats[chosen])
        return self._evaluator.with_smallest_compositions(chosen, routing, deadline)
