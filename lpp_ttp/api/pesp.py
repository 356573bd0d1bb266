"""Plain periodic event scheduling problems from PESPlib, TimPassLib and LinTim."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lpp_ttp.api.running import TIME_LIMIT_S, interruptible, require_number, thread_count, versions
from lpp_ttp.formats.pesp.instance import read_instance, write_answer
from lpp_ttp.formats.study.folder import StrPath
from lpp_ttp.model import Status, VerificationError, require_choice
from lpp_ttp.model.pesp import PespActivity, PespAnswer, PespInstance
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.pesp import first_timetable
from lpp_ttp.verify.pesp import pesp_faults, pesp_objective


@dataclass(frozen=True, repr=False)
class PespResult:
    """What was not found or computed is None."""

    instance: PespInstance
    answer: PespAnswer
    run: Mapping[str, Any]

    def __repr__(self) -> str:
        value = "" if self.objective is None else f", {self.instance.measure} {self.objective:.12g}"
        return f"<PespResult: {self.status}{value}>"

    @property
    def status(self) -> Status:
        """One of "optimal", "feasible", "infeasible" and "unknown"."""
        return self.answer.status

    @property
    def objective(self) -> float | None:
        """In the measure of the instance's library, which `summary` names."""
        return self.answer.objective

    @property
    def times(self) -> Mapping[int, int] | None:
        """The time of each event, by its id."""
        return self.answer.times

    @property
    def conflict(self) -> tuple[PespActivity, ...]:
        """Activities that are proved to have no timetable together."""
        return self.answer.conflict

    @property
    def summary(self) -> dict[str, Any]:
        """All of summary.json."""
        answer = self.answer
        return {
            "status": answer.status,
            "instance": self.instance.name,
            "period": self.instance.period,
            "measure": self.instance.measure,
            "objective": answer.objective,
            "objective_before": answer.objective_before,
            "bound": answer.bound,
            "first_timetable_s": answer.first_timetable_s,
            "conflict": [activity.id for activity in answer.conflict] or None,
            "minimal": answer.minimal if answer.conflict else None,
            **self.run,
        }

    def save(self, folder: StrPath, *, overwrite: bool = False) -> None:
        """Write Timetable.csv or Conflict.csv, and summary.json.

        Args:
            folder: Where to write them.
            overwrite: Whether to replace files that lpp_ttp did not write, rather than raise `InputError`.
        """
        write_answer(Path(folder), self.answer, self.summary, overwrite)


def solve_pesp(
    source: StrPath,
    *,
    period: int | None = None,
    engine: str = "auto",
    until: str | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> PespResult:
    """The best timetable found for a PESPlib file, a TimPassLib folder or a LinTim dataset, or a minimal conflict.

    Args:
        source: The file or folder.
        period: In place of the instance's own.
        engine: What decides timetables: "lcg", "sat", "smt" or "mip". "auto" chooses by size.
        until: With "timetable", stop at the first one.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    require_number("time_limit", time_limit, 0)
    if until is not None:
        require_choice("until", until, ["timetable"])
    workers = thread_count(threads)
    clock = Deadline(time_limit, threads=workers)
    instance = read_instance(Path(source), period)
    engine_class = engine_named(engine, instance)
    deadline = budget.before_finishing(clock, 0.5 + len(instance.activities) / 10_000)

    def job() -> PespAnswer:
        progress.stage("Finding a first timetable")
        answer = first_timetable(instance, lambda: engine_class(seed), deadline)
        if answer.times is None:
            return answer
        first = replace(answer, first_timetable_s=round(clock.elapsed, 3))
        if until or deadline.expired:
            return replace(first, objective=pesp_objective(instance, answer.times))
        from lpp_ttp.traveltime.pesp import improve_pesp  # numba is slow to import

        progress.stage("Improving the timetable")
        return improve_pesp(instance, first, deadline, seed, workers)

    answer = interruptible(job, deadline)
    if faults := pesp_faults(instance, answer):
        raise VerificationError("\n".join(faults))
    limit = None if math.isinf(time_limit) else time_limit
    options = {"time_limit": limit, "engine": engine, "until": until, "seed": seed, "threads": workers}
    run = {"command": "pesp", "seconds": round(clock.elapsed, 3), "options": options, "versions": versions()}
    return PespResult(instance, answer, run | ({"interrupted": True} if deadline.cancelled else {}))
