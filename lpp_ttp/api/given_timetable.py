"""A timetable that the user gives."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from lpp_ttp.api.given_plan import given_table
from lpp_ttp.api.result import Result
from lpp_ttp.formats.result.plan_tables import ROUTING, TIMETABLE, read_timetable, routing_records, timetable_records
from lpp_ttp.formats.study.folder import StrPath, Study
from lpp_ttp.model import Fault, InputError, Plan, Timetable
from lpp_ttp.tables.text import Table, find_table
from lpp_ttp.verify.timetable import timetable_faults

if TYPE_CHECKING:
    import pandas as pd

TimetableLike: TypeAlias = "StrPath | Result | pd.DataFrame"
"""A timetable.csv or the folder that holds it, a result, or its DataFrame."""


def given_timetable(study: Study, plan: Plan, timetable: TimetableLike) -> Timetable:
    """The timetable's records. One that breaks a rule is bad input."""
    table, runs = read_given_timetable(study, timetable)
    remedy = "Give the plan and settings that this timetable was made for, or leave it out to have one found."
    if faults := [Fault(table.file, f"{fault}.", remedy) for fault in timetable_faults(study, plan, runs)]:
        raise InputError(*faults)
    return runs


def read_given_timetable(study: Study, timetable: TimetableLike) -> tuple[Table, Timetable]:
    """Its table and its records, not judged yet. The routes come from the result, or from a routing.csv beside it."""
    routing = None
    if isinstance(timetable, Result):
        runs = timetable.answer.timetable or ()
        table = Table.of("the timetable", timetable_records(study, runs), TIMETABLE.required)
        routing = Table.of("the routing", routing_records(study, runs), ROUTING.required)
    else:
        if isinstance(timetable, str | Path):
            if Path(timetable).is_dir():
                timetable = find_table(Path(timetable), "timetable.csv") or Path(timetable) / "timetable.csv"
            if study.layout and (beside := find_table(Path(timetable).parent, "routing.csv")):
                routing = given_table(study, beside, "the routing", ROUTING)
        table = given_table(study, timetable, "the timetable", TIMETABLE)
    faults: list[Fault] = []
    runs = read_timetable(table, study, faults, routing)
    if faults:
        raise InputError(*faults)
    return table, runs
