"""The rules of a line plan, other than those on passengers."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from lpp_ttp.model import Plan, Railway, SectionKey, Service
from lpp_ttp.model.requirements import LineRule
from lpp_ttp.verify.times import least_times, turnaround_s


def plan_faults(railway: Railway, plan: Plan, circulates: bool = False) -> list[str]:
    """Every broken rule, in words. With `circulates`, the plan comes with a circulation, or is about to get one."""
    checks = [_choices, _line_rules, _section_limits, _fleet, _minimum_service, _budgets]
    if circulates and railway.settings.line_planning.fleet == "circulation":
        checks.remove(_fleet)
    return [fault for check in checks for fault in check(railway, plan)]


def trainsets(railway: Railway, service: Service) -> int:
    """The trains that a line needs by the study's fleet rule, without a circulation."""
    line, settings = railway.lines[service.line], railway.settings
    if settings.line_planning.fleet == "per-departure":
        return service.frequency
    trips = [least_times(railway, line, way)[-1][0] + turnaround_s(railway) for way in line.directions]
    return math.ceil(sum(trips) * service.frequency / settings.period_s)


def units_needed(railway: Railway, trains: Mapping[str, int]) -> Counter[str]:
    """The units of so many trains of each composition."""
    needed = Counter[str]()
    for composition in filter(None, trains):
        for unit, count in railway.compositions[composition].units:
            needed[unit] += count * trains[composition]
    return needed


def _choices(railway: Railway, plan: Plan) -> Iterator[str]:
    counts, pool = Counter(service.line for service in plan), set(railway.pool())
    yield from (f"line {line} is in the plan {count} times" for line, count in counts.items() if count > 1)
    yield from (
        f"mandatory line {x.id} does not run" for x in railway.lines.values() if x.mandatory and not counts[x.id]
    )
    for service in plan:
        if service not in pool:
            composition = f" with {service.composition}" if service.composition else ""
            yield f"line {service.line} at frequency {service.frequency}{composition} is not in the pool"


def _line_rules(railway: Railway, plan: Plan) -> Iterator[str]:
    running = {service.line for service in plan}
    for rule in railway.requirements.of_kind(LineRule):
        if rule.line in running and (rule.other in running) == (rule.rule == "excludes"):
            yield f"line {rule.line} {rule.rule} line {rule.other}"


def _section_limits(railway: Railway, plan: Plan) -> Iterator[str]:
    trains: Counter[SectionKey] = Counter()
    for name, frequency, _ in plan:
        line = railway.lines[name]
        for start, end in pairwise(line.route):
            trains[railway.section(start.station, end.station).key] += frequency * len(line.directions)
    rules = railway.settings.line_planning
    for key, count in trains.items():
        section = railway.sections[key]
        general = rules.max_trains_single if section.tracks == 1 else rules.max_trains_double
        limit = general if section.max_trains is None else section.max_trains
        if limit is not None and count > limit:
            yield f"section {' - '.join(key)} has {count} trains, over its limit of {limit}"


def _fleet(railway: Railway, plan: Plan) -> Iterator[str]:
    trains = Counter[str]()
    for service in plan:
        trains[service.composition] += trainsets(railway, service)
    for unit, count in units_needed(railway, trains).items():
        if count > railway.units.get(unit, math.inf):
            yield f"unit {unit}: {count} needed, {railway.units[unit]} available"


def _minimum_service(railway: Railway, plan: Plan) -> Iterator[str]:
    served: Counter[str] = Counter()
    for name, frequency, composition in plan:
        if railway.seats(composition):
            served.update(dict.fromkeys((p.station for p in railway.lines[name].route if p.stop), frequency))
    for station in railway.stations.values():
        if served[station.id] < station.min_service:
            yield f"station {station.id} has a service of {served[station.id]}, below its {station.min_service}"


def train_km_of(railway: Railway, service: Service) -> float:
    """The kilometres that a service's trains run in a period, in all its directions."""
    line = railway.lines[service.line]
    length = sum(railway.section(a.station, b.station).length_km for a, b in pairwise(line.route))
    return length * len(line.directions) * service.frequency


def cost_of(railway: Railway, service: Service) -> float:
    """What a service costs in a period, by its line and its composition."""
    per_km = railway.compositions[service.composition].cost_per_km if service.composition else 0
    return railway.lines[service.line].cost * service.frequency + per_km * train_km_of(railway, service)


def _budgets(railway: Railway, plan: Plan) -> Iterator[str]:
    train_km, cost = (sum(measure(railway, service) for service in plan) for measure in (train_km_of, cost_of))
    rules = railway.settings.line_planning
    for what, used, budget in (("train-kilometres", train_km, rules.max_train_km), ("cost", cost, rules.max_cost)):
        if budget is not None and used > budget * (1 + 1e-9) + 1e-9:
            yield f"{what}: {used:g}, over the budget of {budget:g}"
