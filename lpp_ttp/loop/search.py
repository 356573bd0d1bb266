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

from lpp_ttp.events import build_network, to_schedule
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.lineplanning.search.master_rounds import MasterRounds
from lpp_ttp.loop.conflict_queue import ConflictQueue, PendingConflict
from lpp_ttp.loop.fleet_stage import FleetStage
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import finite, why_infeasible
from lpp_ttp.loop.stages import HeadwayStage, Rejection, Solution, Stage, TimetableStage, judge
from lpp_ttp.loop.state import SearchState
from lpp_ttp.loop.worker import Worker
from lpp_ttp.model import Conflict, Plan, Railway, Service, Timetable
from lpp_ttp.model.answer import Answer, Iteration, IterationVerdict
from lpp_ttp.model.bans import Cut
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import POLL_S, Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.search import FIRST_EFFORT, FIRST_TRY, Timetabler
from lpp_ttp.verify.timetable import timetable_faults

logger = logging.getLogger(__name__)
Value = TypeVar("Value")
SWITCH_INTERVAL_S = 1e-4
MOST_UNDECIDED = 6
CHILD_AFTER_S = 1.0
"""A study that takes less than this is done before another process would pay."""
LARGE_POOL = 300
"""With so many points on the routes of its pool, a study is sure to take that long, and gets a draft first."""
CORRIDORS_PER_CHILD, MOST_CHILDREN = 4, 15


