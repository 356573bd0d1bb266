"""A timetable that the user gives."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from lpp_ttp.api.given_plan import PlanLike, given_table
from lpp_ttp.api.result import Result, load_result
from lpp_ttp.evaluation.sketch import Sketch, completed, plan_of, sketch_of
from lpp_ttp.formats.result.plan_tables import (
    PLAN,
    ROUTING,
    TIMETABLE,
    read_plan,
    read_timetable,
    routing_records,
    timetable_records,
)
from lpp_ttp.formats.study.folder import StrPath, Study
from lpp_ttp.model import Answer, Fault, InputError, Plan, Timetable
from lpp_ttp.tables.cells import Columns
from lpp_ttp.tables.text import Table, find_table
from lpp_ttp.verify.timetable import timetable_faults

if TYPE_CHECKING:
    import pandas as pd

TimetableLike: TypeAlias = "StrPath | Result | pd.DataFrame"
"""A timetable.csv or the folder that holds it, a result, or its DataFrame."""
LEFT_OPEN = {"run": "0", "stop": "yes", "station_track": "0"}
"""What stands for a cell that a timetable of times alone leaves out."""


def given_timetable(study: Study, plan: Plan, timetable: TimetableLike) -> Timetable:
    """The timetable's records. One that breaks a rule is bad input."""
    table, runs = read_given_timetable(study, timetable)
    remedy = "Give the plan and settings that this timetable was made for, or repair it."
    if faults := [Fault(table.file, f"{fault}.", remedy) for fault in timetable_faults(study, plan, runs)]:
        raise InputError(*faults)
    return runs


def read_given_timetable(study: Study, timetable: TimetableLike) -> tuple[Table, Timetable]:
    """Its table and its records, not judged yet. What times alone leave open is chosen."""
    table, sketch = read_sketch(study, timetable)
    return table, completed(study, sketch)[0] if _has_times_alone(table) else sketch.timetable


def given_result(study: Study, source: TimetableLike) -> Result:
    """A result, not judged yet, even from times alone. Without a line_plan.csv, its plan is that of its runs."""
    if isinstance(source, Result):
        return source
    plan_file = plan_beside(source)
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        path = find_table(Path(source), "timetable.csv")
        if path is None or (plan_file and not _has_times_alone(_table_of(study, path))):
            return load_result(study, source)
    table, sketch = read_sketch(study, source)
    runs, notes = completed(study, sketch) if _has_times_alone(table) else (sketch.timetable, [])
    faults: list[Fault] = []
    plan = read_plan(given_table(study, plan_file, "", PLAN), study, faults, False) if plan_file else plan_of(runs)
    if faults:
        raise InputError(*faults)
    return Result(study, Answer("feasible", plan, runs, notes=tuple(notes)), {})


def plan_beside(source: TimetableLike) -> "PlanLike | None":
    """The plan that comes with a timetable, if any."""
    if isinstance(source, str | os.PathLike):
        return find_table(Path(source) if Path(source).is_dir() else Path(source).parent, "line_plan.csv")
    return source if isinstance(source, Result) else None


def read_sketch(study: Study, timetable: TimetableLike) -> tuple[Table, Sketch]:
    """Its table and its records, with no track chosen. Routes come from the result, or a routing.csv beside it."""
    routing = None
    if isinstance(timetable, Result):
        runs = timetable.answer.timetable or ()
        table = Table.of("the timetable", timetable_records(timetable.study, runs), TIMETABLE.required)
        routing = Table.of("the routing", routing_records(timetable.study, runs), ROUTING.required)
    else:
        if isinstance(timetable, str | os.PathLike):
            if Path(timetable).is_dir():
                timetable = find_table(Path(timetable), "timetable.csv") or Path(timetable) / "timetable.csv"
            if study.layout and (beside := find_table(Path(timetable).parent, "routing.csv")):
                routing = given_table(study, beside, "the routing", ROUTING)
        table = _table_of(study, timetable)
    faults: list[Fault] = []
    alone = _has_times_alone(table)
    runs = read_timetable(_filled_in(table) if alone else table, study, faults, routing)
    if not runs and not faults:
        faults.append(Fault(table.file, "there are no runs.", "Give a timetable with a row for each stop."))
    if faults:
        raise InputError(*faults)
    return table, sketch_of(study, runs) if alone else Sketch(runs)


def _table_of(study: Study, source: object) -> Table:
    return given_table(study, source, "the timetable", Columns((), TIMETABLE.all))


def _has_times_alone(table: Table) -> bool:
    has_columns = {*TIMETABLE.required, "section_track"} <= {*table.columns}
    return not has_columns or not all(row.cells["station_track"] for row in table.rows)


def _filled_in(table: Table) -> Table:
    """One time stands for both of a row. A row with neither is left out, like a point that is passed."""
    rows, times = [], ("arrival_s", "departure_s")
    for row in table.rows:
        cells = {column: text for column, text in row.cells.items() if text}
        if time := cells.get(times[0]) or cells.get(times[1]):
            rows.append(row._replace(cells=LEFT_OPEN | dict.fromkeys(times, time) | cells))
    return replace(table, columns=tuple(dict.fromkeys([*table.columns, *LEFT_OPEN])), rows=tuple(rows))
