"""The pool of services, and the rules of a line plan as linear rows over it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice, product
from typing import NamedTuple

from lpp_ttp.model import Ban, Direction, Line, Plan, Railway, SectionKey, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.model.requirements import LineRule
from lpp_ttp.routes.round_trips import least_trains, trainsets
from lpp_ttp.routes.survey import courses_of

MOST_MATCHES = 300


class Rule(NamedTuple):
    """lower <= the sum of the weights of a plan's services <= upper. `meaning` says it to a planner."""

    meaning: str
    weights: Mapping[int, float]
    lower: float = -math.inf
    upper: float = math.inf

    def holds(self, chosen: Iterable[int]) -> bool:
        """Whether a plan of these services keeps it."""
        return self.lower - 1e-9 <= sum(self.weights.get(i, 0) for i in chosen) <= self.upper + 1e-9


class ProjectLine(Line):
    """Stands for a project among the lines, so that every planner can choose it. It runs if the project is built."""

    @property
    def directions(self) -> tuple[Direction, ...]:
        """It has no trains."""
        return ()


class Pool:
    """Services are known by their index. `rules` leaves out that a line has at most one service.

    With a `sharing`, plans are to get a circulation, and that needs at least the trains that are under way.
    """

    def __init__(self, railway: Railway, sharing: str | None = None, constraints: Iterable[Cut] = ()) -> None:
        self.railway, self._sharing = railway, sharing
        self.services = list(railway.pool())
        self.index = {service: i for i, service in enumerate(self.services)}
        self.of_line: dict[str, list[int]] = defaultdict(list)
        for i, service in enumerate(self.services):
            self.of_line[service.line].append(i)
        self.projects = {line.id for line in railway.lines.values() if isinstance(line, ProjectLine)}
        self.unit_limits = list(self._fleet())
        self.rules = [
            *self._mandatory_lines(),
            *self._line_rules(),
            *self._section_limits(),
            *self.unit_limits,
            *self._minimum_service(),
            *self._budgets(),
            *map(self.cut_rule, constraints),
        ]

    def seats(self, service: Service) -> float:
        """Seats per period in each direction."""
        return self.railway.seats(service.composition) * service.frequency

    def permits(self, plan: Plan) -> bool:
        """Whether a plan keeps all the rules."""
        chosen = [self.index[service] for service in plan]
        return all(rule.holds(chosen) for rule in self.rules)

    def weigh(self, weight: Callable[[Service], float]) -> dict[int, float]:
        """The weights of a rule, without the zeros."""
        return {i: value for i, service in enumerate(self.services) if (value := weight(service))}

    def cut_rule(self, cut: Cut) -> Rule:
        """A cut as a row over the services, with positive weights if it can be."""
        weights = self.weigh(lambda service: cut.weights.get(service, 0))
        if max(weights.values(), default=0) < 0:
            return Rule(cut.meaning, {i: -weight for i, weight in weights.items()}, lower=-cut.most)
        return Rule(cut.meaning, weights, upper=cut.most)

    def ban_rule(self, ban: Ban, match: tuple[str, ...]) -> Rule:
        """The no-good cut for one way of filling a ban's roles."""
        weights = {
            i: 1.0
            for line, role in zip(match, ban.roles, strict=True)
            for i in self.of_line[line]
            if self.services[i][:2] in role
        }
        roles = {line: role for line, role in zip(match, ban.roles, strict=True) if line not in self.projects}
        meaning = f"{' and '.join(roles)} {'have no timetable together' if len(roles) > 1 else 'has no timetable'}"
        frequencies = {line: tuple(sorted({f for x, f in role if x == line})) for line, role in roles.items()}
        if any(own != self.railway.lines[line].frequencies for line, own in frequencies.items()):
            meaning += f" at frequency {' and '.join('/'.join(map(str, own)) for own in frequencies.values())}"
        if ban.unless:
            meaning += f" without {' or '.join(project for project, _ in sorted(ban.unless))}"
        weights |= {i: -1.0 for project, _ in sorted(ban.unless) for i in self.of_line[project]}
        return Rule(meaning, weights, upper=len(match) - 1)

    def ban_rules(self, ban: Ban) -> list[Rule]:
        """The cuts of a ban, or the first few hundred. A planner adds any other when a plan breaks it."""
        fillers = [sorted({line for line, _ in role}) for role in ban.roles]
        matches = (match for match in islice(product(*fillers), 20 * MOST_MATCHES) if len(set(match)) == len(match))
        rules = {frozenset(rule.weights): rule for match in matches for rule in [self.ban_rule(ban, match)]}
        return list(rules.values())[:MOST_MATCHES]

    def _running(self, line: str, sign: float = 1) -> dict[int, float]:
        return dict.fromkeys(self.of_line[line], sign)

    def _mandatory_lines(self) -> Iterator[Rule]:
        for line in self.railway.lines.values():
            if line.mandatory:
                yield Rule(f"{line.id} is mandatory", self._running(line.id), lower=1)

    def _line_rules(self) -> Iterator[Rule]:
        for rule in self.railway.requirements.of_kind(LineRule):
            excludes = rule.rule == "excludes"
            weights = self._running(rule.line) | self._running(rule.other, 1 if excludes else -1)
            yield Rule(f"{rule.line} {rule.rule} {rule.other}", weights, upper=int(excludes))

    def _section_limits(self) -> Iterator[Rule]:
        trains: dict[SectionKey, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for i, (line, frequency, _) in enumerate(self.services):
            for course in courses_of(self.railway, line):
                for leg in course.legs:
                    trains[leg.section][i] += frequency
        settings, seen = self.railway.settings.line_planning, set()
        for key, weights in trains.items():
            section = self.railway.sections[key]
            limit = settings.max_trains_single if section.tracks == 1 else settings.max_trains_double
            limit = limit if section.max_trains is None else section.max_trains
            if limit is not None and (limit, *weights.items()) not in seen:
                seen.add((limit, *weights.items()))
                yield Rule(f"the section {' - '.join(key)} takes at most {limit} trains", dict(weights), upper=limit)

    def _fleet(self) -> Iterator[Rule]:
        railway, rule, sharing = self.railway, self.railway.settings.line_planning.fleet, self._sharing
        if sharing is None or rule != "circulation":
            yield from self._unit_limits(lambda service: trainsets(railway, service))
        if sharing is not None and rule != "round-trip":
            yield from self._unit_limits(lambda service: float(least_trains(railway, service, sharing)))

    def _unit_limits(self, trains: Callable[[Service], float]) -> Iterator[Rule]:
        needs: dict[str, dict[int, float]] = defaultdict(dict)
        for i, service in enumerate(self.services):
            for unit, count in self.railway.compositions[service.composition].units if service.composition else ():
                needs[unit][i] = count * trains(service)
        for unit, available in self.railway.units.items():
            words = f'only 1 unit of "{unit}" is' if available == 1 else f'only {available} units of "{unit}" are'
            yield Rule(f"{words} available", needs[unit], upper=available)

    def _minimum_service(self) -> Iterator[Rule]:
        for station in self.railway.stations.values():
            if station.min_service:
                lines = {x.id for x in self.railway.lines.values() if (station.id, True) in x.route}
                weights = {i: s.frequency for i, s in enumerate(self.services) if s.line in lines and self.seats(s)}
                yield Rule(f"{station.label} needs a service of {station.min_service}", weights, station.min_service)

    def _budgets(self) -> Iterator[Rule]:
        railway, settings = self.railway, self.railway.settings.line_planning

        def train_km(service: Service) -> float:
            legs = (leg for course in courses_of(railway, service.line) for leg in course.legs)
            return service.frequency * sum(railway.sections[leg.section].length_km for leg in legs)

        def cost(service: Service) -> float:
            per_km = railway.compositions[service.composition].cost_per_km if service.composition else 0
            return service.frequency * railway.lines[service.line].cost + per_km * train_km(service)

        if (most := settings.max_train_km) is not None:
            yield Rule(f"the budget is {most:g} train-kilometres", self.weigh(train_km), upper=most)
        if (most := settings.max_cost) is not None:
            yield Rule(f"the budget for cost is {most:g}", self.weigh(cost), upper=most)
