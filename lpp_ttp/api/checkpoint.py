"""Keeps a run's proved conflicts and best plan on disk, so that it can go on after a crash."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from lpp_ttp.api.result import Result, load_result
from lpp_ttp.formats.atomic import companion, remove_own
from lpp_ttp.formats.result.folder import read_summary, write_result
from lpp_ttp.formats.result.loop_tables import CONFLICTS, read_conflicts
from lpp_ttp.formats.study.fingerprint import fingerprint
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Answer, Figures, InputError, Timetable
from lpp_ttp.tables.text import find_table, read_table
from lpp_ttp.verify.answer import answer_faults

logger = logging.getLogger(__name__)
PROVED = ("optimal", "infeasible")
LIMITS = ("time_limit", "threads")
"""Options that cannot change a proved answer."""
CUT_SHORT_FROM = 0.5
REST = 10
"""Checkpoints lie this many times as far apart as one takes, unless the plan or its timetable has changed."""


class Checkpoint:
    """The checkpoint of the run that writes to `out`. It is a result folder of its own, so `out` stays as it is."""

    def __init__(self, out: Path) -> None:
        self.out, self.folder = out.resolve(), companion(out, "checkpoint")
        self._warned = False

    def write(self, result: Result) -> None:
        """A checkpoint that cannot be written earns a warning, and the run goes on."""
        try:
            write_result(self.folder, result.study, result.answer, result.run, overwrite=True)
        except (OSError, InputError) as error:
            if not self._warned:
                logger.warning("No checkpoint can be written to %s: %s", self.folder, error)
            self._warned = True

    def start(self, study: Study) -> Result | None:
        """The conflicts of the checkpoint and of any earlier result, and the better plan. `solve` proves them again."""
        found = [result for folder in (self.folder, self.out) if (result := _salvage(study, folder))]
        conflicts = {frozenset(c.lines): c for result in found for c in result.answer.conflicts}
        inputs = fingerprint(study)
        best = min(
            (result for result in found if result.answer.timetable is not None),
            key=lambda result: (
                result.run.get("inputs") != inputs,
                round(result.passenger_hours or 0, 6),
                result.timetable_hours or math.inf,
            ),
            default=None,
        )
        if best is None and not conflicts:
            return None
        plan, timetable = (best.answer.plan, best.answer.timetable) if best else (None, None)
        return Result(study, Answer("unknown", plan, timetable, conflicts=tuple(conflicts.values())), {})

    def settle(self, saved: Answer) -> None:
        """Remove the checkpoint, unless the time ran out before the saved answer had taken up its conflicts."""
        with suppress(InputError):
            if saved.status not in PROVED and len(saved.conflicts) < len(_conflicts_in(self.folder).conflicts):
                return
        with suppress(OSError, InputError):
            remove_own(self.folder)


def _conflicts_in(folder: Path) -> Answer:
    path = find_table(folder, "conflicts.csv")
    return Answer("unknown", conflicts=read_conflicts(read_table(path, CONFLICTS.all), []) if path else ())


def _salvage(study: Study, folder: Path) -> Result | None:
    try:
        if not read_summary(folder):
            return None
        with suppress(InputError):
            return load_result(study, folder)
        # The plan names a line or a station that the study has lost. Conflicts between other lines may still hold.
        return Result(study, _conflicts_in(folder), {})
    except InputError as error:
        logger.warning("Nothing is taken up from %s. %s", folder, error)
        return None


def paced(keep: Callable[[Result], None]) -> Callable[[Result], None]:
    """An `on_iteration` that calls `keep`, but not so often that quick iterations wait for it."""
    due = 0.0
    kept: Timetable | None = None

    def on_iteration(result: Result) -> None:
        nonlocal due, kept
        began = time.monotonic()
        if began >= due or result.answer.timetable != kept:
            keep(result)
            due, kept = began + REST * (time.monotonic() - began), result.answer.timetable

    return on_iteration


def announce(start: Result) -> None:
    """Log what a resumed run starts from."""
    plan = " and a plan" if start.answer.plan else ""
    logger.info("Resuming with %d conflicts%s, as far as they still hold.", len(start.answer.conflicts), plan)


def marked(result: Result, **figures: Unpack[Figures]) -> Result:
    """The result with further entries in its summary."""
    return replace(result, answer=result.answer.extended(figures))


def _intact_result(study: Study, folder: Path) -> Result | None:
    """The result in a folder, if it is of this very study, ran to its end, and has not been damaged since."""
    try:
        summary = read_summary(folder)
        if summary.get("inputs") != fingerprint(study) or summary.get("interrupted"):
            return None
        result = load_result(study, folder)
    except InputError:
        return None
    answer = result.answer
    has_timetable = answer.timetable is not None or answer.compressed is not None
    if answer.status in ("optimal", "feasible") and summary.get("command") != "plan" and not has_timetable:
        return None
    return None if answer_faults(study, answer, demand=False) else result


def is_short_of_fleet(result: Result) -> bool:
    """The first release let a whole solve end with a plan that needs more units than there are."""
    return result.run.get("command") == "solve" and any(result.answer.figures.get("units_short", {}).values())


def _has_stages_left(result: Result) -> bool:
    """Whether the time limit ended a stage after the loop before its result was proved."""
    figures, options = result.answer.figures, result.run.get("options", {})
    if result.status == "infeasible" or options.get("until") or not result.answer.plan:
        return False
    aims = figures.get("aims", {}).values()
    if not aims or any(note.startswith("No time was left") for note in result.answer.notes):
        return True
    pairs = [(aim["alone"], aim["bound"]) for aim in aims]
    if all(found == bound for found, bound in (*pairs, (figures.get("min_cycle_s"), figures.get("min_cycle_bound_s")))):
        return False
    # The first release did not record it. Its first optimiser had over half of the time.
    likely = result.run.get("seconds", 0) >= CUT_SHORT_FROM * (options.get("time_limit") or math.inf)
    return bool(result.run.get("cut_short", likely))


def finished_solve(study: Study, folder: Path, options: Mapping[str, Any]) -> Result | None:
    """The result in a folder, if it is the proved answer of `solve` to this study with these options."""
    from lpp_ttp.api.solving import solve

    earlier = _intact_result(study, folder)
    if earlier is None or earlier.status not in PROVED or earlier.run.get("command") != "solve":
        return None
    if is_short_of_fleet(earlier) or _has_stages_left(earlier):
        return None
    # A run with no time searches nothing, and tells what each option comes to.
    wanted, defaults = (solve(study, **given, time_limit=0).run["options"] for given in (options, {}))
    used = defaults | earlier.run.get("options", {})  # an option that is newer than the result had its default
    same = all(used.get(name) == wanted.get(name) for name in {*used, *wanted} - {*LIMITS})
    return earlier if same else None
