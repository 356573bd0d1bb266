"""Runs a job within its time limit, stops it gently on Ctrl-C, and verifies its answer."""

import logging
import math
import os
import platform
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import metadata
from typing import Any, TypeVar

from lpp_ttp.api.extent import refuse_endless_times
from lpp_ttp.api.result import Result
from lpp_ttp.formats.study.fingerprint import fingerprint
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.settings import settings_used
from lpp_ttp.model import Answer, Fault, InputError, VerificationError
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.garbage import collecting_rarely
from lpp_ttp.runtime.highs import highs_threads
from lpp_ttp.verify.answer import answer_faults, travel_time_faults

logger = logging.getLogger(__name__)
Value = TypeVar("Value")
TIME_LIMIT_S = 600.0
PACKAGES = ("lpp_ttp", "highspy", "gurobipy", "python-sat", "pyomo", "z3-solver", "numba", "numpy", "scipy")


def versions() -> dict[str, str]:
    """The versions that a result depends on. Quote them in a bug report."""
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def require_number(option: str, value: float, least: float, below: float = math.inf) -> None:
    """Refuse an option that is out of its range."""
    if isinstance(value, bool) or not (least <= value and (value < below or below == math.inf)):
        most = "" if below == math.inf else f" and below {below:g}"
        raise InputError(Fault(option, f"{value} is out of range.", f"Give a number of at least {least:g}{most}."))


def warn_of_ignored(why: str, **options: tuple[object, object]) -> None:
    """Warn of each option, given as its value and its default, that is set though it has no effect."""
    for name, (value, default) in options.items():
        if value != default:
            logger.warning('The option %s="%s" has no effect: %s.', name, value, why)


def finishing_s(study: Study) -> float:
    """About how long it takes to verify a result of the study and to draw its report."""
    meetings = sum(len(line.route) * max(line.frequencies, default=0) ** 2 for line in study.lines.values())
    return len(study.demand) / 500 + len(study.stations) / 100 + meetings / 25_000


def thread_count(threads: int | None) -> int:
    """By default, all the cores that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    require_number("threads", threads, 1)
    return threads


def interruptible(job: Callable[[], Value], deadline: Deadline) -> Value:
    """The job runs in another thread, so that Ctrl-C can end its deadline even while a solver is running."""

    def on_its_cores() -> Value:
        with highs_threads(deadline.threads):
            return job()

    executor = ThreadPoolExecutor(1, "lpp_ttp")
    future = executor.submit(on_its_cores)
    executor.shutdown(wait=False)

    def wait_for_it() -> None:
        while not wait([future], 0.1).done:  # Windows hears no Ctrl-C during a wait
            pass

    try:
        with progress.working(deadline):
            try:
                wait_for_it()
            except KeyboardInterrupt:
                deadline.cancel()
                logger.warning("Interrupted: finishing with the best result so far. Interrupt again to give it up.")
                wait_for_it()
        return future.result()
    finally:
        if not future.done():
            deadline.cancel()


def describe_run(command: str, study: Study, options: Mapping[str, Any], seconds: float) -> dict[str, Any]:
    """The entries of summary.json that say how a result came about."""
    return {
        "command": command,
        "seconds": round(seconds, 3),
        "options": {name: None if value == math.inf else value for name, value in options.items()},
        "settings": settings_used(study.settings),
        "versions": versions(),
        "inputs": fingerprint(study),
    }


def verify(study: Study, answer: Answer, own_plan: bool) -> None:
    """Raise `VerificationError` if an answer breaks a rule. A plan that the user gave need not keep those of a plan."""
    faults = answer_faults(study, answer, demand=own_plan)
    if faults := faults or ([] if own_plan else list(travel_time_faults(study, answer))):
        raise VerificationError("\n".join(faults))


def run_job(
    command: str,
    study: Study,
    job: Callable[[Deadline], Answer],
    time_limit: float,
    options: Mapping[str, Any],
    own_plan: bool = False,
) -> Result:
    """With `own_plan`, the job chose the plan, so the plan and its passenger hours are verified too."""
    require_number("time_limit", time_limit, 0)
    clock = Deadline(time_limit, threads=options.get("threads"))
    if command != "plan":
        refuse_endless_times(study)
    deadline = budget.before_finishing(clock, 1 + finishing_s(study))

    def verified() -> tuple[Answer, bool]:
        answer, cut_short = job(deadline), deadline.cut_short
        verify(study, answer, own_plan)
        return answer, cut_short

    with collecting_rarely():
        answer, cut_short = interruptible(verified, deadline)
    if deadline.cancelled:
        answer = answer.extended({"interrupted": True}, notes=["The run was interrupted."])
    run = describe_run(command, study, {"time_limit": time_limit, **options}, deadline.elapsed)
    return Result(study, answer, run | {"cut_short": cut_short})
