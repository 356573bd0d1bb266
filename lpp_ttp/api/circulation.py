"""The smallest fleet for a plan."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lpp_ttp.api.given_plan import PlanLike, given_plan, with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, run_job, thread_count
from lpp_ttp.circulation.matching import SHARING
from lpp_ttp.circulation.methods import METHODS, Options, plan_circulation
from lpp_ttp.circulation.race import RACE
from lpp_ttp.formats.plan_tables import TIMETABLE, read_timetable, timetable_records
from lpp_ttp.formats.study import StrPath, Study
from lpp_ttp.formats.tables import Table, find_table, read_table
from lpp_ttp.model.answer import Answer
from lpp_ttp.model.deadline import Deadline
from lpp_ttp.model.errors import Fault, InputError, require_choice
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.timetable import Timetable
from lpp_ttp.timetabling.engine import ENGINES
from lpp_ttp.verify.timetable import timetable_faults

if TYPE_CHECKING:
    import pandas as pd

TimetableLike: TypeAlias = "StrPath | Result | pd.DataFrame"
"""A timetable.csv or the folder that holds it, a result, or its DataFrame."""


def circulate(
    study: Study,
    plan: PlanLike,
    *,
    sharing: str = "full",
    method: str | None = None,
    timetable: "TimetableLike | None" = None,
    engine: str = RACE,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The timetable and circulation of a plan that need the fewest vehicles, with a proved bound.

    With `sharing` "none" a train stays on its line; with "full" it may take any line of the same composition.
    `method` "integrated" chooses times, tracks and turnarounds together, "sequential" one after the other, and
    "matching" only the turnarounds. A given `timetable` is kept as it is, unless a method says to start from it.
    """
    method = method or ("integrated" if timetable is None else "matching")
    require_choice("sharing", sharing, SHARING)
    require_choice("method", method, METHODS)
    require_choice("engine", engine, [RACE, *ENGINES])
    services = given_plan(study, plan)
    start = None if timetable is None else _given_timetable(study, services, timetable)
    options = Options(sharing, method, engine, seed, thread_count(threads))

    def job(deadline: Deadline) -> Answer:
        return with_hours(study, plan_circulation(study, services, start, options, deadline))

    return run_job("circulate", study, job, time_limit, options._asdict())


def _as_table(study: Study, timetable: Any) -> Table:
    if isinstance(timetable, str | os.PathLike):
        path = Path(timetable)
        if path.is_dir():
            path = find_table(path, "timetable.csv") or path / "timetable.csv"
        return read_table(path, TIMETABLE.all)
    if isinstance(timetable, Result):
        records = timetable_records(study, timetable.answer.timetable or ())
    elif hasattr(timetable, "to_dict") and hasattr(timetable, "columns"):
        records = timetable.astype(object).where(timetable.notna(), None).to_dict("records")
    else:
        cause = f"a {type(timetable).__name__} is not a timetable."
        raise InputError(Fault("timetable", cause, "Give a timetable.csv, a result or its DataFrame."))
    return Table.of("the timetable", records, TIMETABLE.required)


def _given_timetable(study: Study, plan: Plan, timetable: TimetableLike) -> Timetable:
    table, faults = _as_table(study, timetable), list[Fault]()
    runs = read_timetable(table, study, faults)
    remedy = "Give the plan and settings that this timetable was made for, or leave it out to have one found."
    if faults := faults or [Fault(table.file, f"{fault}.", remedy) for fault in timetable_faults(study, plan, runs)]:
        raise InputError(*faults)
    return runs
