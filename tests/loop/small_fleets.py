"""Tiny studies whose fleet binds, with every plan and every timetable listed."""

import math
import random
from functools import cache
from itertools import product

from lpp_ttp.verify.passengers import passenger_hours
from lpp_ttp.verify.plan import plan_faults, trainsets
from tests.brute_force import timetables
from tests.circulation.test_search import fewest_vehicles
from tests.random_studies import random_study

RUNNABLE = 38, 111, 250, 322, 414, 421, 437, 439, 445, 644, 173, 285, 482
INFEASIBLE = 69, 123, 202, 215, 297, 354, 405, 554, 16, 82
"""Seeds at which the fleet binds, which few do."""


def cars_needed(study, plan, timetable, sharing):
    cars = 0
    for composition in {service.composition for service in plan} - {""}:
        own = [s for s in plan if s.composition == composition]
        runs = [run for run in timetable if run.line in {s.line for s in own}]
        trains = fewest_vehicles(study, own, runs, sharing)
        trains += sum(trainsets(study, s) for s in own if study.lines[s.line].one_way)
        cars += trains * dict(study.compositions[composition].units)["car"]
    return cars


def _plans(study):
    """Every plan that keeps the rules of a line plan when lines may share trains, with its hours."""
    choices = [[None, *(s for s in study.pool() if s.line == line)] for line in study.lines]
    plans = (tuple(service for service in choice if service) for choice in product(*choices))
    rated = {plan: passenger_hours(study, plan) for plan in plans if plan and not plan_faults(study, plan, True)}
    return {plan: hours for plan, hours in rated.items() if math.isfinite(hours)}


@cache
def binding_fleet(seed):
    """A study, its sharing, and for each plan that the fleet can run its hours and those of its timetables that fit.

    The best plan with a timetable is one that the fleet cannot run. None if no size of the fleet makes it so.
    """
    rng = random.Random(seed)
    drawn = random_study(seed, stations=3, lines=rng.choice([2, 3]), periods=(6, 8), slack=(0, 0, 1))
    drawn = drawn.with_settings({"line_planning.fleet": rng.choice(["round-trip", "circulation"])})
    sharing = rng.choice(["full", "full", "none"])
    of_lines = cache(lambda lines: list(timetables(drawn, lines, most_steps=400)))

    @cache
    def every(plan):
        own = of_lines(tuple(service._replace(composition="") for service in plan))
        return [(cars_needed(drawn, plan, timetable, sharing), timetable) for timetable in own]

    for available in range(8, 0, -1):
        study = drawn.with_rows(units=[{"id": "car", "available": available}])
        plans = {plan: hours for plan, hours in _plans(study).items() if every(plan)}
        fitting = {plan: [timetable for cars, timetable in every(plan) if cars <= available] for plan in plans}
        runnable = {plan: (hours, fitting[plan]) for plan, hours in plans.items() if fitting[plan]}
        if min(plans.values(), default=math.inf) < min((hours for hours, _ in runnable.values()), default=math.inf):
            return study, sharing, runnable
    return None
