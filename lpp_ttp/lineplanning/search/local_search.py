"""Local search among plans: thins a plan until it keeps every limit and ban, then grows it."""

from collections.abc import Iterator

import numpy as np

from lpp_ttp.lineplanning.benders.packing_cuts import PackingCuts
from lpp_ttp.lineplanning.benders.subproblem import FlowNetwork
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Floats, ints
from lpp_ttp.runtime.deadline import Deadline

Options = frozenset[int]
LEAST_GAIN = 1e-5
MOST_MAKING_ROOM, MOST_BROKEN, LEAST_SHARE = 2, 6, 0.3
MOST_EVALUATIONS = 3000
STOPS_PER_SEARCH = 400_000_000


class LocalSearch:
    """Moves are judged with seats for everyone, which is quick. Only the last plan gets compositions."""

    def __init__(self, evaluator: PlanEvaluator, packing_cuts: PackingCuts, flows: FlowNetwork) -> None:
        self._evaluator, self._packing_cuts, self._arrays = evaluator, packing_cuts, evaluator.arrays
        self._line = self._arrays.option_line.tolist()
        self._known: dict[Options, float] = {}
        self._flows, self._projects = flows, frozenset(np.flatnonzero(packing_cuts.projects).tolist())
        self._evaluations = 0
        sweep = len(set(self._arrays.origin.tolist())) * len(self._arrays.station)
        self._most_evaluations = min(MOST_EVALUATIONS, STOPS_PER_SEARCH // max(sweep, 1))

    def _hours(self, plan: Options) -> float:
        if (plan := plan - self._projects) not in self._known:
            self._evaluations += 1
            router = self._evaluator.router
            self._known[plan] = router.unseated(router.boarding(ints(list(plan))))
        return self._known[plan]

    def _excess(self, plan: Options) -> Floats:
        return np.asarray(self._packing_cuts.weights[:, list(plan)].sum(axis=1) - self._packing_cuts.room)

    def _thinner(self, plan: Options, excess: Floats, keep: int = -1) -> Iterator[tuple[Options, Floats]]:
        """Each way to ease the rule broken most, with what it frees: a project, a lower frequency, a line less."""
        weights = self._packing_cuts.weights
        row = weights[excess.argmax()]
        for project in sorted(self._projects - plan):
            if row[project] < 0 and (excess + weights[:, project] <= np.maximum(excess, 0)).all():
                yield plan | {project}, -weights[:, project]
        for option in sorted(option for option in plan if row[option] > 0 and option != keep):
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
        shares = np.zeros(len(self._line))
        shares[list(plan)] = 1
        savings = self._flows.cuts(shares).savings.sum(axis=0)
        return [
            option
            for option in np.argsort(-savings, kind="stable").tolist()
            if not self._packing_cuts.impossible[option] and option not in self._projects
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
            seen.add(plan := min(thinner, key=self._hours))
        return plan

    def grow(self, plan: Options, deadline: Deadline) -> Options:
        """Add lines and raise frequencies while that pays, with other lines giving way."""
        until = self._evaluations + self._most_evaluations
        while self._evaluations < until and not deadline.expired:
            # Rate every move, then make the promising ones in turn, as far as they still pay.
            plan = self._without_idle_projects(plan)
            hours, moves = self._hours(plan), []
            for option in self._worth_adding(plan):
                if option not in plan and self._evaluations < until and not deadline.expired:
                    moves.append((min(map(self._hours, self._with(plan, option)), default=np.inf), option))
            promising = [option for value, option in sorted(moves) if value < hours * (1 - LEAST_GAIN)]
            for option in promising:
                better = min(self._with(plan, option), key=self._hours, default=plan)
                if self._hours(better) < self._hours(plan) * (1 - LEAST_GAIN):
                    plan = better
            if not promising:
                break
        self._known = {} if len(self._known) > 200_000 else self._known
        return plan

    def round_off(self, shares: Floats, deadline: Deadline) -> Candidate | None:
        """The plan nearest to these shares of the options, if it breaks few limits. It spares a dive its long tail."""
        own = np.split(np.arange(len(shares)), self._arrays.first_option[1:-1])
        plan = frozenset(int(line[shares[line].argmax()]) for line in own if shares[line].sum() > LEAST_SHARE)
        thinned = self.thin(plan, deadline) if (self._excess(plan) > 0).sum() <= MOST_BROKEN else None
        return None if thinned is None else self.evaluate(thinned, deadline)

    def evaluate(self, plan: Options, deadline: Deadline) -> Candidate | None:
        """None if the plan leaves someone without a way or a seat."""
        chosen = ints(sorted(plan))
        routing = self._evaluator.route(chosen, self._evaluator.most_seats[chosen])
        return self._evaluator.with_smallest_compositions(chosen, routing, deadline)
