"""The trains that a line needs if it loses no time."""

import math
from fractions import Fraction

from lpp_ttp.model import Railway, Service
from lpp_ttp.routes.survey import courses_of


def busy_trains(railway: Railway, service: Service) -> Fraction:
    """The trains that are under way or turning, on average. No circulation needs fewer for this service."""
    settings = railway.settings
    round_trip = sum(
        course.trip_s + settings.rules.planned_turnaround_s for course in courses_of(railway, service.line)
    )
    return Fraction(round_trip * service.frequency, settings.period_s)


def trainsets(railway: Railway, service: Service) -> int:
    """The trains that a service counts for by the study's fleet rule."""
    if railway.settings.line_planning.fleet == "per-departure":
        return service.frequency
    return math.ceil(busy_trains(railway, service))


def least_trains(railway: Railway, service: Service, sharing: str) -> Fraction:
    """What a service adds to the fleet at least, in a result with a circulation."""
    if not railway.lines[service.line].circulates:
        return Fraction(trainsets(railway, service))
    busy = busy_trains(railway, service)
    return busy if sharing == "full" else Fraction(math.ceil(busy))


def units_of(railway: Railway, composition: str) -> dict[str, int]:
    """The units of one train that the study limits."""
    units = railway.compositions[composition].units if composition else ()
    return {unit: count for unit, count in units if count and unit in railway.units}
