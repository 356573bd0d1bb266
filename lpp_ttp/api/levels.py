"""From one level of detail to the other: a whole study, or a timetable."""

import logging
import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from lpp_ttp.api.given_plan import PlanLike, given_plan, with_hours
from lpp_ttp.api.given_timetable import TimetableLike, read_given_timetable
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, require_number, run_job, thread_count
from lpp_ttp.events import EventNetwork, build_network
from lpp_ttp.formats.result.folder import SUMMARY, read_summary
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, Fault, Figures, InputError, Plan, Timetable, VerificationError, require_choice
from lpp_ttp.model.result_tables import Violation
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.tables import limits
from lpp_ttp.tables.text import find_table
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.transfer.search import Transfer, ranges_of, timetable_of, transfer
from lpp_ttp.timetabling.transfer.violations import violations_of
from lpp_ttp.verify.timetable import shape_faults, timetable_faults

logger = logging.getLogger(__name__)
MOST_NAMED = 3


def aggregate_study(study: Study | StrPath, *, headways: str = "study") -> Study:
    """A macroscopic copy, with the times and the choice of tracks that the route graphs give each line.

    Args:
        study: A microscopic study, or its path.
        headways: With "blocking", each microscopic place gets a headway and a crossing time from its blocking times.
    """
    from lpp_ttp.preparation.aggregation import Aggregation

    study = as_study(study, whole_pool=False)
    require_choice("headways", headways, ["study", "blocking"])
    if not study.layout:
        raise InputError(Fault("moves.csv", "the study is macroscopic already.", "Name one with route graphs."))
    # The tables hold times without the supplement, which is planned on top of them again.
    technical = study.with_settings({"rules.supplement": None}) if study.settings.rules.supplement else study
    aggregation = Aggregation(technical, headways == "blocking")
    if left := [f"{line} at {' - '.join(place)}" for line, place in aggregation.left_open]:
        message = "The tables cannot close every track that a route graph avoids. Some stay open to %s%s."
        more = f", and in {len(left) - MOST_NAMED} more cases" if len(left) > MOST_NAMED else ""
        logger.warning(message, ", ".join(left[:MOST_NAMED]), more)
    supplement = study.given.get("rules.supplement")
    return aggregation.study.with_settings({"rules.supplement": supplement}) if supplement else aggregation.study


