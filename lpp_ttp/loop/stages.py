"""The tests that a proposed plan must pass, one after another. Each adds to the solution, or rejects it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Protocol

from lpp_ttp.lineplanning.evaluation import Candidate
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Timetable, VerificationError
from lpp_ttp.model.bans import Cut
from lpp_ttp.model.layout import Layout
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.verify.timetable import timetable_faults


class Solution(NamedTuple):
    """The planner's candidate with its timetable, and the `value` by which solutions are compared."""

    candidate: Candidate
    timetable: Timetable | None = None
    value: float = math.inf


class Rejection(NamedTuple):
    """Without conflicts the plan is undecided, which proves nothing. `part` may schedule some of its lines.

    `guesses` are unproved cuts that lead to a plan which passes.
    """

    conflicts: tuple[ProvedConflict, ...] = ()
    part: Timetable = ()
    guesses: tuple[Cut, ...] = ()


class Stage(Protocol):
    """One test of a plan."""

    def judge(self, solution: Solution, effort: float, deadline: Deadline) -> Solution | Rejection:
        """Take a solution as the stages before left it. `effort` limits each call of an engine."""


class HeadwayStage:
    """Screens the plans of a microscopic study by its headways. A clash there proves nothing about the blocks."""

    def __init__(self, timetabler: Timetabler, options: LoopOptions) -> None:
        self._timetabler = timetabler.on(replace(timetabler.railway, layout=Layout()))
        self._explain = options.explain

    def judge(self, solution: Solution, effort: float, deadline: Deadline) -> Solution | Rejection:
        """A plan that stays undecided goes on to the blocks."""
        if solution.timetable is not None:
            return solution
        conflicts = []
        for conflict, bans, _ in self._timetabler.attempt(
            solution.candidate.plan, effort, deadline, self._explain
        ).conflicts:
            named = replace(conflict, requirements=(*conflict.requirements, "the macroscopic headways"))
            conflicts.append(ProvedConflict(named, tuple(replace(ban, proved=False) for ban in bans)))
        return Rejection(tuple(conflicts)) if conflicts else solution


class TimetableStage:
    """Finds a timetable, or the lines that clash."""

    def __init__(self, timetabler: Timetabler, options: LoopOptions) -> None:
        self._timetabler, self._explain = timetabler, options.explain

    def judge(self, solution: Solution, effort: float, deadline: Deadline) -> Solution | Rejection:
        """A timetable that comes with the solution is only checked."""
        (hours, plan), railway = solution.candidate, self._timetabler.railway
        if solution.timetable is not None:
            return (
                Rejection() if timetable_faults(railway, plan, solution.timetable) else solution._replace(value=hours)
            )
        verdict = self._timetabler.attempt(plan, effort, deadline, self._explain)
        if verdict.timetable is None:
            return Rejection(verdict.conflicts, verdict.part)
        if faults := timetable_faults(railway, plan, verdict.timetable):
            raise VerificationError("\n".join(faults))
        return Solution(solution.candidate, verdict.timetable, hours)


def judge(stages: Iterable[Stage], solution: Solution, effort: float, deadline: Deadline) -> Solution | Rejection:
    """The solution after all stages, or the first rejection."""
    for stage in stages:
        if isinstance(verdict := stage.judge(solution, effort, deadline), Rejection):
            return verdict
        solution = verdict
    return solution