class Loop:
    """`on_iteration` gets the answer so far after each iteration.

    Once it has a plan with a timetable, the loop takes no more than its `share` of the time. A `quiet` one serves a
    side question, and does not show its progress. An `evaluator` brings another pool than the railway's own.
    """

    def __init__(
        self,
        railway: Railway,
        options: LoopOptions,
        deadline: Deadline,
        on_iteration: Callable[[Answer], None] | None = None,
        share: float = 1,
        quiet: bool = False,
        evaluator: PlanEvaluator | None = None,
    ) -> None:
        self._quiet = quiet
        self.railway, self.options, self.deadline, self._on_iteration = railway, options, deadline, on_iteration
        self._whole_time, self._own_time = deadline, deadline.share(share)
        self.timetabler = Timetabler(railway, options.engine, options.seed)
        children = min(options.threads - 1, -(-len(self.timetabler.corridors) // CORRIDORS_PER_CHILD), MOST_CHILDREN)
        self._workers = [Worker(railway, options) for _ in range(children if options.explain == "quick" else 0)]
        self._large = sum(len(line.route) for line in railway.lines.values()) >= LARGE_POOL
        self._queue = ConflictQueue(self.timetabler.analyser, self._workers)
        self.evaluator = evaluator or evaluator_for(railway, options)
        self.state = SearchState(self.evaluator, options)
        self._stages, self._effort, self._guessing = self._make_stages(), FIRST_EFFORT, True
        self._drafting = False

    def _make_stages(self) -> list[Stage]:
        return stages_for(self.timetabler, self.evaluator, self.options)

    def run(self, start: Answer | None = None) -> Answer:
        """Search once."""
        with closing(self):
            return self.search(start)

    def close(self) -> None:
        """End the other processes and threads."""
        self._pause_planner()
        for worker in self._workers:
            worker.close()

    def _pause_planner(self) -> None:
        if isinstance(self.state.planner, MasterRounds):
            self.state.planner.pause()
            self.state.raise_bound()

    def _start_workers(self) -> None:
        for worker in self._workers:
            worker.start()
        self.timetabler.screener.partners = self._workers

    def restrict(self, limit: Cut | None, deadline: Deadline, share: float = 1) -> None:
        """Give the next search its time, and a limit in place of the last one. All that is proved still holds."""
        self._whole_time, self._own_time = deadline, deadline.share(share)
        self._effort, self._guessing = FIRST_EFFORT, True
        if limit:
            self.state.restrict(limit)
        self.deadline = self._own_time if self.state.incumbent else deadline

    def search(self, start: Answer | None = None) -> Answer:
        """Search to the gap or the deadline. What `start` holds is used as far as it can be proved again."""
        state, self._first_iteration = self.state, len(self.state.iterations)
        self._show_progress()
        shortcuts = self.options.explain == "quick" and self.options.partial_plans
        self._drafting = self._large and shortcuts and not state.iterations
        if clashes := self._mandatory_clashes():
            reasons = tuple(f"These mandatory lines have no timetable: {conflict}." for conflict in clashes)
            return Answer("infeasible", conflicts=clashes, reasons=reasons)
        if self._large:
            self._start_workers()
        if start:
            self._take_up(start)
        with ThreadPoolExecutor(1, "timetabler") as thread:
            while not self.deadline.expired and not self._has_stalled():
                began = self._whole_time.elapsed
                candidate = self._draft() or state.planner.propose(state.to_beat, self.deadline)
                state.raise_bound()
                if candidate and not self.deadline.expired:
                    self._try(candidate, thread, self._whole_time.elapsed - began)
                    self._try_samples()
                    self._minimise_conflicts(thread)
                elif self.deadline.expired or not self._restart():
                    break
            self._pause_planner()
            self.deadline = self._whole_time.share(budget.LAST_CONFLICTS) if state.incumbent else self._whole_time
            self._queue.finish(self.deadline)
        for position, minimal in self._queue.take():
            state.conflicts[position] = minimal.conflict
        if not state.incumbent and state.bound == math.inf and isinstance(state.planner, BranchAndCut):
            reasons = why_infeasible(self.evaluator, state.planner, self.deadline)
            return replace(state.answer(), status="infeasible", reasons=reasons)
        return state.answer()

    def _draft(self) -> Candidate | None:
        planner = self.state.planner
        if self._drafting and not self.state.incumbent and isinstance(planner, BranchAndCut):
            self._drafting = (draft := planner.draft(self.deadline)) is not None
            return draft
        self._drafting = False
        return None

    def _show_progress(self) -> None:
        if not self._quiet:
            best, bound = self.state.to_beat, self.state.bound
            progress.stage("Choosing lines", best, None if bound is None else min(bound, best), "passenger hours")

    def _has_stalled(self) -> bool:
        """Plans that stay undecided raise no bound, so with a plan in hand they are not tried without end."""
        last = [iteration.verdict for iteration in self.state.iterations[self._first_iteration :][-MOST_UNDECIDED:]]
        return self.options.fleet and self.state.incumbent is not None and last.count("unknown") == MOST_UNDECIDED

    def _mandatory_clashes(self) -> tuple[Conflict, ...]:
        lines = [x for x in self.railway.lines.values() if x.mandatory and len(x.frequencies) == 1]
        plan = tuple(Service(line.id, line.frequencies[0]) for line in lines)
        with ThreadPoolExecutor(1, "timetabler") as thread:
            attempt = thread.submit(self.timetabler.attempt, plan, self._effort, self.deadline)
            # Each side first has to load its compiled code, or after installing to compile it.
            if self._workers and self._large and isinstance(self.state.planner, BranchAndCut):
                self.state.planner.warm_up(self.deadline)
        verdict, self.timetabler.last_times = attempt.result(), {}
        return tuple(found.conflict for found in verdict.conflicts)

    def _take_up(self, start: Answer) -> None:
        plan, timetable = start.plan or (), start.timetable or ()
        self._try_part(plan, timetable)
        for conflict in start.conflicts:
            if not conflict.units and all(option in self.evaluator.option_index for option in conflict.lines):
                self._prove_again(conflict)
        known = all(service.line in self.railway.lines for service in plan)
        if timetable and known and not timetable_faults(self.railway, plan, timetable):
            network = build_network(self.railway, plan)
            self.timetabler.start_from(network, to_schedule(network, timetable))

    def _prove_again(self, conflict: Conflict) -> None:
        timetabler, lines, limits = self.timetabler, dict(conflict.lines), (self._effort, self.deadline)
        trusted = self.options.trusts_start and conflict.minimal and self.options.explain != "none"
        if trusted and timetabler.areas.judge(conflict.sections, lines, *limits).core is not None:
            found = timetabler.analyser.locate(lines, conflict.sections, *limits)
            self.state.add_conflict(found._replace(conflict=conflict))
            return
        plan = tuple(Service(*option) for option in conflict.lines)
        for found in timetabler.attempt(plan, *limits, self.options.explain).conflicts:
            self._add_conflict(found)

    def _try_part(self, plan: Plan, timetable: Timetable) -> None:
        """Keep the lines that a timetable has, if they make a plan that is better than the best so far."""
        scheduled = {run.line for run in timetable} | self.evaluator.pool.projects
        plan = tuple(service for service in plan if service.line in scheduled)
        if not timetable or not plan or not {*plan} <= self.evaluator.pool.index.keys():
            return
        candidate = self.evaluator.evaluate(plan)
        if candidate and candidate.hours < self.state.to_beat:
            timetable = tuple(run for run in timetable if run.line in dict(candidate.running))
            verdict = judge(self._stages, Solution(candidate, timetable), self._effort, self.deadline)
            if isinstance(verdict, Solution) and verdict.value < self.state.to_beat:
                self._accept(verdict)

    def _meanwhile(self, task: Callable[[], Value], thread: ThreadPoolExecutor) -> Value:
        """Run a task of the timetabler, and let the planner use a core that is free.

        Until a plan has a timetable, each verdict restarts the planner's tree, so working ahead only slows the task.
        """
        if self.options.threads == 1 or not self.state.incumbent:
            return task()
        future = thread.submit(task)
        # The planner returns from compiled code thousands of times a second, and by default waits 5 ms each time.
        interval = sys.getswitchinterval()
        sys.setswitchinterval(min(interval, SWITCH_INTERVAL_S))
        try:
            while not future.done():
                if sum(worker.busy for worker in self._workers) >= self.options.threads - 1:
                    wait([future], POLL_S)
                elif not self.state.planner.work_ahead(self.state.to_beat, self.deadline):
                    break
        finally:
            sys.setswitchinterval(interval)
        self.state.raise_bound()
        return future.result()

    def _try(self, candidate: Candidate, thread: ThreadPoolExecutor, planning_s: float) -> None:
        state, began, known = self.state, self._whole_time.elapsed, len(self.state.conflicts)
        verdict = self._meanwhile(
            partial(judge, self._stages, Solution(candidate), self._effort, self.deadline), thread
        )
        word = self._note(candidate, verdict)
        iteration = Iteration(
            number=len(state.iterations) + 1,
            plan=candidate.plan,
            hours=candidate.hours,
            verdict=word,
            conflicts=tuple(range(known + 1, len(state.conflicts) + 1)),
            best_hours=finite(state.to_beat),
            bound_hours=None if state.bound is None else finite(min(state.bound, state.to_beat)),
            planning_s=round(planning_s, 3),
            timetabling_s=round(self._whole_time.elapsed - began, 3),
            seconds=round(self._whole_time.elapsed, 3),
        )
        state.iterations.append(iteration)
        logger.debug("%s", _progress_line(iteration, state.conflicts))
        self._show_progress()
        if self._on_iteration:
            self._on_iteration(state.answer())

    def _try_samples(self) -> None:
        """A large pool has hundreds of conflicts within corridors. Plans would meet them a few at a time."""
        planner, wanted = self.state.planner, self.options.explain == "quick" and self.state.incumbent
        # With projects to choose from, a conflict on today's tracks bans nothing.
        if wanted and isinstance(planner, MasterRounds) and not self.evaluator.pool.projects:
            while not self.deadline.expired and (lines := planner.sample()):
                for found in self.timetabler.in_corridors(dict(lines), self._effort * FIRST_TRY, self.deadline):
                    self._add_conflict(found)

    def _note(self, candidate: Candidate, verdict: Solution | Rejection) -> IterationVerdict:
        if isinstance(verdict, Solution):
            self._accept(verdict)
            return "timetable"
        if not verdict.conflicts:
            self.state.set_aside(candidate)
        for found in verdict.conflicts:
            self._add_conflict(found)
        for cut in verdict.guesses if self._guessing else ():
            self.state.guess(cut)
        if self.options.explain == "quick" and self.options.partial_plans:
            self._try_part(candidate.plan, verdict.part)
        return "conflict" if verdict.conflicts else "unknown"

    def _accept(self, solution: Solution) -> None:
        self.state.accept(solution)
        self.deadline = self._own_time

    def _add_conflict(self, found: ProvedConflict) -> None:
        if self.options.explain == "quick" and not found.conflict.units and all(ban.proved for ban in found.bans):
            self._queue.add(PendingConflict(len(self.state.conflicts), found, self._effort))
        self.state.add_conflict(found)

    def _minimise_conflicts(self, thread: ThreadPoolExecutor) -> None:
        spent_s = sum(iteration.planning_s + iteration.timetabling_s for iteration in self.state.iterations)
        if spent_s >= CHILD_AFTER_S:
            self._start_workers()
        # Making conflicts minimal rarely bans more, so on this core it waits until there is a plan to show.
        if not self._queue.hand_over() and self.state.incumbent:
            self._meanwhile(partial(self._queue.finish, self.deadline), thread)
        for position, minimal in self._queue.take():
            self.state.replace_conflict(position, minimal)

    def _restart(self) -> bool:
        """With no plan left to try, go on under the proved bans alone, if that can still prove or find something."""
        state, options = self.state, self.options
        exhausted = not state.incumbent and state.planner.bound == math.inf
        if state.guessed:
            self._guessing = False
        elif state.undecided:
            self._effort *= 4
        elif not exhausted or (state.sound and isinstance(state.planner, BranchAndCut)):
            return False
        if exhausted:
            if options.higher or options.headways_first or state.planner.pruned:
                state.notes.append("The chosen method left no plan, which proves nothing. The default one took over.")
            self.options = replace(options, variant="decomposition", higher=False, headways_first=False)
            self._stages = self._make_stages()
        state.restart(self.options)
        return True


def evaluator_for(railway: Railway, options: LoopOptions) -> PlanEvaluator:
    """With the user's constraints, and the limits on units that the options ask for."""
    return PlanEvaluator(railway, options.sharing if options.fleet else None, options.constraints, options.threads)


def stages_for(timetabler: Timetabler, evaluator: PlanEvaluator, options: LoopOptions) -> list[Stage]:
    """The tests that the options ask of a plan, in their order."""
    stages: list[Stage] = [TimetableStage(timetabler, options)]
    if options.headways_first:
        stages.insert(0, HeadwayStage(timetabler, options))
    if options.fleet:
        stages.append(FleetStage(timetabler, evaluator, options))
    return stages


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
