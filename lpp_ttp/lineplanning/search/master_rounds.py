"""The planner for large pools, where a tree would have to try every combination of choices that lie far apart.

HiGHS solves the master in integers, at its root only: presolve and cuts close most of the gap there. A local search
takes over each part of a solution that improves the best plan. The tree goes on only where rounds bring nothing new.
"""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import highspy
import numpy as np

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.integer import IntegerOutcome, OutOfTimeError, solve_whole
from lpp_ttp.lineplanning.passengers.arrays import Floats
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.lineplanning.search.local_search import Options
from lpp_ttp.model import LineFrequency, Plan
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.highs import highs_threads

CUT_ROUNDS, CUT_TOLERANCE = 6, 2e-4
ROUND_GAP, ROUND_SETTINGS = 2e-3, {"mip_allow_restart": False}
LEAST_GAIN = 1e-4
"""The share of its hours by which a plan must beat the best one to be worth timetabling."""
MOST_IDLE_ROUNDS = 3
LEAST_SHARE = 1e-3


class MasterRounds(BranchAndCut):
    """With a second thread, a round runs while plans are timetabled."""

    def __init__(self, evaluator: PlanEvaluator, gap: float) -> None:
        super().__init__(evaluator, gap)
        self._proved = self._last_round = 0.0
        self._idle_rounds, self._tried = 0, set[Plan]()
        self._solution: Options | None = None
        self._last: Candidate | None = None
        self._running: tuple[Future[IntegerOutcome], Deadline] | None = None
        self._shares: Floats | None = None
        self._unsampled: set[int] = set()

    @property
    def bound(self) -> float:
        """The best of the rounds' bounds and the tree's."""
        return max(self._proved, super().bound)

    def propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """A plan near the last one while there is a good one, or else one with parts of the next round's."""
        with suppress(OutOfTimeError):
            self._last = self._propose(to_beat, deadline)
            if self._last:
                self._tried.add(self._last.plan)
                return self._last
        self.pause()
        return super().propose(to_beat, deadline)

    def require(self, rule: Rule) -> None:
        """A new rule gives the rounds another turn."""
        super().require(rule)
        self._idle_rounds = min(self._idle_rounds, MOST_IDLE_ROUNDS - 1)

    def work_ahead(self, to_beat: float, deadline: Deadline) -> bool:
        """The rounds have a thread of their own."""
        return self._idle_rounds >= MOST_IDLE_ROUNDS and super().work_ahead(to_beat, deadline)

    def pause(self) -> None:
        """End the round that is running, and keep its bound."""
        if self._running:
            self._running[1].cancel()
            self._finish_round()

    def sample(self) -> list[LineFrequency] | None:
        """Lines that the relaxation runs in part, and that no known rule keeps apart. Each gets into some sample."""
        if self._shares is None or not self._unsampled:
            return None
        shares = self._shares
        ranked = sorted(
            np.flatnonzero(shares > LEAST_SHARE).tolist(), key=lambda o: (o not in self._unsampled, -shares[o])
        )
        chosen = self._local_search.filled(ranked)
        self._unsampled -= {*chosen, ranked[0]}
        return [self.evaluator.arrays.options[option] for option in sorted(chosen)]

    def _propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        best = self._options(self._accepted) if self._accepted and to_beat < math.inf else None
        last = self._last or self._accepted or self.draft(deadline)
        start = self._options(last) if last else None
        while self._idle_rounds < MOST_IDLE_ROUNDS and not deadline.expired:
            if self._running and self._running[0].done():
                self._finish_round()
            if self.bound >= to_beat * (1 - self.gap):
                break
            if best and not self._running and self.evaluator.threads > 1:
                self._start_round(deadline)
            if start and (found := self._near(start, best, to_beat * (1 - LEAST_GAIN), deadline)):
                self._idle_rounds = 0
                return found
            if self._solution is None:
                if not self._running:
                    self._start_round(deadline)
                self._finish_round()
            start, self._solution = self._solution, None
        return None

    def _options(self, candidate: Candidate) -> Options:
        return frozenset(self.evaluator.options(candidate.running).tolist())

    def _near(self, start: Options, best: Options | None, enough: float, deadline: Deadline) -> Candidate | None:
        """A thinned plan is likely to fit, so it is grown only if it is not good enough as it is."""
        if (thinned := self._thinned(start, deadline)) is None:
            return None
        if found := self._improving(thinned, best, enough, deadline):
            return found
        grown = self._thinned(self._local_search.grow(thinned, deadline), deadline)
        return self._improving(grown, best, enough, deadline) if grown and grown != thinned else None

    def _improving(self, plan: Options, best: Options | None, enough: float, deadline: Deadline) -> Candidate | None:
        search = self._local_search
        plan = search.crossed(plan, best) if best else plan
        if plan == best or search.hours(plan) >= enough:
            return None
        found = search.evaluate(plan, deadline) or self._tight_capacity.search_near(plan, None, math.inf, deadline)
        return self._offer(found) if found and found.hours < enough and found.plan not in self._tried else None

    def _cut_root(self, deadline: Deadline) -> None:
        relaxation, master = self.relaxation, self._master
        self.warm_up(deadline)
        for left in reversed(range(CUT_ROUNDS)):
            relaxed = relaxation.solve(np.ones(master.size, dtype=np.bool_), math.inf, CUT_TOLERANCE / 4, deadline)
            if not (relaxed and left and relaxation.cut_crowded_flows(relaxed, CUT_TOLERANCE)):
                break
        if relaxed:
            self._proved, self._shares = max(self._proved, relaxed.hours), relaxed.choices[: master.options]
            self._unsampled = set(np.flatnonzero(self._shares > LEAST_SHARE).tolist())

    def _start_round(self, deadline: Deadline) -> None:
        self._cut_root(deadline)
        own_time = deadline.within()

        def solve(program: highspy.Highs) -> IntegerOutcome:
            with highs_threads(1):
                return solve_whole(program, self._master.options, math.inf, ROUND_GAP, 1, own_time, ROUND_SETTINGS)

        thread = ThreadPoolExecutor(1, "master")
        self._running = thread.submit(solve, self._master.copy()), own_time
        thread.shutdown(wait=False)

    def _finish_round(self) -> None:
        """Wait for the round, and cut the master for good at its solution."""
        assert self._running
        (future, own_time), self._running = self._running, None
        outcome = future.result()
        self._idle_rounds = 0 if outcome.bound > self._last_round * (1 + CUT_TOLERANCE) else self._idle_rounds + 1
        self._proved, self._last_round = max(self._proved, outcome.bound), max(self._last_round, outcome.bound)
        if outcome.solutions and not own_time.expired:
            self.relaxation.cut_solution(outcome.solutions[-1])
            self._solution = frozenset(np.flatnonzero(outcome.solutions[-1]).tolist())
