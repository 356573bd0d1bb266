"""What the loop has found and proved so far. Nothing here knows who does the work, or in which thread."""

import math
from dataclasses import replace

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import CUT_OFF, finite, graded, planner_for
from lpp_ttp.loop.stages import Solution
from lpp_ttp.model import Answer, Ban, Conflict, Iteration
from lpp_ttp.model.bans import Cut
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.conflicts.bans import ban_exactly, ban_higher


class SearchState:
    """The incumbent, the conflicts and their bans, and the proved `bound`. Bans reach the planner only through here."""

    def __init__(self, evaluator: PlanEvaluator, options: LoopOptions) -> None:
        self.evaluator = evaluator
        self.incumbent: Solution | None = None
        self.bound: float | None = None
        self.conflicts: list[Conflict] = []
        self.iterations: list[Iteration] = []
        self.notes: list[str] = []
        self.proved: list[Ban | Cut] = []
        self._own_rules = len(evaluator.pool.rules)
        self._limit: Cut | None = None
        self.accepted: list[Solution] = []
        self.restart(options)

    def restart(self, options: LoopOptions) -> None:
        """Go on with a new planner, under the proved bans alone."""
        self._options, self.undecided, self.guessed = options, 0, False
        del self.evaluator.pool.rules[self._own_rules :]
        self.planner = planner_for(self.evaluator, options)
        self.imposed: list[Ban | Cut] = []
        for ban in [*self.proved, *filter(None, [self._limit])]:
            self._impose(ban)
        if self.incumbent:
            self.planner.accept(self.incumbent.candidate)

    def restrict(self, limit: Cut) -> None:
        """Put a limit in the place of the last one. If that is only tighter, the planner keeps its cuts and bound."""
        last, self._limit, self.incumbent = self._limit, limit, None
        tighter = last is None or (last.weights == limit.weights and last.most >= limit.most)
        self.bound = self.bound if tighter else None
        if tighter and self.sound:
            self._impose(limit)
        else:
            self.restart(self._options)
        if kept := [solution for solution in self.accepted if self.evaluator.pool.permits(solution.candidate.plan)]:
            self.accept(min(kept, key=lambda solution: solution.value))

    @property
    def to_beat(self) -> float:
        """The value of the incumbent; infinite without one."""
        return self.incumbent.value if self.incumbent else math.inf

    @property
    def sound(self) -> bool:
        """Whether the planner's bound holds for every plan that passes the stages."""
        return not self.planner.pruned and all(ban.proved for ban in self.imposed)

    def raise_bound(self) -> None:
        """Take over the planner's bound, if it is a proof."""
        if self.sound:
            self.bound = max(self.bound or 0, self.planner.bound)

    def accept(self, solution: Solution) -> None:
        """Make a solution the incumbent."""
        self.incumbent = solution
        self.accepted.append(solution)
        self.planner.accept(solution.candidate)

    def _impose(self, ban: Ban | Cut) -> None:
        self.imposed.append(ban)
        if isinstance(ban, Ban):
            self.planner.ban(ban)
        else:
            self.evaluator.pool.rules.append(rule := self.evaluator.pool.cut_rule(ban))
            self.planner.require(rule)

    def prove(self, ban: Ban | Cut) -> None:
        """Impose a ban for good. It rules out no plan that can run and is better than the incumbent."""
        self.proved.append(ban)
        self._impose(ban)

    def guess(self, cut: Cut) -> None:
        """Impose an unproved cut until the next restart."""
        self.guessed = True
        self._impose(cut)

    def set_aside(self, candidate: Candidate) -> None:
        """Ban an undecided plan until the next restart."""
        self.undecided += 1
        self._impose(ban_exactly(candidate.running, proved=False))

    def add_conflict(self, found: ProvedConflict) -> None:
        """Record a conflict, and ban as much as the options ask for."""
        self.conflicts.append(found.conflict)
        self.proved += (ban for ban in found.bans if ban.proved)
        bans = list(found.bans)
        if self._options.higher and self._options.ban == "conflicts" and not found.conflict.units:
            higher = ban_higher(self.evaluator.pool.railway, found.conflict.lines)
            bans = [higher] if self._options.first_only else [*bans, higher]  # the paper bans the named lines only
        for ban in bans:
            self._impose(ban)

    def replace_conflict(self, position: int, minimal: ProvedConflict) -> None:
        """Put a minimal conflict in the place of the one that it came from, and impose its further bans."""
        self.conflicts[position] = minimal.conflict
        for ban in minimal.bans:
            self.prove(ban)

    def answer(self) -> Answer:
        """The result so far. It claims no more than is proved."""
        answer = Answer(
            "unknown", conflicts=tuple(self.conflicts), iterations=tuple(self.iterations), notes=tuple(self.notes)
        )
        if not self.sound:
            answer = answer.extended({"unproved_bound_hours": finite(min(self.planner.bound, self.to_beat))})
        if self.planner.cut_off:
            answer = answer.extended(notes=[CUT_OFF])
        if self.undecided:
            answer = answer.extended(notes=[f"Plans set aside undecided, which may be able to run: {self.undecided}."])
        if not self.incumbent:
            within = " within the fleet" if self._options.fleet and self.evaluator.pool.railway.units else ""
            reasons = (f"The time ran out before a plan with a timetable{within} was found.",)
            return replace(answer, bound_hours=finite(self.bound), reasons=reasons)
        (hours, plan), timetable, value = self.incumbent
        status, bound = graded(value, self.bound, self._options.gap)
        return replace(answer, status=status, plan=plan, timetable=timetable, passenger_hours=hours, bound_hours=bound)
