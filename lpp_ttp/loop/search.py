"""Proposes plans and bans their conflicts, until the best plan with a timetable is within the gap of the bound."""

import logging
import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TypeVar

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.planner import Planner, make_planner
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.loop.conflict_queue import ConflictQueue, PendingConflict
from lpp_ttp.loop.headways import HEADWAYS, HeadwayScreen
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import finite, graded, why_infeasible
from lpp_ttp.loop.worker import Worker, make_timetabler
from lpp_ttp.model.answer import Answer, Iteration
from lpp_ttp.model.bans import Ban
from lpp_ttp.model.errors import VerificationError
from lpp_ttp.model.lines import Plan, Service
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.timetable import Conflict, Timetable
from lpp_ttp.runtime.deadline import POLL_S, Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.conflicts.bans import ban_exactly, ban_higher
from lpp_ttp.timetabling.search import FIRST_EFFORT, Explain, Verdict
from lpp_ttp.verify.timetable import timetable_faults

logger = logging.getLogger(__name__)
Value = TypeVar("Value")
SWITCH_INTERVAL_S = 1e-4
CHILD_AFTER_S = 1.0
"""A study that takes less than this is done before a second process would pay."""


class Loop:
    """`on_iteration` gets the answer so far after each iteration.

    Once it has a plan with a timetable, the loop takes no more than its `share` of the time.
    """

    def __init__(
        self,
        railway: Railway,
        options: LoopOptions,
        deadline: Deadline,
        on_iteration: Callable[[Answer], None] | None = None,
        share: float = 1,
    ) -> None:
        self.railway, self.options, self.deadline, self._on_iteration = railway, options, deadline, on_iteration
        self._whole_time, self._own_time = deadline, deadline.within(deadline.remaining * share)
        self.timetabler = make_timetabler(railway, options)
        self._worker = Worker(railway, options)
        self._polisher = ConflictQueue(self.timetabler.analyser, self._worker)
        self._screen = HeadwayScreen(railway, options) if options.headways_first else None
        self.evaluator = PlanEvaluator(railway)
        self._planner: Planner = make_planner(
            self.evaluator, options.variant, options.solver, options.gap, options.seed
        )
        self._best: tuple[Candidate, Timetable] | None = None
        self._conflicts: list[Conflict] = []
        self._iterations: list[Iteration] = []
        self._proved_bans: list[Ban] = []
        self._set_aside: list[Candidate] = []
        self._bound: float | None = None
        self._sound = not self._planner.pruned  # whether the planner's bound is a proof
        self._higher, self._effort = options.higher, FIRST_EFFORT
        self._notes: list[str] = []

    @property
    def _to_beat(self) -> float:
        return self._best[0].hours if self._best else math.inf

    def run(self, start: Answer | None = None) -> Answer:
        """What `start` holds is used as far as it can be proved again on this railway."""
        if clashes := self._mandatory_clashes():
            return Answer("infeasible", conflicts=tuple(self._conflicts), reasons=clashes)
        if start:
            self._take_up(start)
        with ThreadPoolExecutor(1, "timetabler") as thread, closing(self._worker):
            while not self.deadline.expired:
                began = self._whole_time.elapsed
                candidate = self._planner.propose(self._to_beat, self.deadline)
                self._raise_bound()
                if candidate and not self.deadline.expired:
                    self._try(candidate, thread, self._whole_time.elapsed - began)
                elif self.deadline.expired or not self._start_afresh():
                    break
            self.deadline = self._whole_time.within(self._whole_time.remaining / 4) if self._best else self._whole_time
            self._polisher.finish(self.deadline)
        self._take_polished()
        if not self._best and self._bound == math.inf and isinstance(self._planner, BranchAndCut):
            reasons = why_infeasible(self.evaluator, self._planner, self.deadline)
            return replace(self._answer(), status="infeasible", reasons=reasons)
        return self._answer()

    def _mandatory_clashes(self) -> tuple[str, ...]:
        lines = [x for x in self.railway.lines.values() if x.mandatory and len(x.frequencies) == 1]
        plan = tuple(Service(line.id, line.frequencies[0]) for line in lines)
        findings = self.timetabler.attempt(plan, self._effort, self.deadline).findings
        self.timetabler.last_times = {}
        self._conflicts += [finding.conflict for finding in findings]
        return tuple(f"These mandatory lines have no timetable: {finding.conflict}." for finding in findings)

    def _salvage(self, plan: Plan, timetable: Timetable) -> None:
        """Keep the lines that a timetable has, if they make a plan that is better than the best so far."""
        scheduled = {run.line for run in timetable}
        plan = tuple(service for service in plan if service.line in scheduled)
        if not plan or not {*plan} <= self.evaluator.pool.index.keys():
            return
        candidate = self.evaluator.evaluate(plan)
        if candidate and candidate.hours < self._to_beat:
            timetable = tuple(run for run in timetable if run.line in dict(candidate.running))
            if not timetable_faults(self.railway, candidate.plan, timetable):
                self._accept(candidate, timetable)

    def _take_up(self, start: Answer) -> None:
        self._salvage(start.plan or (), start.timetable or ())
        for conflict in start.conflicts:
            if all(option in self.evaluator.option_index for option in conflict.lines):
                plan = tuple(Service(*option) for option in conflict.lines)
                for finding in self.timetabler.attempt(plan, self._effort, self.deadline, self._explain).findings:
                    self._ban(finding)

    @property
    def _explain(self) -> Explain:
        return "none" if self.options.ban == "plans" else "first" if self.options.first_only else "quick"

    def _raise_bound(self) -> None:
        if self._sound:
            self._bound = max(self._bound or 0, self._planner.bound)

    def _meanwhile(self, task: Callable[[], Value], thread: ThreadPoolExecutor) -> Value:
        """Run a task of the timetabler, and let the planner use a core that is free.

        Until a plan has a timetable, each verdict uproots the planner's tree, so working ahead only slows the task.
        """
        if self.options.threads == 1 or not self._best:
            return task()
        future = thread.submit(task)
        # The planner returns from compiled code thousands of times a second, and by default waits 5 ms each time.
        interval = sys.getswitchinterval()
        sys.setswitchinterval(min(interval, SWITCH_INTERVAL_S))
        try:
            while not future.done():
                if self.options.threads == 2 and self._worker.busy:
                    wait([future], POLL_S)
                elif not self._planner.work_ahead(self._to_beat, self.deadline):
                    break
        finally:
            sys.setswitchinterval(interval)
        self._raise_bound()
        return future.result()

    def _judge(self, plan: Plan) -> Verdict:
        question = plan, self._effort, self.deadline, self._explain
        clashes = self._screen.clashes(*question) if self._screen else ()
        return Verdict(findings=clashes) if clashes else self.timetabler.attempt(*question)

    def _try(self, candidate: Candidate, thread: ThreadPoolExecutor, planning_s: float) -> None:
        began, known = self._whole_time.elapsed, len(self._conflicts)
        verdict = self._meanwhile(partial(self._judge, candidate.plan), thread)
        if verdict.timetable is not None:
            if faults := timetable_faults(self.railway, candidate.plan, verdict.timetable):
                raise VerificationError("\n".join(faults))
            self._accept(candidate, verdict.timetable)
        elif not verdict.findings:
            self._sound = False
            self._set_aside.append(candidate)
            self._planner.ban(ban_exactly(candidate.running))
        for finding in verdict.findings:
            self._ban(finding)
        if self._explain == "quick":
            self._salvage(candidate.plan, verdict.part)
        iteration = Iteration(
            number=len(self._iterations) + 1,
            plan=candidate.plan,
            hours=candidate.hours,
            verdict="timetable" if verdict.timetable is not None else "conflict" if verdict.findings else "unknown",
            conflicts=tuple(range(known + 1, len(self._conflicts) + 1)),
            best_hours=finite(self._to_beat),
            bound_hours=None if self._bound is None else finite(min(self._bound, self._to_beat)),
            planning_s=round(planning_s, 3),
            timetabling_s=round(self._whole_time.elapsed - began, 3),
            seconds=round(self._whole_time.elapsed, 3),
        )
        self._iterations.append(iteration)
        logger.info("%s", _progress_line(iteration, self._conflicts))
        if self._on_iteration:
            self._on_iteration(self._answer())
        if self._explain == "quick" and sum(i.planning_s + i.timetabling_s for i in self._iterations) >= CHILD_AFTER_S:
            self._worker.start()
            self.timetabler.screener.partner = self._worker if self._worker.alive else None
        # Making conflicts minimal rarely bans more, so on this core it waits until there is a plan to show.
        if not self._polisher.hand_over() and self._best:
            self._meanwhile(partial(self._polisher.finish, self.deadline), thread)
        for ban in self._take_polished():
            self._proved_bans.append(ban)
            self._planner.ban(ban)

    def _accept(self, candidate: Candidate, timetable: Timetable) -> None:
        self._best, self.deadline = (candidate, timetable), self._own_time
        self._planner.accept(candidate)

    def _ban(self, finding: ProvedConflict) -> None:
        conflict = finding.conflict
        if HEADWAYS in conflict.requirements:
            self._sound = False
        else:
            self._proved_bans += finding.bans
            if self._explain == "quick":
                self._polisher.add(PendingConflict(len(self._conflicts), finding, self._effort))
        self._conflicts.append(conflict)
        higher = self._higher and self.options.ban == "conflicts"
        bans = [] if higher and self.options.first_only else list(finding.bans)  # the paper bans the named lines only
        if higher:
            self._sound = False
            bans.append(ban_higher(self.railway, conflict.lines))
        for ban in bans:
            self._planner.ban(ban)

    def _take_polished(self) -> list[Ban]:
        """Put minimal conflicts in the place of rough ones, and give the further bans that they prove."""
        further: list[Ban] = []
        for rough, finding in self._polisher.take():
            self._conflicts[rough.place] = finding.conflict
            further += finding.bans[len(rough.finding.bans) :]
        return further

    def _start_afresh(self) -> bool:
        """With no plan left to try, go on under the proved bans alone, if that can still prove or find something."""
        if self._set_aside:
            self._effort *= 4
            self._set_aside = []
        elif self._best or self._planner.bound < math.inf or (self._sound and isinstance(self._planner, BranchAndCut)):
            return False
        variant = self.options.variant
        if not self._best and self._planner.bound == math.inf:
            if self._higher or self._planner.pruned or self._screen:
                self._notes.append("The chosen method left no plan, which proves nothing. The default one took over.")
            variant, self._higher, self._screen = "decomposition", False, None
        self._planner = make_planner(self.evaluator, variant, self.options.solver, self.options.gap, self.options.seed)
        self._sound = not self._planner.pruned
        for ban in self._proved_bans:
            self._planner.ban(ban)
        if self._best:
            self._planner.accept(self._best[0])
        return True

    def _answer(self) -> Answer:
        notes, figures = list(self._notes), {}
        if not self._sound:
            figures["unproved_bound_hours"] = finite(min(self._planner.bound, self._to_beat))
        if self._set_aside:
            notes.append(f"{len(self._set_aside)} plans were set aside undecided. They may have a timetable.")
        answer = Answer(
            "unknown",
            conflicts=tuple(self._conflicts),
            iterations=tuple(self._iterations),
            notes=tuple(notes),
            figures=figures,
        )
        if not self._best:
            reasons = ("The time ran out before a plan with a timetable was found.",)
            return replace(answer, bound_hours=finite(self._bound), reasons=reasons)
        (hours, plan), timetable = self._best
        status, bound = graded(hours, self._bound, self.options.gap)
        return replace(answer, status=status, plan=plan, timetable=timetable, passenger_hours=hours, bound_hours=bound)


def _progress_line(iteration: Iteration, conflicts: list[Conflict]) -> str:
    best, bound = (
        "none" if hours is None else f"{hours:.2f} h" for hours in (iteration.best_hours, iteration.bound_hours)
    )
    verdict = {"timetable": "has a timetable", "unknown": "is undecided", "conflict": "clashes"}[iteration.verdict]
    if iteration.conflicts:
        more = len(iteration.conflicts) - 1
        verdict += f": {conflicts[-1]}{f' (and {more} more)' if more else ''}"
    standing = f"Iteration {iteration.number} at {iteration.seconds:.0f} s: best {best}, bound {bound}."
    return f"{standing} A plan of {iteration.hours:.2f} h {verdict}."
