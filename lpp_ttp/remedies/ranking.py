"""Ranks changes to a study by the passenger hours that the best plan then saves."""

import math
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import graded
from lpp_ttp.loop.search import Loop
from lpp_ttp.model import Answer, InputError, Plan, Service
from lpp_ttp.remedies.changes import Changes, changed_study
from lpp_ttp.remedies.proposals import KINDS, full_corridors
from lpp_ttp.remedies.repair import RepairSearch, smallest
from lpp_ttp.remedies.trials import StudyEditor, Trials
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline

MOST_SCREENED_PLANS = 2
LEAST_WIN_H = 0.005
STUDY_KINDS = [kind for kind in KINDS if kind != "frequency"]


class RankedChange(NamedTuple):
    """A changed study with the best answer found for it."""

    changes: Changes
    study: Study
    answer: Answer


def _hours(answer: Answer) -> float:
    return math.inf if answer.passenger_hours is None else answer.passenger_hours


class Ranking:
    """Only a change that lifts a conflict or a limit can win hours, so those of the study's own search are tried.

    The time goes in thirds: to the study as it is, to proposing and screening changes, and to solving with each.
    """

    def __init__(self, editor: StudyEditor, options: LoopOptions, deadline: Deadline) -> None:
        self._editor, self._study, self._options, self._deadline = editor, editor.study, options, deadline
        self.base = Answer("unknown")
        self.proposed = self.solved = 0

    def run(self, start: Answer | None) -> list[RankedChange]:
        """Solve the study as it is and with each proposed change. Gives the changes that save hours, the best first."""
        deadline = self._deadline
        self.base = Loop(self._study, self._options, deadline.share(budget.STUDY_AS_IT_IS)).run(start)
        solving_s = deadline.elapsed
        screening = deadline.share(budget.SCREENING)
        proposals = self._proposals(screening.share(budget.PROPOSALS))
        self.proposed = len(proposals)
        screened = (self._screened(changes, lifted, screening) for changes, lifted in proposals.items())
        ranked = sorted(filter(None, screened), key=lambda entry: (len(entry.changes) > 1, _hours(entry.answer)))
        for number, (changes, study, known) in enumerate(ranked):
            if deadline.expired:
                break
            progress.step("; ".join(change.words(self._study) for change in changes), number + 1, len(ranked))
            share = deadline.within(max(deadline.remaining / (len(ranked) - number), solving_s))
            answer = Loop(study, self._options, share).run(replace(known, conflicts=self.base.conflicts))
            self.solved += not share.expired
            if _hours(answer) <= _hours(known) + 1e-9:
                ranked[number] = RankedChange(changes, study, answer)
            self._improve_base(answer)
        winners = [entry for entry in ranked if _hours(entry.answer) < _hours(self.base) - LEAST_WIN_H]
        return sorted(winners, key=lambda entry: (round(_hours(entry.answer), 2), len(entry.changes)))

    def _proposals(self, deadline: Deadline) -> dict[Changes, set[int]]:
        """Each with the numbers of the conflicts that it lifts. Those of the best plans come first."""
        proposals: dict[Changes, set[int]] = {}
        hours = {number: tried.hours for tried in self.base.iterations for number in tried.conflicts}
        numbered = sorted(enumerate(self.base.conflicts, start=1), key=lambda pair: hours.get(pair[0], 0))
        for done, (number, conflict) in enumerate(numbered):
            share = deadline.share(1 / min(len(numbered) - done, 4))
            trials = Trials(self._editor, tuple(Service(*line) for line in conflict.lines), share)
            trials.note(self._study, conflict)
            for repair in smallest(self._study, RepairSearch(trials, STUDY_KINDS).run()):
                proposals.setdefault(repair.changes, set()).add(number)
        for change in full_corridors(self._study, self.base.plan or ()):
            proposals.setdefault((change,), set())
        return proposals

    def _screened(self, changes: Changes, lifted: set[int], deadline: Deadline) -> RankedChange | None:
        """Start from a better plan that clashed, if it now has a timetable, and else from the study's best."""
        if self._deadline.expired:
            return None
        try:
            study = changed_study(self._study, changes)
        except InputError:
            return None
        better = [i for i in self.base.iterations if i.hours < _hours(self.base) and lifted.intersection(i.conflicts)]
        better.sort(key=lambda tried: (len({*tried.conflicts} - lifted), tried.hours))
        answers = (self._with_timetable(study, tried.plan, deadline) for tried in better[:MOST_SCREENED_PLANS])
        if answer := next(filter(None, answers), None):
            return RankedChange(changes, study, answer)
        if study.sections.keys() != self._study.sections.keys() and self.base.plan:  # a new loop needs new calls
            answer = self._with_timetable(study, self.base.plan, deadline)
        return RankedChange(changes, study, answer or Answer("unknown", self.base.plan, self.base.timetable))

    def _with_timetable(self, study: Study, plan: Plan, deadline: Deadline) -> Answer | None:
        if deadline.expired or not (candidate := PlanEvaluator(study).evaluate(plan)):
            return None
        timetable = self._editor.decide(study, candidate.plan, deadline).timetable
        return None if timetable is None else Answer("feasible", candidate.plan, timetable, candidate.hours)

    def _improve_base(self, answer: Answer) -> None:
        """A better plan that fits without the change is no merit of the change."""
        if answer.plan is None or _hours(answer) >= _hours(self.base) or _hours(answer) < (self.base.bound_hours or 0):
            return
        found = self._with_timetable(self._study, answer.plan, self._deadline)
        if found and _hours(found) < _hours(self.base):
            status, bound = graded(_hours(found), self.base.bound_hours, self._options.gap)
            self.base = replace(
                self.base,
                status=status,
                plan=found.plan,
                timetable=found.timetable,
                passenger_hours=found.passenger_hours,
                bound_hours=bound,
                reasons=(),
            )
