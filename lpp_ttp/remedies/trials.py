"""Tries a plan under sets of changes, the cheapest proofs of failure first."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Conflict, InputError, Plan, SectionKey, Timetable
from lpp_ttp.remedies.changes import Changes, changed_plan
from lpp_ttp.remedies.edits import origins
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import FIRST_EFFORT, Timetabler, Verdict

EFFORTS = (FIRST_EFFORT, 4 * FIRST_EFFORT, 16 * FIRST_EFFORT)
KEPT_STUDIES = 32


class Obstacle(NamedTuple):
    """Lines that clashed on some sections of the given study. If `local`, those sections alone prove it."""

    lines: tuple[str, ...]
    sections: tuple[SectionKey, ...]
    local: bool


class Trial(NamedTuple):
    """A timetable, or a proved obstacle, or neither: undecided."""

    timetable: Timetable | None = None
    obstacle: Obstacle | None = None


class StudyEditor:
    """Makes changed studies without their demand, which takes the longest to read and means nothing to a timetable."""

    def __init__(self, study: Study, engine: str, seed: int) -> None:
        self.study, self._engine, self._seed = study, engine, seed
        self._without_demand = study.with_rows(demand=[])
        self.changed: Callable[[Changes], Study | None] = lru_cache(KEPT_STUDIES)(self._changed)

    def _changed(self, changes: Changes) -> Study | None:
        """None if the changes contradict each other or the study, as when a loop breaks a limit on a journey."""
        if not changes:
            return self._without_demand
        try:
            before = self.changed(changes[:-1])
            return changes[-1].apply(before) if before else None
        except InputError:
            return None

    def timetabler(self, study: Study) -> Timetabler:
        """A new timetabler for a changed study, with the engine and seed that all trials share."""
        return Timetabler(study, self._engine, self._seed)

    def decide(self, study: Study, plan: Plan, deadline: Deadline) -> Verdict:
        """Search for a timetable with limited effort, so that one hard trial cannot use up the time of all."""
        timetabler = self.timetabler(study)
        for effort in EFFORTS:
            verdict = timetabler.attempt(plan, effort, deadline, "quick")
            if verdict.timetable is not None or verdict.conflicts or deadline.expired:
                break
        return verdict


class Trials:
    """Timetables one plan under sets of changes, and remembers every outcome and obstacle."""

    def __init__(self, editor: StudyEditor, plan: Plan, deadline: Deadline) -> None:
        self.editor, self.plan, self.deadline = editor, plan, deadline
        self.obstacles: list[Obstacle] = []
        self._trials: dict[Changes, Trial] = {}
        self._cleared: dict[tuple[Changes, Obstacle], bool | None] = {}

    @property
    def undecided(self) -> int:
        """How many trials ended with neither a timetable nor a proof that there is none."""
        return sum(trial == Trial() for trial in self._trials.values())

    def note(self, study: Study, conflict: Conflict) -> Obstacle:
        """Keep a conflict of a changed study, to try it first from now on."""
        judge, given = self.editor.timetabler(study).areas.judge, origins(self.editor.study, study)
        local = judge(conflict.sections, dict(conflict.lines), EFFORTS[0], self.deadline).core is not None
        sections = tuple(dict.fromkeys(given[section] for section in conflict.sections))
        obstacle = Obstacle(tuple(line for line, _ in conflict.lines), sections, local)
        if obstacle not in self.obstacles:
            self.obstacles.append(obstacle)
        return obstacle

    def clears(self, changes: Changes, obstacle: Obstacle) -> bool | None:
        """Whether the changes remove an obstacle. False proves that there is still no timetable; None is no answer."""
        if (changes, obstacle) not in self._cleared:
            self._cleared[changes, obstacle] = self._clears(changes, obstacle)
        return self._cleared[changes, obstacle]

    def _clears(self, changes: Changes, obstacle: Obstacle) -> bool | None:
        if self.deadline.expired or (study := self.editor.changed(changes)) is None:
            return None
        timetabler, part = self.editor.timetabler(study), self._part(changes, obstacle.lines)
        if not obstacle.local:
            verdict = timetabler.attempt(part, EFFORTS[0], self.deadline, "none")
            if verdict.timetable is not None:
                return True
            return False if verdict.conflicts else None
        area = tuple(key for key, origin in origins(self.editor.study, study).items() if origin in obstacle.sections)
        outcome = timetabler.areas.judge(area, {s.line: s.frequency for s in part}, EFFORTS[0], self.deadline)
        return None if outcome.undecided else outcome.core is None

    def _part(self, changes: Changes, lines: tuple[str, ...]) -> Plan:
        return tuple(service for service in changed_plan(self.plan, changes) if service.line in lines)

    def run(self, changes: Changes) -> Trial:
        """Timetable the plan under these changes, unless a known obstacle already rules that out."""
        if changes not in self._trials:
            self._trials[changes] = self._run(changes)
        return self._trials[changes]

    def _run(self, changes: Changes) -> Trial:
        if (study := self.editor.changed(changes)) is None:
            return Trial()
        if remaining := next((known for known in self.obstacles if self.clears(changes, known) is False), None):
            return Trial(obstacle=remaining)
        # Lines that clashed in one place often clash in the next, and a few lines are decided sooner than all.
        plan, verdict = changed_plan(self.plan, changes), Verdict()
        parts = dict.fromkeys(self._part(changes, known.lines) for known in self.obstacles if known.local)
        for part in [*(part for part in parts if part and part != plan), plan]:
            if (verdict := self.editor.decide(study, part, self.deadline)).conflicts:
                return Trial(obstacle=self.note(study, verdict.conflicts[0].conflict))
        return Trial(verdict.timetable)
