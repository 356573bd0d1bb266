"""Turns an unsatisfiable core into a conflict that a planner can read, and into bans."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.events import build_network
from lpp_ttp.model import Ban, Conflict, LineFrequency, Railway, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.model.railway import with_rules
from lpp_ttp.model.requirements import Dwell, Pin
from lpp_ttp.routes.corridors import corridors, describe
from lpp_ttp.routes.itineraries import RouteGraphError
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.areas import FITS, Area, AreaSolver, Clash, pieces_within
from lpp_ttp.timetabling.conflicts.bans import ban_alike, ban_named
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome, shrink
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

NARROWING_SHARE = 0.3


class ProvedConflict(NamedTuple):
    """With `local`, the track rules within the conflict's sections are enough to prove it."""

    conflict: Conflict
    bans: tuple[Ban | Cut, ...]
    local: bool = False


class ConflictAnalyser:
    """Every step keeps the conflict proved. Running out of effort or time only leaves it larger."""

    def __init__(self, railway: Railway, new_engine: Callable[[], Engine], areas: AreaSolver) -> None:
        self._railway, self._new_engine, self.areas = railway, new_engine, areas
        self.fitting: list[frozenset[LineFrequency]] = []

    def find(self, area: Area, lines: Mapping[str, int], effort: float, deadline: Deadline) -> ProvedConflict | None:
        """A conflict within an area, if the effort shows one."""
        clash = self.areas.find_clash(area, lines, effort, deadline)
        return None if clash is None else self.locate(clash.lines, area, effort, deadline)

    def locate(self, lines: Mapping[str, int], area: Area | None, effort: float, deadline: Deadline) -> ProvedConflict:
        """The place and the widest ban for lines that are proved to clash, within `area` if one is given."""
        if area is None:
            used = {leg.section for line in lines for leg in courses_of(self._railway, line)[0].legs}
            area = tuple(section for section in self._railway.sections if section in used)
            if (found := self.areas.find_clash(area, lines, effort, deadline)) is None:
                return ProvedConflict(
                    self._conflict(lines, self._shared_sections(lines)), (ban_named(self._railway, lines),)
                )
            lines = found.lines
        clash = Clash(area, lines)
        if len(corridors(area)) == 1:  # narrowing a larger area is slow, and is left to `minimise`
            clash = self.areas.narrow(clash, effort * NARROWING_SHARE, deadline)
        return self._local_conflict(clash, effort, deadline)

    def _local_conflict(self, clash: Clash, effort: float, deadline: Deadline) -> ProvedConflict:
        return ProvedConflict(
            self._conflict(clash.lines, clash.area), (self._widest_ban(clash, effort, deadline),), local=True
        )

    def minimise(self, proved: ProvedConflict, effort: float, deadline: Deadline) -> ProvedConflict:
        """Make a conflict minimal and name its requirements. If it gets smaller, it gains a further ban."""
        lines, bans = dict(proved.conflict.lines), proved.bans
        fewer, minimal = self._fewest(lines, effort, deadline)
        if len(fewer) < len(lines):
            proved = self.locate(fewer, None, effort, deadline)
            bans += proved.bans
        if proved.local and len(corridors(proved.conflict.sections)) > 1:
            clash = Clash(proved.conflict.sections, dict(proved.conflict.lines))
            proved = self._local_conflict(
                self.areas.narrow(clash, effort * NARROWING_SHARE, deadline), effort, deadline
            )
            bans += proved.bans
        conflict = proved.conflict
        area = conflict.sections if proved.local else None
        needed = self._needed_requirements(dict(conflict.lines), area, effort, deadline)
        minimised = replace(conflict, requirements=needed, minimal=minimal)
        return ProvedConflict(minimised, bans, proved.local)

    def _conflict(self, lines: Mapping[str, int], sections: Area) -> Conflict:
        return Conflict(tuple(lines.items()), sections, describe(self._railway, sections))

    def _formula(self, railway: Railway, lines: Mapping[str, int]) -> Formula:
        return Formula(Problem(build_network(railway, [Service(*line) for line in lines.items()])), self._new_engine())

    def _fewest(self, lines: Mapping[str, int], effort: float, deadline: Deadline) -> tuple[dict[str, int], bool]:
        """Minimal within a corridor is not enough: fewer of the lines may clash somewhere else."""
        formulas: list[Formula] = []

        def solve(some: list[str]) -> Outcome:
            subset = frozenset((line, lines[line]) for line in some)
            if any(subset <= fitting for fitting in self.fitting):
                return FITS
            if deadline.expired:
                return Outcome()
            formulas[:] = formulas or [self._formula(self._railway, lines)]
            outcome = formulas[0].solve(effort, deadline, some)
            if outcome.schedule:
                self.fitting.append(subset)
            return outcome

        kept, minimal = shrink(solve, list(lines))
        return {line: lines[line] for line in kept}, minimal

    def _widest_ban(self, clash: Clash, effort: float, deadline: Deadline) -> Ban:
        lines = dict(clash.lines)
        for line, frequency in clash.lines.items():
            for lower in (f for f in range(1, frequency) if frequency % f == 0):
                if self.areas.judge(clash.area, lines | {line: lower}, effort, deadline).core is not None:
                    lines[line] = lower
                    break
        return ban_alike(self._railway, Clash(clash.area, lines))

    def _shared_sections(self, lines: Mapping[str, int]) -> Area:
        routes = [{leg.section for leg in courses_of(self._railway, line)[0].legs} for line in lines]
        shared = tuple(s for s in self._railway.sections if sum(s in route for route in routes) > 1)
        return shared or tuple(s for s in self._railway.sections if any(s in route for route in routes))

    def _needed_requirements(
        self, lines: Mapping[str, int], area: Area | None, effort: float, deadline: Deadline
    ) -> tuple[str, ...]:
        """Lift the requirements one by one, and keep those without which the lines are not proved to clash."""

        def still_clash(railway: Railway, lifted: Railway) -> bool:
            try:
                for line in lines:
                    courses_of(lifted, line)
            except RouteGraphError:  # such as a long dwell, without which the moves at a station have no time
                return False
            if area is None:
                return not deadline.expired and self._formula(lifted, lines).solve(effort, deadline).core is not None
            if all(pieces_within(railway, line, area) == pieces_within(lifted, line, area) for line in lines):
                return True
            return AreaSolver(lifted, self._new_engine).judge(area, lines, effort, deadline).core is not None

        railway, needed = self._railway, []
        for name, lift in requirements_on(self._railway, frozenset(lines)):
            if still_clash(railway, lifted := lift(railway)):
                railway = lifted
            else:
                needed.append(name)
        return tuple(needed)


