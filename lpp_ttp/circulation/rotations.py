"""A circulation as a planner reads it: rotations, and the units that they take."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lpp_ttp.model import Plan, Railway, Run, Timetable
from lpp_ttp.model.result_tables import RotationRow, UnitNeed, VehicleLink
from lpp_ttp.routes.round_trips import trainsets


@dataclass(frozen=True, slots=True)
class Rotation:
    """Runs that one train works in turn, each with the turnaround after it. It lasts one period per vehicle."""

    composition: str
    vehicles: int
    runs: tuple[tuple[Run, int], ...]


def rotations_of(
    railway: Railway, plan: Plan, timetable: Timetable, circulation: Sequence[VehicleLink]
) -> list[Rotation]:
    """The closed chains of runs that a circulation's links make."""
    runs = {(run.line, run.direction, run.number): run for run in timetable}
    compositions = {service.line: service.composition for service in plan}
    waiting = {(link.line, link.direction, link.run): link for link in circulation}
    rotations = []
    while waiting:
        key, worked = next(iter(waiting)), []
        while link := waiting.pop(key, None):
            worked.append((runs[key], link.turnaround_s))
            key = link.next_line, link.next_direction, link.next_run
        busy = sum(run.calls[-1].arrival_s - run.calls[0].departure_s + turnaround for run, turnaround in worked)
        rotations.append(Rotation(compositions[key[0]], busy // railway.settings.period_s, tuple(worked)))
    return rotations


def unit_needs(railway: Railway, plan: Plan, rotations: Sequence[Rotation]) -> list[UnitNeed]:
    """The units that the rotations and the lines outside them take, beside those available."""
    needed = Counter(dict.fromkeys(railway.units, 0))
    trains = [(rotation.composition, rotation.vehicles) for rotation in rotations]
    trains += [(s.composition, trainsets(railway, s)) for s in plan if not railway.lines[s.line].circulates]
    for composition, vehicles in trains:
        for unit, count in railway.compositions[composition].units if composition else ():
            needed[unit] += count * vehicles
    return [UnitNeed(unit, count, railway.units.get(unit)) for unit, count in needed.items()]


def rotation_rows(rotations: Sequence[Rotation]) -> Iterator[RotationRow]:
    """Times count on along a rotation, from the departure of its first run."""
    for number, rotation in enumerate(rotations, start=1):
        clock = rotation.runs[0][0].calls[0].departure_s
        for step, (run, turnaround) in enumerate(rotation.runs, start=1):
            first, last = run.calls[0], run.calls[-1]
            arrival = clock + last.arrival_s - first.departure_s
            trip = run.line, run.direction, run.number, first.station, clock, last.station, arrival
            yield RotationRow(number, rotation.vehicles, rotation.composition, step, *trip, turnaround)
            clock = arrival + turnaround
