"""How a result stands against its study, and against today's timetable."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lpp_ttp.formats.result.today import read_today
from lpp_ttp.formats.study.fingerprint import fingerprint
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.settings import settings_used
from lpp_ttp.model import Answer
from lpp_ttp.report.chapters.conflicts import Explained, explain_conflicts
from lpp_ttp.report.scene import Scene
from lpp_ttp.tables.text import find_table
from lpp_ttp.verify.answer import answer_faults

if TYPE_CHECKING:  # SciPy and numba are slow to import
    from lpp_ttp.evaluation.comparison import Changes
    from lpp_ttp.evaluation.punctuality import Simulated

DAYS, MOST_PAIRS = 100, 5000
"""With more demand pairs, finding the connections that passengers miss would take longer than all the pictures."""


class Appraisal:
    """What the page must know before it claims anything. Each part is worked out when it is first needed."""

    def __init__(self, study: Study, answer: Answer, run: Mapping[str, Any], now: Study | None = None) -> None:
        self.study, self.answer, self.run, self._now = study, answer, run, now or study
        self.scene = Scene(study, answer)

    @cached_property
    def faults(self) -> list[str]:
        """The rules of a timetable that the result breaks."""
        return answer_faults(self.study, self.answer, demand=False)

    @cached_property
    def other_settings(self) -> dict[str, tuple[object, object]]:
        """Each setting that was different for the result, with its value then and now."""
        then, now = self.run.get("settings"), settings_used(self._now.settings)
        stored = then if isinstance(then, Mapping) else {}
        return {key: (value, now.get(key)) for key, value in stored.items() if now.get(key) != value and key != "name"}

    @cached_property
    def outdated(self) -> bool:
        """Whether the result was made from other tables or settings than those that the page is drawn by."""
        return self.run.get("inputs") not in (None, fingerprint(self.study))

    @cached_property
    def today(self) -> Scene | None:
        """Today's timetable, unless the study has none for this period, or this result is it."""
        if self.answer.timetable is None or (found := read_today(self.study)) is None:
            return None
        today, settings = Scene(self.study, found[0]), found[1].get("settings") or {}
        if settings.get("period_s", today.period_s) != today.period_s:
            return None
        return today if today.runs and today.in_shape and today.runs != self.answer.timetable else None

    @cached_property
    def changes(self) -> "Changes | None":
        """From today's timetable to this one."""
        if self.today is None or not self.scene.in_shape:
            return None
        from lpp_ttp.evaluation.comparison import changes_between

        return changes_between(self.study, self.today.answer, self.study, self.answer, by_clock=True)

    @cached_property
    def punctuality(self) -> "Simulated | None":
        """With the usual delays. Only a timetable that keeps the rules has one."""
        if not self.answer.timetable or self.faults:
            return None
        from lpp_ttp.evaluation.punctuality import simulate

        railway = self.study if len(self.study.demand) <= MOST_PAIRS else replace(self.study, demand={})
        return simulate(railway, self.answer, days=DAYS)

    @cached_property
    def demand_guessed(self) -> bool:
        """Whether an import has noted that it estimated the demand."""
        path = self.study.folder and find_table(self.study.folder, "guesses.csv")
        return bool(path and b"\ndemand.csv" in path.read_bytes())

    @cached_property
    def conflicts(self) -> list[Explained]:
        """In the order of the result."""
        return list(explain_conflicts(self.scene))

    @property
    def notes_first(self) -> bool:
        """Whether the notes are the answer, as those of a repair are, rather than remarks on a search."""
        return self.run.get("command") not in ("solve", "timetable") and not (self.faults or self.outdated)