def transfer_timetable(
    study: Study | StrPath,
    timetable: TimetableLike,
    plan: "PlanLike | None" = None,
    *,
    compressed: bool = False,
    tolerance_s: int = 0,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """Take a timetable's times to a study, with the routes and tracks that break the fewest rules.

    If any rule stays broken, the result has no timetable, and its table "violations" says where and by how much.

    Args:
        study: The study to take it to, or its path.
        timetable: A result, its folder, its `compressed/` folder or a timetable.csv. It brings its own period.
        plan: The plan, if the timetable does not bring its own.
        compressed: Whether to take a result's compressed timetable.
        tolerance_s: How far each time may move.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    study = as_study(study, whole_pool=False)
    source, period_s = _source(timetable, compressed)
    notes: tuple[str, ...] = ()
    if period_s is not None and period_s != study.settings.period_s:
        notes = (f"The period is the timetable's, {period_s} s. To check the result, set period_s to that.",)
        study = _at_period(study, period_s)
    require_number("tolerance_s", tolerance_s, 0, study.settings.period_s)
    table, runs = read_given_timetable(study, source)
    services = given_plan(study, _plan_of(source, runs) if plan is None else plan)
    remedy = "Give the plan that this timetable was made for, and a study with the same lines."
    if faults := [Fault(table.file, f"{fault}.", remedy) for fault in shape_faults(study, services, runs)]:
        raise InputError(*faults)

    def job(deadline: Deadline) -> Answer:
        network = build_network(study, services)
        ranges = ranges_of(network, runs, int(tolerance_s))
        answer = _answer(study, services, network, transfer(network, runs, ranges, engine_named("sat")(seed), deadline))
        return with_hours(study, answer.extended(notes=notes))

    options = {"tolerance_s": tolerance_s, "seed": seed, "threads": thread_count(threads)}
    return run_job("transfer", study, job, time_limit, options)


def _source(timetable: TimetableLike, compressed: bool) -> tuple[TimetableLike, Any]:
    """Where to read the runs, and their period if it is known. A result with only a compressed timetable gives that."""
    missing = Fault(
        "the result", f"it has no {'compressed ' if compressed else ''}timetable.", "Name a result that has one."
    )
    if isinstance(timetable, Result):
        answer = timetable.answer
        if answer.timetable is not None and not compressed:
            return timetable, timetable.study.settings.period_s
        if answer.compressed is None:
            raise InputError(missing)
        return replace(
            timetable, answer=replace(answer, timetable=answer.compressed.timetable)
        ), answer.compressed.period_s
    if not isinstance(timetable, str | os.PathLike):
        if compressed:
            raise InputError(missing)
        return timetable, None
    path = Path(timetable)
    if path.is_dir() and (compressed or not find_table(path, "timetable.csv")):
        path /= "compressed"
        if not path.is_dir():
            raise InputError(replace(missing, file=str(timetable)))
    folder = (path if path.is_dir() else path.parent).resolve()
    if folder.name == "compressed" and not (folder / SUMMARY).exists():
        return path, read_summary(folder.parent).get("min_cycle_s")
    settings = read_summary(folder).get("settings")
    return path, settings.get("period_s") if isinstance(settings, dict) else None


def _at_period(study: Study, period_s: Any) -> Study:
    step_s = study.settings.step_s
    if not isinstance(period_s, int | float) or period_s <= 0 or period_s % step_s:
        cause = f"its period of {period_s} s is not a multiple of the study's step of {step_s} s."
        raise InputError(Fault("the timetable", cause, "Give the step_s that it was made with."))
    limits.STEPS.check("the timetable", int(period_s // step_s))
    settings = replace(study.settings, period_s=int(period_s))
    return replace(study, settings=settings, given={**study.given, "period_s": settings.period_s})


def _plan_of(source: TimetableLike, runs: Timetable) -> "PlanLike":
    if isinstance(source, Result):
        return source
    if isinstance(source, Path) and (path := find_table(source if source.is_dir() else source.parent, "line_plan.csv")):
        return path
    return Counter(run.line for run in runs if run.direction == "out")


def _answer(study: Study, plan: Plan, network: EventNetwork, found: Transfer) -> Answer:
    if found.stuck:
        reason = (
            f"At these times, the runs of {', '.join(found.stuck)} cannot be evenly spaced or keep their platforms."
        )
        return Answer("infeasible", plan, reasons=(reason,))
    if found.solution is None:
        return Answer("unknown", plan, reasons=("The time ran out before any routes or tracks were chosen.",))
    rows, runs = violations_of(network, found.solution), timetable_of(network, found.solution.schedule)
    figures = Figures(violations=len(rows), violations_bound=found.least)
    if not rows:
        return Answer("feasible", plan, runs, figures=figures, notes=("The timetable breaks no rule of this study.",))
    if not timetable_faults(study, plan, runs):
        raise VerificationError(f"the transfer reports {len(rows)} broken rules, and the verifier finds none")
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(row.kind for row in rows).most_common())
    proof = "No choice breaks fewer; that is proved."
    if found.least < len(rows):
        proof = f"Another choice may break fewer{f', though at least {found.least}' if found.least else ', or none'}."
    broken = f"The timetable breaks {len(rows)} rule{'s' if len(rows) > 1 else ''} of this study ({kinds})"
    reasons = f"{broken}, listed in violations.csv. {proof}", _worst(max(rows, key=lambda row: row.seconds))
    answer = Answer("infeasible" if found.least else "unknown", plan, reasons=reasons)
    return answer.extended(figures, {"violations": rows})


def _worst(row: Violation) -> str:
    trains = " and ".join(f"{line} {direction}, run {run}" for line, direction, run in (row[1:4], row[4:7]) if line)
    what = row.resource or row.rule or f"track {row.track}"
    return f"The worst is by {row.seconds} s: {trains}, at {row.place} ({row.kind}, {what})."