def requirements_on(railway: Railway, lines: frozenset[str]) -> Iterator[tuple[str, Callable[[Railway], Railway]]]:
    """The name of each requirement on these lines, with a function that takes it out of a railway."""

    def without(name: str) -> Callable[[Railway], Railway]:
        return lambda r: replace(r, requirements=r.requirements.without(name))

    def with_sidings(station: str) -> Callable[[Railway], Railway]:
        return lambda r: replace(r, stations={**r.stations, station: replace(r.stations[station], sidings=True)})

    requirements = railway.requirements
    stops = {point.station for line in lines for point in railway.lines[line].route[1:-1] if point.stop}
    names = [d.name for d in requirements.of_kind(Dwell) if d.line in lines or (not d.line and d.station in stops)]
    names += [pin.name for pin in requirements.of_kind(Pin) if pin.line in lines]
    names += [requirement.name for requirement in requirements.timing(lines)]
    yield from ((name, without(name)) for name in dict.fromkeys(names))
    termini = {c.points[-1].station for line in lines for c in courses_of(railway, line) if c.points[-1].turns}
    for station in sorted(termini):
        yield f"the turn without sidings at {railway.stations[station].label}", with_sidings(station)
    if railway.settings.rules.symmetry_minute is not None:
        yield "the symmetry", lambda r: with_rules(r, symmetry_minute=None)
    if railway.settings.rules.throats == "apart":
        yield "the paths that cross at stations", lambda r: with_rules(r, throats="free")
