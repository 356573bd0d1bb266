"""What would give a plan a timetable, or a study a better plan."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from lpp_ttp.api.explanation import Explanation, Remedy, remedy_row
from lpp_ttp.api.given_plan import PlanLike, given_plan, with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, describe_run, require_number, run_job, thread_count, verify
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Answer, Plan
from lpp_ttp.remedies.changes import Changes, changed_plan, changed_study
from lpp_ttp.remedies.proposals import KINDS
from lpp_ttp.remedies.repair import Repair, RepairSearch, kinds_of, smallest
from lpp_ttp.remedies.trials import StudyEditor, Trials
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline

logger = logging.getLogger(__name__)
SAVING_S = 4
"""The time kept for verifying and writing the changed studies."""


def explain(
    study: Study | StrPath,
    plan: "PlanLike | None" = None,
    *,
    gap: float = 0.001,
    engine: str = "auto",
    on_remedy: Callable[[Explanation], None] | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Explanation:
    """For a plan with no timetable, the smallest changes that give it one, each verified by solving.

    For a plan that has one, or with no plan, the changes that win the most passenger hours.

    Args:
        study: The study, or its path.
        plan: A line_plan.csv, a result, its DataFrame, frequencies by line, or (line, frequency, composition) tuples.
        gap: How close to its bound each solve of a ranking stops.
        engine: What decides timetables: "lcg", "sat", "smt" or "mip". "auto" chooses by size.
        on_remedy: Gets the explanation so far whenever a plan gains a remedy, in the solver's thread.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    study = as_study(study, whole_pool=plan is None)
    study.layout.refuse("explain")
    require_number("gap", gap, 0, below=1)
    services = None if plan is None else given_plan(study, plan)
    options = LoopOptions(gap=gap, engine=engine, seed=seed, threads=thread_count(threads))
    job = _Job(study, options, on_remedy)
    result = run_job("explain", study, lambda deadline: job.run(services, deadline), time_limit, job.shown)
    return _explanation(result, job.remedies)


def _explanation(result: Result, remedies: Iterable[Remedy]) -> Explanation:
    remedies = tuple(remedies)
    records = [remedy_row(number, remedy, result) for number, remedy in enumerate(remedies, start=1)]
    return Explanation(result.study, replace(result.answer, tables={"remedies": records}), result.run, remedies)


class _Job:
    def __init__(self, study: Study, options: LoopOptions, on_remedy: Callable[[Explanation], None] | None) -> None:
        self.study, self.options, self.on_remedy = study, options, on_remedy
        self.shown: dict[str, Any] = {name: getattr(options, name) for name in ("gap", "engine", "seed", "threads")}
        self.editor = StudyEditor(study, options.engine, options.seed)
        self.remedies: list[Remedy] = []

    def run(self, plan: Plan | None, whole: Deadline) -> Answer:
        deadline = budget.before_finishing(whole, SAVING_S)
        if plan is None:
            return self._rank(None, deadline)
        answer = self.editor.timetabler(self.study).decide(plan, deadline).answer(plan)
        if answer.status == "infeasible":
            return self._repair(plan, answer, deadline)
        return answer if answer.timetable is None else self._rank(answer, deadline)

    def _result(self, study: Study, answer: Answer, deadline: Deadline, own_plan: bool = False) -> Result:
        answer = with_hours(study, answer)
        verify(study, answer, own_plan)
        return Result(study, answer, describe_run("explain", study, self.shown, deadline.elapsed))

    def _remedy(self, changes: Changes, result: Result) -> Remedy:
        return Remedy(tuple(change.words(self.study) for change in changes), tuple(kinds_of(changes)), result)

    def _repair(self, plan: Plan, answer: Answer, deadline: Deadline) -> Answer:
        trials, found = Trials(self.editor, plan, deadline), dict[Repair, Remedy]()
        for conflict in answer.conflicts:
            trials.note(self.study, conflict)
        for repair in RepairSearch(trials).run():
            repaired = Answer("feasible", changed_plan(plan, repair.changes), repair.timetable)
            result = self._result(changed_study(self.study, repair.changes), repaired, deadline)
            found[repair] = replace(self._remedy(repair.changes, result), minimal=repair.minimal)
            self.remedies = sorted((found[repair] for repair in smallest(self.study, found)), key=_size)
            logger.info("Verified a remedy: %s.", found[repair])
            if self.on_remedy:
                self.on_remedy(_explanation(self._result(self.study, answer, deadline), self.remedies))
        notes = [] if found else ["No remedy was found. That does not show that there is none."]
        if deadline.expired:
            notes.append("The time ran out, so there may be further and smaller remedies.")
        elif trials.undecided:
            notes.append(f"Sets of changes left undecided, which may be remedies too: {trials.undecided}.")
        if any(remedy.result.passenger_hours is None for remedy in self.remedies):
            notes.append("A remedy without passenger hours leaves some passengers with no connection or no seat.")
        return answer.extended(notes=notes)

    def _rank(self, start: Answer | None, deadline: Deadline) -> Answer:
        from lpp_ttp.remedies.ranking import Ranking  # line planning is slow to import

        ranking = Ranking(self.editor, self.options, deadline)
        winners = ranking.run(start)
        if ranking.base.plan is None and start is not None:
            base = with_hours(self.study, start)
        else:
            base = self._result(self.study, ranking.base, deadline, own_plan=True).answer
        before = ranking.base.passenger_hours
        for changes, study, answer in winners:
            won = None if before is None or answer.passenger_hours is None else before - answer.passenger_hours
            result = self._result(study, answer, deadline, own_plan=True)
            self.remedies.append(replace(self._remedy(changes, result), hours_won=won))
        notes = [f"Changes tried: {ranking.proposed}. Solved to the gap: {ranking.solved}. Winning: {len(winners)}."]
        if ranking.solved < ranking.proposed or ranking.base.status in ("feasible", "unknown"):
            notes.append("Not every solve finished, so changes may win more than is shown. Raise the time limit.")
        if start is not None and base.plan is not None and {*base.plan} != {*(start.plan or ())}:
            notes.append("The given plan has a timetable. Changes are compared with this one, the study's best.")
        return base.extended(notes=notes)


def _size(remedy: Remedy) -> tuple[bool, bool, int, list[int]]:
    """Those that connect and seat everyone come first, and of those the ones with the fewest changes."""
    stranded, standing = remedy.result.timetable_hours is None, remedy.result.passenger_hours is None
    return stranded, standing, len(remedy.changes), [KINDS.index(kind) for kind in remedy.kinds[::-1]]
