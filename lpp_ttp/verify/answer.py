"""Judges all that a result holds and claims. What it denies (conflicts, infeasibility) cannot be checked this way."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from lpp_ttp.model import Answer, Plan, Railway
from lpp_ttp.verify.circulation import circulation_faults, fleet_faults
from lpp_ttp.verify.clashes import Clash, clashes
from lpp_ttp.verify.plan import plan_faults
from lpp_ttp.verify.timetable import shape_faults, timetable_faults

CLOSE = 1e-5
BOUNDED = ("vehicles", "vehicles_bound"), ("min_cycle_s", "min_cycle_bound_s"), ("trip_hours", "trip_bound_hours")


def answer_faults(railway: Railway, answer: Answer, demand: bool = True) -> list[str]:
    """Without `demand`, the plan itself, the size of the fleet and the figures on passengers are not judged."""
    if answer.plan is None:
        return []
    faults = []
    if answer.timetable is not None:
        faults += timetable_faults(railway, answer.plan, answer.timetable)
        if answer.circulation is not None and not faults:
            vehicles = answer.figures.get("vehicles")
            faults += circulation_faults(railway, answer.plan, answer.timetable, answer.circulation, vehicles)
            faults += () if faults else fleet_faults(railway, answer, within_fleet=demand)
        trips = sum(run.calls[-1].arrival_s - run.calls[0].departure_s for run in answer.timetable) / 3600
        if not math.isclose(claim := answer.figures.get("trip_hours", trips), trips, rel_tol=CLOSE):
            faults.append(f"the summary claims {claim} trip hours, and the timetable has {trips:.4f}")
    timetable_valid = not faults
    if answer.compressed is not None:
        shorter = replace(railway, settings=replace(railway.settings, period_s=answer.compressed.period_s))
        faults += [f"compressed: {f}" for f in timetable_faults(shorter, answer.plan, answer.compressed.timetable)]
    figures: Mapping[str, Any] = answer.figures
    for figure, bound in BOUNDED:
        if (figures.get(bound) or 0) > (figures.get(figure) or math.inf):
            faults.append(f"the summary claims a {bound} above its {figure}")
    if demand:
        faults += plan_faults(railway, answer.plan, circulates=answer.circulation is not None)
        faults += _passenger_faults(railway, answer, answer.plan)
        faults += travel_time_faults(railway, answer) if timetable_valid else ()
    return faults


def clashes_in(railway: Railway, answer: Answer) -> list[Clash]:
    """Those of an answer's timetable. None can be told while runs are missing or off their routes."""
    timetable = answer.timetable or ()
    return [] if any(shape_faults(railway, answer.plan or (), timetable)) else clashes(railway, timetable)


def _differs(claim: float | None, hours: float) -> bool:
    return claim is not None and not math.isclose(claim, hours, rel_tol=CLOSE, abs_tol=1e-6)


def _passenger_faults(railway: Railway, answer: Answer, plan: Plan) -> Iterator[str]:
    from lpp_ttp.verify.passengers import passenger_hours  # SciPy is slow to import

    hours = passenger_hours(railway, plan)
    if math.isinf(hours):
        yield "some passengers have no connection or no seat"
    elif _differs(answer.passenger_hours, hours):
        yield f"the summary claims {answer.passenger_hours} passenger hours, and the plan has {hours:.4f}"
    if (answer.bound_hours or 0) > hours * (1 + CLOSE) + 1e-6:
        yield f"the summary claims a bound of {answer.bound_hours} hours, above the plan's {hours:.4f}"


def travel_time_faults(railway: Railway, answer: Answer) -> Iterator[str]:
    """What an answer with a valid timetable claims about the passengers' hours in it."""
    if answer.plan is None or answer.timetable is None or answer.timetable_hours is None:
        return
    from lpp_ttp.verify.passengers import timetable_hours

    hours = timetable_hours(railway, answer.plan, answer.timetable)
    if _differs(answer.timetable_hours, hours):
        yield f"the summary claims {answer.timetable_hours} timetable hours, and the timetable has {hours:.4f}"
    bound = max(answer.figures.get("timetable_bound_hours") or 0, answer.figures.get("objective_bound_hours", 0))
    if bound > hours * (1 + CLOSE) + 1e-6:
        yield f"the summary claims a bound of {bound} timetable hours, above the timetable's {hours:.4f}"
