"""The few lines with which a command closes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lpp_ttp.api.result import Result

MOST_NAMED = 12
ON_STABILITY = ("Trains have a buffer", "Every delay dies out", "The critical circuit", "The cycle is not proved")
"""Notes that are left to the report, unless stability was the question."""


def closing_lines(result: "Result") -> list[str]:
    """What runs, what it offers and needs, and how much better it could be. Each bound stands beside its measure."""
    lines = [f"Status: {result.status}", *result.reasons]
    for topic in (_service, _choice, _passengers, _against_today, _crowding, _trains, _reserve, _broken_rules):
        if text := " ".join(filter(None, topic(result))):
            lines.append(text)
    asked = result.run.get("command") == "stability"
    return [*lines, *(note for note in result.answer.notes if asked or not note.startswith(ON_STABILITY))]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.1f}" if value >= 100 else f"{value:.2f}"


def _minutes(seconds: float) -> str:
    return f"{round(seconds / 60, 1):g}"


def _per_period(result: "Result") -> str:
    period_s = result.study.settings.period_s
    return "an hour" if period_s == 3600 else f"in {_minutes(period_s)} minutes"


def _room(value: float, bound: float | None, rival: str, measure: str = "that") -> str:
    if bound is None:
        return ""
    if value - bound <= 1e-6 * value:
        return f"No {rival} does better."
    return f"No {rival} saves more than {math.ceil(1000 * (1 - bound / value) - 1e-6) / 10:g}% of {measure}."


def _service(result: "Result") -> Iterator[str]:
    running = [f"{service.line} x{service.frequency}" for service in result.answer.plan or () if service.frequency]
    if running and result.status in ("optimal", "feasible"):
        names = ", ".join(running[:MOST_NAMED]) + (" ..." if len(running) > MOST_NAMED else "")
        km, cost = result.summary["train_km"], result.summary["cost"]
        work = f", {km:,.0f} train-km{f' and a cost of {cost:,.0f}' if cost else ''} {_per_period(result)}"
        yield f"{_count(len(running), 'line')}{work}: {names}"


def _passengers(result: "Result") -> Iterator[str]:
    figures, travellers = result.answer.figures, sum(result.study.demand.values())
    if travellers and (hours := result.timetable_hours):
        yield f"The average journey takes {_minutes(hours * 3600 / travellers)} minutes with waiting,"
        yield f"{_amount(hours)} passenger hours in all."
        yield _room(hours, figures.get("timetable_bound_hours"), "timetable of these lines")
    elif hours := figures.get("trip_hours"):
        yield f"The trains' trips take {_amount(hours)} hours in all."
        yield _room(hours, figures.get("trip_bound_hours"), "timetable of these lines")


def _choice(result: "Result") -> Iterator[str]:
    if hours := result.passenger_hours:
        if result.timetable_hours is None:
            yield f"By minimum times and average waits, they take passengers {_amount(hours)} hours in all."
        yield _room(hours, result.bound_hours, "choice of lines", "the passengers' time in the line plan")
    if (bound := result.answer.figures.get("objective_bound_hours")) is not None:
        yield f"No choice of lines has a timetable below {_amount(bound)} passenger hours."


def _against_today(result: "Result") -> Iterator[str]:
    from lpp_ttp.api.comparing import compare
    from lpp_ttp.api.today import load_today

    solved = result.run.get("command") == "solve" and result.timetable_hours
    if not solved or not (today := load_today(result.study)) or not today.answer.timetable:
        return
    figures = compare(today, result).figures
    if figures["hours_before"]:
        share = figures["hours_saved"] / figures["hours_before"]
        who = "passengers who take the first train of any line" if figures["basis"] == "clock" else "passengers"
        yield f"Against today, {who} {'save' if share >= 0 else 'lose'} {abs(share):.1%} of their time."
        if share < 0 and figures["basis"] == "clock":
            yield "Timetable hours do not reward spreading the lines of one route evenly. Ask for that in spacings.csv."


def _crowding(result: "Result") -> Iterator[str]:
    if crowded := result.summary.get("overloaded_trains"):
        lines = ", ".join(dict.fromkeys(run.rpartition(",")[0].rpartition(" ")[0] for run in crowded))
        yield f"If all take their quickest way, seats run out on {_count(len(crowded), 'run')} of {lines}."


def _trains(result: "Result") -> Iterator[str]:
    figures = result.answer.figures
    if (vehicles := figures.get("vehicles")) is None:
        return
    bound = figures.get("vehicles_bound")
    if bound == vehicles:
        yield f"It needs {_count(vehicles, 'train')}, the fewest for these lines."
    else:
        yield f"It needs {_count(vehicles, 'train')}."
        yield f"No timetable of these lines needs fewer than {bound}." if bound else ""
    units = [
        f"{row.needed}{'' if row.available is None else f' of {row.available}'} {row.unit}"
        for row in result.answer.tables.get("fleet", ())
        if row.needed
    ]
    if units:
        yield f"Units: {', '.join(units)}."


def _reserve(result: "Result") -> Iterator[str]:
    figures, period_s = result.answer.figures, result.study.settings.period_s
    if figures.get("delays_die_out"):  # or a note says why not
        yield "Delays die out."
    if cycle_s := figures.get("min_cycle_s"):
        bound_s = figures.get("min_cycle_bound_s")
        proof = f", and never into less than {_minutes(bound_s)}" if bound_s and bound_s < cycle_s else ""
        if cycle_s == bound_s == period_s:
            yield f"These trains fit no shorter period than {_minutes(period_s)} minutes."
            return
        yield f"Packed tightly, the trains of {_minutes(period_s)} minutes fit into {_minutes(cycle_s)}{proof}."


def _broken_rules(result: "Result") -> Iterator[str]:
    if (broken := result.answer.figures.get("violations")) is not None:
        yield f"The timetable breaks {_count(broken, 'rule') if broken else 'no rule'} of this study."
