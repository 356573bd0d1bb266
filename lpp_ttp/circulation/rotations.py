"""A circulation as a planner reads it: rotations, and the units that they take."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lpp_ttp.model.answer import VehicleLink
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.timetable import Run, Timetable


@dataclass(frozen=True, slots=True)
class Rotation:
    """Runs that one train works in turn, each with the turnaround after it. It lasts one period per vehicle."""

    composition: str
    vehicles: int
    runs: tuple[tuple[Run, int], ...]


class UnitNeed(NamedTuple):
    """`available` is None where the study sets no limit."""

    unit: str
    needed: int
    available: int | None

    @property
    def missing(self) -> int:
        return 0 if self.available is None else max(0, self.needed - self.available)


def rotations_of(
    railway: Railway, plan: Plan, timetable: Timetable, circulation: Sequence[VehicleLink]
) -> list[Rotation]:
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


def unit_needs(railway: Railway, rotations: Sequence[Rotation]) -> list[UnitNeed]:
    needed = Counter(dict.fromkeys(railway.units, 0))
    for rotation in rotations:
        for unit, count in railway.compositions[rotation.composition].units if rotation.composition else ():
            needed[unit] += count * rotation.vehicles
    return [UnitNeed(unit, count, railway.units.get(unit)) for unit, count in needed.items()]


def rotation_records(rotations: Sequence[Rotation]) -> Iterator[dict[str, Any]]:
    """Times count on along a rotation, from the departure of its first run."""
    for number, rotation in enumerate(rotations, start=1):
        clock = rotation.runs[0][0].calls[0].departure_s
        for step, (run, turnaround) in enumerate(rotation.runs, start=1):
            first, last = run.calls[0], run.calls[-1]
            arrival = clock + last.arrival_s - first.departure_s
            yield {
                "rotation": number,
                "vehicles": rotation.vehicles,
                "composition": rotation.composition,
                "step": step,
                "line": run.line,
                "direction": run.direction,
                "run": run.number,
                "from": first.station,
                "departure_s": clock,
                "to": last.station,
                "arrival_s": arrival,
                "turnaround_s": turnaround,
            }
            clock = arrival + turnaround
