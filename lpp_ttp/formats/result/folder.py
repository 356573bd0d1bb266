"""A result folder, to and from an answer."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args, get_type_hints

from lpp_ttp.formats.atomic import writing
from lpp_ttp.formats.result import loop_tables, plan_tables
from lpp_ttp.formats.transaction import recover
from lpp_ttp.model import Answer, Compressed, Fault, Figures, InputError, Railway, Service, Status, Timetable
from lpp_ttp.model.figures import DERIVED_FIGURES
from lpp_ttp.model.result_tables import (
    DERIVED_TABLES,
    ConflictRow,
    IterationRow,
    RoutingRow,
    Tables,
    TimetableRow,
    VehicleLink,
)
from lpp_ttp.tables.text import Table, find_table, read_table, write_table
from lpp_ttp.tables.typed import columns_of, read_rows, records_of

RESULT_FORMAT = 1
SUMMARY = "summary.json"
RUN_KEYS = ("command", "seconds", "cut_short", "options", "settings", "versions", "inputs")
"""The entries of a summary that describe the run rather than its answer."""
HOURS = ("passenger_hours", "bound_hours", "timetable_hours")
FIGURES = ("min_cycle_s", "min_cycle_bound_s", "vehicles", "vehicles_bound")
PLAN_TABLES = {"line_plan": Service, "timetable": TimetableRow, "routing": RoutingRow}
CORE_TABLES = PLAN_TABLES | {"conflicts": ConflictRow, "iterations": IterationRow, "circulation": VehicleLink}
FURTHER_TABLES = {name: get_args(rows)[0] for name, rows in get_type_hints(Tables).items()}
ROW_TYPES = CORE_TABLES | {f"compressed/{name}": row for name, row in PLAN_TABLES.items()} | FURTHER_TABLES
"""The type of a row of each table, by its path without the ending."""
ALWAYS_READ = (SUMMARY, *(f"{name}.csv" for name in ROW_TYPES if name not in FURTHER_TABLES))
"""Files of these names would pass for a part of any result beside them."""

Records = dict[str, list[dict[str, Any]]]


def summary_of(answer: Answer, run: Mapping[str, Any]) -> dict[str, Any]:
    """The content of summary.json."""
    return {
        "format": RESULT_FORMAT,
        "status": answer.status,
        **{name: getattr(answer, name) for name in (*HOURS, "gap")},
        "iterations": len(answer.iterations) if run.get("command") == "solve" or answer.iterations else None,
        **dict.fromkeys(FIGURES),
        **answer.figures,
        "reasons": list(answer.reasons),
        "notes": list(answer.notes),
        "tables": list(answer.tables),
        **run,
    }


def tables_of(railway: Railway, answer: Answer) -> Records:
    """The records of each table that an answer has, by its path without the ending."""
    tables = {
        "conflicts": loop_tables.conflict_records(answer.conflicts),
        "iterations": loop_tables.iteration_records(answer.iterations),
    }
    if answer.plan is not None:
        tables["line_plan"] = records_of(answer.plan)
    if answer.timetable is not None:
        tables |= _timetable_tables(railway, answer.timetable, "")
    if answer.circulation is not None:
        tables["circulation"] = records_of(answer.circulation)
    if answer.compressed is not None:
        tables["compressed/line_plan"] = tables["line_plan"]
        tables |= _timetable_tables(railway, answer.compressed.timetable, "compressed/")
    further: Mapping[str, Any] = answer.tables
    return tables | {name: records_of(rows) for name, rows in further.items()}


def _timetable_tables(railway: Railway, timetable: Timetable, folder: str) -> Records:
    tables = {f"{folder}timetable": plan_tables.timetable_records(railway, timetable)}
    if routing := plan_tables.routing_records(railway, timetable):
        tables[f"{folder}routing"] = routing
    return tables


def _left_out(folder: Path) -> tuple[str, ...]:
    """Beside a study, a result's journeys.csv would pass for the study's table of that name."""
    return DERIVED_TABLES if (folder / "study.toml").exists() else ()


def result_files(folder: Path) -> list[str]:
    """All that a result may write into a folder."""
    return [SUMMARY, "report.html", *(f"{name}.csv" for name in ROW_TYPES if name not in _left_out(folder))]


def write_result(
    folder: Path,
    railway: Railway,
    answer: Answer,
    run: Mapping[str, Any],
    add: Callable[[Path], None] | None = None,
    overwrite: bool = False,
) -> None:
    """Replace any result in the folder at one stroke. `add` can put further files into the new folder."""
    tables = {name: rows for name, rows in answer.tables.items() if name not in _left_out(folder)}
    answer = replace(answer, tables=cast(Tables, tables))
    with writing(folder, overwrite=overwrite, claims=ALWAYS_READ) as fresh:
        for name, records in tables_of(railway, answer).items():
            (fresh / name).parent.mkdir(exist_ok=True)
            columns = () if records else columns_of(ROW_TYPES[name]).all
            write_table(fresh / f"{name}.csv", Table.of(f"{name}.csv", records, columns))
        text = json.dumps(summary_of(answer, run), indent=2, ensure_ascii=False, allow_nan=False)
        (fresh / SUMMARY).write_text(text + "\n", "utf-8")
        if add:
            add(fresh)


def read_summary(folder: Path) -> dict[str, Any]:
    """A folder with just a plan and a timetable, such as `compressed/`, has an empty summary."""
    recover(folder)
    if not (folder / SUMMARY).exists():
        return {}
    try:
        summary = json.loads((folder / SUMMARY).read_text("utf-8-sig"))
        version = summary.get("format", RESULT_FORMAT)
        figures = [summary.get(name) for name in (*HOURS, *FIGURES)]
        if not isinstance(version, int) or (
            version <= RESULT_FORMAT and not all(isinstance(f, int | float | None) for f in figures)
        ):
            raise ValueError("a figure is not a number")
    except (OSError, ValueError, AttributeError) as error:
        raise InputError(Fault(SUMMARY, f"cannot be read ({error}).", "Restore the file, or solve again.")) from error
    if version > RESULT_FORMAT:
        cause = f"the result has format {version}, and this lpp_ttp reads up to format {RESULT_FORMAT}."
        raise InputError(Fault(SUMMARY, cause, "Upgrade lpp_ttp."))
    return dict(summary)


def _extra_tables(summary: Mapping[str, Any]) -> list[str]:
    return [name for name in summary.get("tables") or () if str(name) in FURTHER_TABLES.keys() - DERIVED_TABLES]


def read_result(folder: Path, railway: Railway) -> tuple[Answer, dict[str, Any]]:
    """The answer in a folder, not judged yet, and what its summary says about the run."""
    summary, faults = read_summary(folder), list[Fault]()

    def table(name: str) -> Table | None:
        path = find_table(folder, f"{name}.csv")
        return read_table(path, columns_of(ROW_TYPES[name]).all) if path else None

    def runs(calls: Table, subfolder: str = "") -> Timetable:
        return plan_tables.read_timetable(calls, railway, faults, table(f"{subfolder}routing"))

    plan, timetable, circulation, compressed = map(
        table, ("line_plan", "timetable", "circulation", "compressed/timetable")
    )
    status: Status = summary["status"] if summary.get("status") in get_args(Status) else "feasible"
    if plan is None and (timetable or status in ("optimal", "feasible")):
        raise InputError(Fault(str(folder), "there is no line_plan.csv.", "Name the folder of a result."))
    standard = {"format", "status", "gap", "iterations", "reasons", "notes", "tables", *HOURS, *RUN_KEYS}
    standard |= {*DERIVED_FIGURES} | {name for name in FIGURES if summary.get(name) is None}
    further = {name: list(read_rows(table(name), ROW_TYPES[name], faults)) for name in _extra_tables(summary)}
    answer = Answer(
        status=status,
        plan=plan_tables.read_plan(plan, railway, faults, to_schedule=False) if plan else None,
        timetable=runs(timetable) if timetable else None,
        **{name: summary.get(name) for name in HOURS},
        conflicts=loop_tables.read_conflicts(table("conflicts"), faults),
        iterations=loop_tables.read_iterations(table("iterations"), faults),
        circulation=plan_tables.read_circulation(circulation, railway, faults) if circulation else None,
        compressed=Compressed(int(summary["min_cycle_s"]), runs(compressed, "compressed/"))
        if compressed and summary.get("min_cycle_s")
        else None,
        reasons=tuple(summary.get("reasons") or ()),
        notes=tuple(summary.get("notes") or ()),
        figures=cast(Figures, {key: value for key, value in summary.items() if key not in standard}),
        tables=cast(Tables, further),
    )
    if faults:
        raise InputError(*faults)
    return answer, {key: summary[key] for key in RUN_KEYS if key in summary}
