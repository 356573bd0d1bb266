"""A timetable that the user gives."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from lpp_ttp.api.given_plan import given_table
from lpp_ttp.api.result import Result
from lpp_ttp.formats.plan_tables import TIMETABLE, read_timetable, timetable_records
from lpp_ttp.formats.study import StrPath, Study
from lpp_ttp.formats.tables import Table, find_table
from lpp_ttp.model.errors import Fault, InputError
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.timetable import Timetable
from lpp_ttp.verify.timetable import timetable_faults

if TYPE_CHECKING:
    import pandas as pd

TimetableLike: TypeAlias = "StrPath | Result | pd.DataFrame"
"""A timetable.csv or the folder that holds it, a result, or its DataFrame."""


def given_timetable(study: Study, plan: Plan, timetable: TimetableLike) -> Timetable:
    """The timetable's records. One that breaks a rule is bad input."""
    if isinstance(timetable, Result):
        table = Table.of(
            "the timetable", timetable_records(study, timetable.answer.timetable or ()), TIMETABLE.required
        )
    else:
        if isinstance(timetable, str | Path) and Path(timetable).is_dir():
            timetable = find_table(Path(timetable), "timetable.csv") or Path(timetable) / "timetable.csv"
        table = given_table(study, timetable, "the timetable", TIMETABLE)
    faults: list[Fault] = []
    runs = read_timetable(table, study, faults)
    remedy = "Give the plan and settings that this timetable was made for, or leave it out to have one found."
    if faults := faults or [Fault(table.file, f"{fault}.", remedy) for fault in timetable_faults(study, plan, runs)]:
        raise InputError(*faults)
    return runs
