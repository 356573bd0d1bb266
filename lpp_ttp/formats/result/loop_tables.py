"""conflicts.csv and iterations.csv, to and from records. A cell with a list holds it as JSON, so any id reads back."""

import json
from collections.abc import Iterable
from typing import Any, Literal

from lpp_ttp.model.answer import Iteration
from lpp_ttp.model.errors import Fault
from lpp_ttp.model.lines import Service
from lpp_ttp.model.timetable import Conflict
from lpp_ttp.tables.cells import Cells, Columns, rows_of
from lpp_ttp.tables.text import Table

CONFLICTS = Columns(("conflict", "line", "frequency"), ("where", "minimal", "requirements", "sections"))
ITERATIONS = Columns(
    ("iteration", "plan", "objective", "verdict"),
    ("conflicts", "best_hours", "bound_hours", "planning_s", "timetabling_s", "seconds"),
)
VERDICTS: tuple[Literal["timetable", "conflict", "unknown"], ...] = ("timetable", "conflict", "unknown")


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
    return [
        {
            "conflict": number,
            "line": line,
            "frequency": frequency,
            "where": conflict.where,
            "minimal": conflict.minimal,
            "requirements": _json(conflict.requirements) if conflict.requirements else "",
            "sections": _json(conflict.sections) if conflict.sections else "",
        }
        for number, conflict in enumerate(conflicts, start=1)
        for line, frequency in conflict.lines
    ]


def read_conflicts(table: Table | None, faults: list[Fault]) -> tuple[Conflict, ...]:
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
        )
        for rows in grouped.values()
    )


def iteration_records(iterations: Iterable[Iteration]) -> list[dict[str, Any]]:
    return [
        {
            "iteration": iteration.number,
            "plan": _json(iteration.plan),
            "objective": iteration.hours,
            "verdict": iteration.verdict,
            "conflicts": " ".join(map(str, iteration.conflicts)),
            **{name: getattr(iteration, name) for name in ITERATIONS.optional[1:]},
        }
        for iteration in iterations
    ]


def read_iterations(table: Table | None, faults: list[Fault]) -> tuple[Iteration, ...]:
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
