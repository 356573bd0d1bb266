"""A plan that the user gives, and its figures."""

import logging
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lpp_ttp.api.result import Result
from lpp_ttp.formats.result.plan_tables import PLAN, read_plan
from lpp_ttp.formats.study.folder import StrPath, Study
from lpp_ttp.model import Answer, Fault, InputError, Plan, Service
from lpp_ttp.tables.cells import Columns
from lpp_ttp.tables.text import Table, read_table
from lpp_ttp.verify.plan import plan_faults

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)
PlanLike: TypeAlias = "StrPath | Result | pd.DataFrame | Mapping[str, int] | Iterable[tuple[Any, ...]]"
"""A line_plan.csv, a result, its DataFrame, frequencies by line, or (line, frequency, composition) tuples."""


def given_table(study: Study, source: Any, name: str, columns: Columns) -> Table:
    """A table from a file, or from a DataFrame, which is called `name` in messages."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), columns.all, study.settings.files.get("encoding"))
    if not hasattr(source, "columns"):
        raise InputError(Fault(name, f"{source!r} is not a table.", "Give a file or a DataFrame."))
    return Table.of(name, source.astype(object).where(source.notna(), None).to_dict("records"), columns.required)


def _as_table(study: Study, plan: Any) -> Table:
    if isinstance(plan, Result):
        plan = plan.answer.plan or ()
    if isinstance(plan, str) or hasattr(plan, "columns") or not isinstance(plan, Iterable):
        return given_table(study, plan, "the plan", PLAN)
    rows = plan.items() if isinstance(plan, Mapping) else plan
    return Table.of("the plan", [dict(zip(PLAN.all, row, strict=False)) for row in rows], PLAN.required)


def plan_as_given(study: Study, plan: PlanLike) -> Plan:
    """The plan's records, with nothing filled in."""
    table, faults = _as_table(study, plan), list[Fault]()
    services = read_plan(table, study, faults)
    if not services and not faults:
        faults.append(Fault(table.file, "there are no lines.", "List each line of the plan with its frequency."))
    if faults:
        raise InputError(*faults)
    return services


def given_plan(study: Study, plan: PlanLike, circulates: bool = False) -> Plan:
    """The plan with its compositions. It need not keep the rules of a line plan: that earns a warning."""
    services = _with_compositions(study, plan_as_given(study, plan))
    if broken := plan_faults(study, services, circulates):
        more = f" (and {len(broken) - 3} more)" if len(broken) > 3 else ""
        logger.warning("The plan does not keep the rules of a line plan: %s%s.", "; ".join(broken[:3]), more)
    return services


def _with_compositions(study: Study, plan: Plan) -> Plan:
    """A line without a composition gets the smallest of its own that seats its passengers, or else the largest."""
    choices = {s.line: sorted(study.lines[s.line].compositions, key=study.seats) for s in plan if not s.composition}
    if not any(choices.values()):
        return plan
    from lpp_ttp.verify.passengers import passenger_loads  # SciPy is slow to import

    largest = tuple(s._replace(composition=choices[s.line][-1]) if choices.get(s.line) else s for s in plan)
    peaks = dict.fromkeys((service.line for service in plan), 0.0)
    for (line, _, _), load in passenger_loads(study, largest).items():
        peaks[line] = max(peaks[line], load - 1e-6)

    def smallest(service: Service) -> Service:
        enough = (c for c in choices.get(service.line, ()) if study.seats(c) * service.frequency >= peaks[service.line])
        return service._replace(composition=next(enough, service.composition))

    filled = tuple(map(smallest, largest)) if any(peaks.values()) or not study.demand else largest
    named = ", ".join(f"{s.line}: {s.composition}" for s in filled if choices.get(s.line))
    logger.warning("The plan names no composition for some lines, so each gets the smallest that will do: %s.", named)
    return filled


def with_hours(study: Study, answer: Answer) -> Answer:
    """Add the passengers' hours in the plan and in the timetable, where everyone can travel."""
    if answer.plan is None or answer.timetable is None:
        return answer
    from lpp_ttp.traveltime.journeys import timetable_hours  # SciPy is slow to import
    from lpp_ttp.verify.passengers import passenger_hours

    planned = passenger_hours(study, answer.plan) if answer.passenger_hours is None else answer.passenger_hours
    travelled = timetable_hours(study, answer.plan, answer.timetable)
    note = ("Some passengers have no connection or no seat in this plan.",) if math.isinf(planned) else ()
    planned_hours, travelled_hours = (None if math.isinf(hours) else hours for hours in (planned, travelled))
    return replace(answer, passenger_hours=planned_hours, timetable_hours=travelled_hours, notes=answer.notes + note)
