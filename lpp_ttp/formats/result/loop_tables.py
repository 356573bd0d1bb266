"""conflicts.csv and iterations.csv, to and from records. A cell with a list holds it as JSON, so any id reads back."""

import json
from collections.abc import Iterable
from typing import Any, get_args

from lpp_ttp.model import Conflict, Fault, Service
from lpp_ttp.model.answer import Iteration, IterationVerdict
from lpp_ttp.model.result_tables import ConflictRow, IterationRow
from lpp_ttp.tables.cells import Cells, rows_of
from lpp_ttp.tables.text import Table
from lpp_ttp.tables.typed import columns_of, records_of

CONFLICTS, ITERATIONS = columns_of(ConflictRow), columns_of(IterationRow)
VERDICTS: tuple[IterationVerdict, ...] = get_args(IterationVerdict)


def _json(items: Iterable[Any]) -> str:
    return json.dumps(list(items), ensure_ascii=False, separators=(",", ":"))


def _list(row: Cells, column: str, *widths: int) -> list[Any]:
    """A list of texts or, with `widths`, of lists that long."""
    try:
        items = json.loads(row.text(column) or "[]")
        if isinstance(items, list) and all(len(item) in widths if widths else isinstance(item, str) for item in items):
            return items
    except (ValueError, TypeError):
        pass
    row.fault(column, "the cell is not a list as lpp_ttp writes it.", "Restore the file, or solve again.")
    return []


def conflict_records(conflicts: Iterable[Conflict]) -> list[dict[str, Any]]:
    """The rows of conflicts.csv: one for each line of each conflict."""
    rows: list[ConflictRow] = []
    for number, conflict in enumerate(conflicts, start=1):
        needs, sections = (_json(items) if items else "" for items in (conflict.requirements, conflict.sections))
        about = conflict.where, conflict.minimal, needs, sections, " ".join(conflict.units), conflict.cure
        rows += (ConflictRow(number, line, frequency, *about) for line, frequency in conflict.lines)
    return records_of(rows)


def read_conflicts(table: Table | None, faults: list[Fault]) -> tuple[Conflict, ...]:
    """The conflicts of conflicts.csv, each gathered from its rows."""
    grouped: dict[str, list[Cells]] = {}
    for row in rows_of(table, CONFLICTS, faults):
        grouped.setdefault(row.text("conflict"), []).append(row)
    return tuple(
        Conflict(
            lines=tuple((row.text("line"), row.whole("frequency", least=1) or 1) for row in rows),
            sections=tuple((start, end) for start, end in _list(rows[0], "sections", 2)),
            where=rows[0].text("where"),
            requirements=tuple(_list(rows[0], "requirements")),
            minimal=rows[0].flag("minimal", default=False),
            units=tuple(rows[0].text("units").split()),
            cure=rows[0].text("cure"),
        )
        for rows in grouped.values()
    )


def iteration_records(iterations: Iterable[Iteration]) -> list[dict[str, Any]]:
    """The rows of iterations.csv."""
    rows = []
    for own in iterations:
        tried = own.number, _json(own.plan), own.hours, own.verdict, " ".join(map(str, own.conflicts))
        rows.append(
            IterationRow(*tried, own.best_hours, own.bound_hours, own.planning_s, own.timetabling_s, own.seconds)
        )
    return records_of(rows)


def read_iterations(table: Table | None, faults: list[Fault]) -> tuple[Iteration, ...]:
    """The iterations of iterations.csv."""
    return tuple(
        Iteration(
            number=row.whole("iteration") or 0,
            plan=tuple(Service(*service) for service in _list(row, "plan", 3)),
            hours=row.number("objective") or 0,
            verdict=row.choice("verdict", VERDICTS) or "unknown",
            conflicts=tuple(row.whole("conflicts", text=word) or 0 for word in row.text("conflicts").split()),
            best_hours=row.number("best_hours"),
            bound_hours=row.number("bound_hours"),
            planning_s=row.number("planning_s") or 0,
            timetabling_s=row.number("timetabling_s") or 0,
            seconds=row.number("seconds") or 0,
        )
        for row in rows_of(table, ITERATIONS, faults)
    )
