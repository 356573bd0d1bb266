"""Stability: the shortest cycle of a plan or a timetable, and what limits it."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from lpp_ttp.api.given_plan import PlanLike, given_plan, with_hours
from lpp_ttp.api.given_timetable import TimetableLike, given_timetable
from lpp_ttp.api.result import Result, load_result
from lpp_ttp.api.running import TIME_LIMIT_S, require_number, run_job, thread_count, warn_of_ignored
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, Fault, InputError, Plan, closest, require_choice
from lpp_ttp.model.requirements import Connection
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.verify.answer import answer_faults

LONGEST_S = 7 * 86400


def analyse_stability(
    study: Study | StrPath,
    plan: PlanLike,
    *,
    timetable: "TimetableLike | None" = None,
    delays: Iterable[tuple[str, str, int, str, float]] = (),
    routing: str | None = None,
    connections: bool = True,
    turnarounds: str = "study",
    max_turnaround_s: int | None = None,
    compare: bool = False,
    method: str = "search",
    max_cycle_s: int | None = None,
    engine: str = "auto",
    solver: str = "highs",
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The shortest cycle of a plan with its proved bound, and a timetable with buffers at the study's period.

    The result's `study` is the study as varied by `routing`, `connections`, `turnarounds` and `max_turnaround_s`.

    Args:
        study: The study, or its path.
        plan: A line_plan.csv, a result, its DataFrame, frequencies by line, or (line, frequency, composition) tuples.
        timetable: A result, its folder or a timetable.csv. That one is analysed, with its orders and tracks.
        delays: Late departures to follow, each as (line, direction, run, station, seconds).
        routing: "flexible" or "fixed"; by default as in the study.
        connections: Whether to keep the study's connections.
        turnarounds: Trains turn on their platform where the "study" says so, at "none" of the termini, or at every
            "platform".
        max_turnaround_s: The longest turnaround.
        compare: Whether to find the cycle with each of those choices changed, too.
        method: "search", "milp", "milp-iterative" or "milp-plain".
        max_cycle_s: The longest cycle to try.
        engine: What decides timetables: "lcg", "sat", "smt" or "mip". "auto" chooses by size.
        solver: "highs" or "gurobi", for the MILP.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    from lpp_ttp.stability import analysis  # SciPy is slow to import
    from lpp_ttp.stability.cycle.shortest import METHODS, CycleOptions
    from lpp_ttp.stability.delays import Delay
    from lpp_ttp.stability.variants import Variant

    require_choice("method", method, METHODS)
    require_choice("solver", solver, ("highs", "gurobi"))
    for name, seconds in (("max_cycle_s", max_cycle_s), ("max_turnaround_s", max_turnaround_s)):
        require_number(name, seconds or 0, 0, LONGEST_S)
    if compare and timetable is not None:
        cause = "variants are compared with free orders, and a given timetable keeps its own."
        raise InputError(Fault("compare", cause, "Leave out the timetable, or the comparison."))
    if timetable is not None:
        unused = {"method": (method, "search"), "engine": (engine, "auto"), "solver": (solver, "highs")}
        warn_of_ignored("a given timetable keeps its orders, so nothing is searched for", **unused)
    elif method == "search":
        warn_of_ignored('the method "search" uses no MIP solver. Choose the method "milp"', solver=(solver, "highs"))
    study = as_study(study, whole_pool=False)
    services = given_plan(study, plan)
    variant = Variant(routing or study.settings.rules.routing, connections, turnarounds, max_turnaround_s)
    varied, search = variant.applied(study, services), CycleOptions(method, engine, solver, seed, max_cycle_s)
    late = [Delay(*delay) for delay in _checked_delays(study, services, delays)]
    given = None if timetable is None else _with_circulation(varied, services, timetable)
    circulation = given.circulation if given and turnarounds != "none" else None

    def job(deadline: Deadline) -> Answer:
        if given and given.timetable:
            answer = analysis.analyse_timetable(varied, services, given.timetable, deadline)
        else:
            share = deadline.share(budget.CHOSEN_VARIANT) if compare else deadline
            answer = analysis.analyse_plan(varied, services, search, share)
        answer = with_hours(varied, analysis.with_recovery(varied, answer, late, circulation or ()))
        if study.requirements.of_kind(Connection) and not connections:
            answer = answer.extended(notes=["The study's connections were left out."])
        if turnarounds == "none" and not all(station.sidings for station in study.stations.values()):
            answer = answer.extended(notes=["Every terminus was taken to have sidings."])
        return analysis.with_variants(study, answer, variant, search, deadline) if compare else answer

    options = {**search._asdict(), **variant._asdict(), "compare": compare, "orders_kept": given is not None}
    options |= {"delays": [list(delay) for delay in late], "threads": thread_count(threads)}
    return run_job("stability", varied, job, time_limit, options)


def _with_circulation(study: Study, plan: Plan, source: TimetableLike) -> Answer:
    """A given timetable, and any circulation that comes with it."""
    answer = Answer("feasible", plan, given_timetable(study, plan, source))
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        source = load_result(study, source)
    if isinstance(source, Result) and source.answer.circulation is not None:
        vehicles = source.answer.figures.get("vehicles")
        answer = replace(answer, circulation=source.answer.circulation, figures={"vehicles": vehicles})
        if broken := answer_faults(study, answer, demand=False):
            remedy = "Give the timetable.csv alone, or the settings that the circulation was made for."
            raise InputError(*(Fault("circulation.csv", f"{fault}.", remedy) for fault in broken))
    return answer


def _checked_delays(study: Study, plan: Plan, delays: Iterable[Any]) -> Iterator[tuple[str, str, int, str, float]]:
    frequencies = {service.line: service.frequency for service in plan}
    for delay in delays:
        try:
            line, direction, run, station, seconds = delay
            run, seconds = int(str(run)), float(seconds)
        except (TypeError, ValueError):
            remedy = "Give the line, the direction, the number of the run, the station and the seconds."
            raise InputError(Fault("delay", f"{delay!r} is not a delay.", remedy)) from None
        if line not in frequencies:
            cause = f'line "{line}" is not in the plan{closest(str(line), frequencies)}.'
            raise InputError(Fault("delay", cause, "Name a line of the plan."))
        require_choice("delay", direction, study.lines[line].directions)
        if not 0 <= run < frequencies[line]:
            cause = f"line {line} has no run {run}."
            raise InputError(Fault("delay", cause, f"Give a run from 0 to {frequencies[line] - 1}."))
        require_choice("delay", station, dict.fromkeys(point.station for point in study.lines[line].route))
        require_number("delay", seconds, 1, LONGEST_S)
        yield line, direction, run, station, seconds
