"""The rules of a vehicle circulation."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from lpp_ttp.model import Answer, Plan, Railway, Timetable
from lpp_ttp.model.result_tables import RotationRow, VehicleLink
from lpp_ttp.verify.plan import trainsets, units_needed
from lpp_ttp.verify.times import turnaround_s


def circulation_faults(
    railway: Railway, plan: Plan, timetable: Timetable, circulation: Sequence[VehicleLink], vehicles: int | None
) -> Iterator[str]:
    """Whether every run hands its train on in time and in place, and `vehicles` is what that takes."""
    period, least = railway.settings.period_s, turnaround_s(railway)
    lines = {link.line for link in circulation} | {line.id for line in railway.lines.values() if line.circulates}
    runs = {(run.line, run.direction, run.number): run for run in timetable if run.line in lines}
    if any(Counter(link[side : side + 3] for link in circulation) != Counter(runs.keys()) for side in (0, 3)):
        yield "the circulation must give every run of a two-way line or a ring one successor and one predecessor"
        return
    compositions, busy = {service.line: service.composition for service in plan}, 0
    for link in circulation:
        run, following = runs[link[:3]], runs[link[3:6]]
        end, start = run.calls[-1], following.calls[0]
        if end.station != start.station or compositions[run.line] != compositions[following.line]:
            yield f"{run} cannot become {following}: another station or composition"
        if link.turnaround_s < least or (end.arrival_s + link.turnaround_s - start.departure_s) % period:
            yield f"{run} cannot become {following} in {link.turnaround_s} s"
        if not railway.stations[end.station].sidings:
            own = following.line == run.line and following.direction == railway.lines[run.line].onward(run.direction)
            frequency = next(service.frequency for service in plan if service.line == run.line)
            if not own or link.turnaround_s >= least + period // frequency:
                yield f"{run} has no siding at {end.station}, so it must leave as the next run of its own line"
        busy += end.arrival_s - run.calls[0].departure_s + link.turnaround_s
    if vehicles is None or vehicles * period != busy:
        yield f"the summary claims {vehicles} vehicles, and the circulation needs {busy / period:g}"


def fleet_faults(railway: Railway, answer: Answer, within_fleet: bool) -> Iterator[str]:
    """What a result claims about a circulation that keeps the rules: its sharing, its rotations and its units.

    With `within_fleet`, needing more units than there are is a fault too.
    """
    if answer.plan is None or answer.timetable is None or answer.circulation is None:
        return
    if answer.figures.get("sharing") == "none":
        for link in answer.circulation:
            if link.next_line != link.line:
                yield f"the summary claims no sharing, and a train of {link.line} goes on as {link.next_line}"
    trips = {(r.line, r.direction, r.number): r.calls[-1].arrival_s - r.calls[0].departure_s for r in answer.timetable}
    compositions, busy = {service.line: service.composition for service in answer.plan}, Counter[str]()
    for link in answer.circulation:
        busy[compositions[link.line]] += trips[link[:3]] + link.turnaround_s
    vehicles = {composition: seconds // railway.settings.period_s for composition, seconds in busy.items()}
    if (claim := answer.figures.get("vehicles_by_composition", vehicles)) != vehicles:
        yield f"the summary claims the vehicles {claim}, and the circulation needs {vehicles}"
    trains, circulating = Counter(vehicles), {link.line for link in answer.circulation}
    for service in answer.plan:
        trains[service.composition] += 0 if service.line in circulating else trainsets(railway, service)
    units, in_rotations = units_needed(railway, trains), units_needed(railway, vehicles)
    for unit, count in units.items() if within_fleet else ():
        if count > railway.units.get(unit, math.inf):
            yield f"unit {unit}: the circulation needs {count}, {railway.units[unit]} available"
    if "fleet" in answer.tables:
        listed = {row.unit: row.needed for row in answer.tables["fleet"]}
        for unit in dict.fromkeys([*units, *listed]):
            # The first release listed the units of the rotations alone.
            if (needed := listed.get(unit, 0)) not in (units[unit], in_rotations[unit]):
                yield f'fleet.csv claims {needed} units of "{unit}", and the circulation needs {units[unit]}'
    if "rotations" in answer.tables and _rotation_links(answer.tables["rotations"]) != Counter(answer.circulation):
        yield "rotations.csv does not follow the links of circulation.csv"


def _rotation_links(rows: Sequence[RotationRow]) -> Counter[VehicleLink]:
    rotations = defaultdict(list)
    for row in rows:
        rotations[row.rotation].append(row)
    return Counter(
        VehicleLink(one.line, one.direction, one.run, other.line, other.direction, other.run, one.turnaround_s)
        for runs in rotations.values()
        for one, other in zip(runs, [*runs[1:], runs[0]], strict=True)
    )
