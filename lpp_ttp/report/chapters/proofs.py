"""What is proved, how the search went, and how the result was made."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lpp_ttp.model import Answer
from lpp_ttp.model.result_tables import DERIVED_TABLES
from lpp_ttp.report.chapters.appraisal import Appraisal
from lpp_ttp.report.chapters.parts import folded, result_table
from lpp_ttp.report.charts.progress import VERDICTS, convergence_chart
from lpp_ttp.report.graphics.markup import Html, join, tag
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.page import bullets, figure, paragraph, table
from lpp_ttp.report.scene import Scene

PLACED_TABLES = (
    *("aims", "violations", "remedies", "moves", "track_changes", "critical_circuit", "corridor_cycles"),
    *("buffers", "recovery_circuit", "delays", "rotations", "fleet"),
)
STATUSES = {
    "optimal": "The status is optimal: by the first measure below, no plan is better by more than the gap asked for.",
    "feasible": "The status is feasible: the result keeps the rules, and is not proved to be the best.",
    "infeasible": "The status is infeasible: it is proved that what was asked for cannot be had.",
    "unknown": "The status is unknown: nothing was found, and it is not proved that there is nothing.",
}


class Bounded(NamedTuple):
    """A measure of the result, and the least that anything `among` its rivals can have."""

    measure: str
    value: float | None
    bound: float | None
    among: str
    decimals: int = 1


def bounded_measures(scene: Scene) -> Iterator[Bounded]:
    """Those for which the result has a value or a bound."""
    answer, figures = scene.answer, scene.answer.figures
    plans = "all plans that have a timetable" if answer.iterations or answer.timetable else "all plans"
    plans += " within the fleet" if answer.circulation is not None and scene.railway.units else ""
    own, real = "the timetables of this plan", "Passenger hours in the timetable"
    if scene.railway.demand:
        if "objective_bound_hours" in figures:
            yield Bounded(real, answer.timetable_hours, figures["objective_bound_hours"], plans)
        yield Bounded("Passenger hours, by average waits", answer.passenger_hours, answer.bound_hours, plans)
        if "objective_bound_hours" not in figures or figures.get("timetable_bound_hours"):
            yield Bounded(real, answer.timetable_hours, figures.get("timetable_bound_hours"), own)
    yield Bounded("Trains needed", figures.get("vehicles"), figures.get("vehicles_bound"), own, 0)
    cycle, least = (s and s / 60 for s in (figures.get("min_cycle_s"), figures.get("min_cycle_bound_s")))
    yield Bounded("Shortest cycle in minutes", cycle, least, own)


def _row(own: Bounded) -> list[str]:
    """A bound is rounded down, and a saving up."""
    scale, saving = 10**own.decimals, ""
    if own.value and own.bound is not None:
        saving = f"{math.ceil(round(max(0, 1 - own.bound / own.value) * 1e4, 3)) / 1e4:.2%}"
    bound = own.value if saving == "0.00%" else own.bound and math.floor(own.bound * scale) / scale
    figures = ("" if value is None else f"{value:,.{own.decimals}f}" for value in (own.value, bound))
    return [own.measure, *figures, saving, "not proved" if own.bound is None else own.among]


def chapter(appraisal: Appraisal) -> Iterator[Html]:
    """Each bound stands beside its own measure."""
    scene, answer = appraisal.scene, appraisal.answer
    if appraisal.run and (appraisal.outdated or appraisal.faults):
        yield paragraph("These proofs are of the study and the timetable as they were then, and may not hold now.")
    elif appraisal.run:
        given = answer.status == "optimal" and answer.gap is None
        yield paragraph(
            "The status is optimal for the plan as given. Another plan may be better."
            if given
            else STATUSES[answer.status]
        )
    if rows := [_row(own) for own in bounded_measures(scene) if own.value is not None or own.bound is not None]:
        yield table(("Measure", "This result", "Nothing has less than", "Most to be saved", "Among"), rows)
    yield from result_table(scene, "aims")
    if answer.notes and not appraisal.notes_first:
        yield from (tag("h3", "Notes"), bullets(answer.notes))
    yield from _search(answer, appraisal.run)


def progress_chart(answer: Answer, run: Mapping[str, Any]) -> Picture:
    """The convergence of one result, drawn on to the run's end, as the bound often rises after the last plan."""
    last = answer.iterations[-1]
    seconds = last.seconds * 1.02
    further_stages = answer.tables.keys() - DERIVED_TABLES
    if isinstance(run.get("seconds"), int | float) and not further_stages:
        seconds = max(last.seconds, run["seconds"])
    return convergence_chart({"": answer.iterations}, {"": (seconds, answer.passenger_hours, answer.bound_hours)})


def _search(answer: Answer, run: Mapping[str, Any]) -> Iterator[Html]:
    if not answer.iterations:
        return
    yield tag("h3", "The search")
    yield paragraph("Each iteration tries a plan. Its conflicts rule out further plans, which raises the bound.")
    yield figure(progress_chart(answer, run))
    rows = []
    for iteration in answer.iterations:
        hours = (iteration.hours, iteration.best_hours, iteration.bound_hours)
        found = (n for n in iteration.conflicts if 0 < n <= len(answer.conflicts))
        conflicts = join(tag("div", f"{n}. {answer.conflicts[n - 1]}") for n in found)
        figures = ("" if value is None else f"{value:,.1f}" for value in hours)
        rows.append((iteration.number, f"{iteration.seconds:.1f}", *figures, VERDICTS[iteration.verdict], conflicts))
    columns = "Iteration", "Seconds", "Hours", "Best", "Bound", "The plan", "Conflicts"
    yield folded("Show the iterations", table(columns, rows), len(rows))


def details(scene: Scene, run: Mapping[str, Any]) -> Iterator[Html]:
    """The tables that no other chapter shows, and the settings and versions."""
    for name in scene.answer.tables:
        if name not in (*PLACED_TABLES, *DERIVED_TABLES):
            yield from result_table(scene, name)
    if run.get("command"):
        yield paragraph(f"Made by lpp-ttp {run['command']} in {run.get('seconds')} s.")
    for name in ("settings", "options", "versions"):
        if isinstance(values := run.get(name), Mapping):
            rows = ((key, str(value)) for key, value in values.items() if value is not None)
            yield tag("details", tag("summary", name.capitalize()), table(("Name", "Value"), rows))
