"""A result in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lpp_ttp.model import Conflict
from lpp_ttp.report.graphics.drawing import minutes
from lpp_ttp.report.scene import Scene

Tile = tuple[str, str, str]
SYNTHETIC = "The layout is synthetic: its blocks and switches were generated, and are not those of a real railway."


def listed(items: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 line" or "3 lines"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def conflict_sentence(scene: Scene, conflict: Conflict) -> str:
    """Which lines clash, where, under which requirements, and whether the conflict is minimal."""
    lines = listed([f"{line} ({scene.per_period(frequency)})" for line, frequency in conflict.lines])
    alone = len(conflict.lines) == 1
    text = f"{lines} {'cannot run' if alone else 'cannot run together'} {conflict.where}".strip()
    text += f", given {listed(conflict.requirements)}" if conflict.requirements else ""
    units = [f'{scene.railway.units.get(unit, "the")} units of "{unit}"' for unit in conflict.units]
    text += f" with {listed(units)}, whatever the timetable." if units else "."
    if not alone and not units:
        text += " Without any one of them, the rest fit." if conflict.minimal else " Fewer of them may clash too."
    return f"{text} This clash ends with {conflict.cure}." if conflict.cure else text


def verdict(scene: Scene) -> str:
    """The opening sentences of the report: what was found, and how much of it is proved."""
    answer = scene.answer
    plan = f"plan of {counted(len(scene.services), 'line')}"
    if broken := answer.figures.get("violations"):
        return f"The timetable does not transfer to this study: it breaks {counted(broken, 'rule')}."
    if answer.status == "infeasible":
        what = f"This {plan} has no timetable" if answer.conflicts else f"This {plan} cannot run as asked"
        return f"{what if answer.plan else 'No plan is possible'}. That is proved."
    if answer.status == "unknown":
        return "The search ended without an answer. That does not show that there is none."
    if answer.timetable is not None:
        text = f"This {plan} has a timetable that fits on the tracks{_fleet_clause(scene)}."
    elif answer.compressed:
        text = f"This {plan} has a timetable that repeats every {minutes(answer.compressed.period_s)} minutes."
    else:
        text = f"This {plan} was chosen without a timetable."
    if answer.gap is None:
        return text
    others = "No plan with a timetable" if answer.timetable is not None else "No plan"
    others = "No plan that can be run" if answer.circulation is not None and scene.railway.units else others
    if not answer.gap:
        return f"{text} {others} is better for passengers."
    measure = "the hours in its timetable" if "objective_bound_hours" in answer.figures else "its passenger hours"
    return f"{text} {others} can save more than {_share(answer.gap)} of {measure}."


def _fleet_clause(scene: Scene) -> str:
    if scene.answer.circulation is None or not scene.railway.units:
        return ""
    short = [f'{count} more of "{unit}"' for unit, count in scene.answer.figures.get("units_short", {}).items()]
    return f", but needs {listed(short)}" if short else " and that the fleet can run"


def _share(share: float) -> str:
    """Rounded up, since it is a bound."""
    return f"{math.ceil(share * 1e4) / 1e4:.2%}"


def headline_figures(scene: Scene) -> Iterator[Tile]:
    """The name, value and remark of each key figure that the result has."""
    answer, figures, period_s = scene.answer, scene.answer.figures, scene.railway.settings.period_s
    best = "for the plan as given" if answer.gap is None else "within the gap asked for"
    yield "Status", answer.status, {"optimal": best, "infeasible": "proved"}.get(answer.status, "")
    if answer.passenger_hours is not None and scene.railway.demand:
        yield "Passenger hours", f"{answer.passenger_hours:,.1f}", f"in the plan, per {minutes(period_s)} min"
    if answer.gap is not None:
        least = figures.get("objective_bound_hours", answer.bound_hours)
        yield "Gap", _share(answer.gap) if answer.gap else "none", f"to the proved bound of {least:,.1f} h"
    elif answer.bound_hours is not None:
        yield "Proved bound", f"{answer.bound_hours:,.1f}", "passenger hours"
    if answer.timetable_hours is not None and scene.railway.demand:
        before = figures.get("timetable_hours_before")
        remark = "with real waits" if before is None else f"{before:,.1f} in the first one found"
        yield "Hours in the timetable", f"{answer.timetable_hours:,.1f}", remark
    if (vehicles := figures.get("vehicles")) is not None:
        bound = figures.get("vehicles_bound")
        remark = "" if bound is None else "the fewest possible" if bound >= vehicles else f"at least {bound:g} needed"
        yield "Vehicles", f"{vehicles:g}", remark
    if (recovery_s := figures.get("recovery_cycle_s")) is not None:
        remark = "of a delay is made up each period" if recovery_s < period_s else "some delays never die out"
        yield "Reserve", f"{(period_s - recovery_s) / 60:.3g} min" if recovery_s < period_s else "none", remark
    if (cycle_s := figures.get("min_cycle_s")) is not None:
        yield "Shortest cycle", f"{minutes(cycle_s)} min", "of this plan, with a timetable of its own"


def not_proved(scene: Scene) -> Iterator[str]:
    """A sentence for each thing that could still be better, or was not computed."""
    answer, figures = scene.answer, scene.answer.figures
    if answer.status not in ("optimal", "feasible"):
        return
    if answer.bound_hours is None and scene.railway.demand:
        yield "Another plan may be better: there is no proved bound on the passenger hours."
    elif answer.gap and (measured := answer.objective):
        yield f"At best, another plan saves about {measured[0] - measured[1]:,.2f} passenger hours."
    if answer.timetable is None:
        yield "The plan may have no timetable at the study's period."
    if answer.timetable_hours is not None and scene.railway.demand:
        if (bound := figures.get("timetable_bound_hours")) is None:
            yield "Another timetable of this plan may be quicker for passengers."
        elif bound < answer.timetable_hours - 0.005:
            yield f"At best, another timetable of this plan saves about {answer.timetable_hours - bound:,.2f} hours."
    if _is_open(figures, "vehicles", "vehicles_bound"):
        yield "The plan may need fewer vehicles."
    if _is_open(figures, "min_cycle_s", "min_cycle_bound_s"):
        bound = figures.get("min_cycle_bound_s")
        yield f"The plan may fit into a shorter cycle{f', though not below {minutes(bound)} min' if bound else ''}."
    optional = {"vehicles": figures.get("vehicles"), "the shortest cycle": figures.get("min_cycle_s")}
    absent = [words for words, value in optional.items() if value is None]
    if absent and answer.timetable is not None:
        yield f"Not computed: {listed(absent)}."


def _is_open(figures: Mapping[str, Any], figure: str, bound: str) -> bool:
    return figures.get(figure) is not None and (figures.get(bound) or 0) < figures[figure]
