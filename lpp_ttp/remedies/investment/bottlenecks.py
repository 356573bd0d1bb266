"""Finds out which projects cannot end a conflict, so that its ban lapses only for the others.

A conflict is proved with one set of projects. It stands whatever is built outside its area. Each project within is
tried: if the lines clash both with it and without, the ban does not mention it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from typing import NamedTuple

from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Ban, Conflict, Railway, Service
from lpp_ttp.remedies.edits import origins
from lpp_ttp.remedies.investment.master import only_while
from lpp_ttp.remedies.investment.projects import Builder, Built, Project, cost_of
from lpp_ttp.routes.corridors import describe
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.conflicts.areas import Area, Clash
from lpp_ttp.timetabling.conflicts.bans import ban_alike
from lpp_ttp.timetabling.search import Timetabler

MOST_UNSURE = 4
"""Projects that may also take a timetable away are tried in every combination, so a ban does without only a few."""
Roles = tuple[frozenset[tuple[str, int]], ...]


class Bottleneck(NamedTuple):
    """A conflict on the study's own sections. It stands while all of `despite` and none of `unless` is built."""

    conflict: Conflict
    ban: Ban
    despite: Built
    unless: Built

    def stands(self, built: Built) -> bool:
        """Whether it is proved for this set of projects."""
        return self.despite <= built and self.unless.isdisjoint(built)

    @property
    def lapsing_ban(self) -> Ban:
        """The ban for a master that chooses projects."""
        ban = only_while(self.ban, self.despite, self.unless)
        assert isinstance(ban, Ban)
        return ban


class BottleneckFinder:
    """Every step keeps the ban proved. Running out of effort or time only lets it lapse more often."""

    def __init__(self, builder: Builder, projects: Sequence[Project], budget: float, options: LoopOptions) -> None:
        self._study, self._projects, self._budget, self._options = builder.study, projects, budget, options
        self._build = Builder(builder.study.with_rows(demand=[]))

    def bottlenecks(
        self, found: ProvedConflict, railway: Railway, built: Built, effort: float, deadline: Deadline
    ) -> Iterator[Bottleneck]:
        """For a conflict of the `railway` with the projects `built`. Its last ban must have a role for each line."""
        given, ban, lines = origins(self._study, railway), found.bans[-1], dict(found.conflict.lines)
        assert isinstance(ban, Ban)
        area = tuple(dict.fromkeys(given[section] for section in found.conflict.sections))
        conflict = replace(found.conflict, sections=area, where=describe(self._study, area), minimal=False)
        if found.local:
            near = [project for project in self._projects if project.changes(area)]
        else:
            passed = {point.station for line in lines for point in self._study.lines[line].route}
            near = [project for project in self._projects if not passed.isdisjoint(project.way)]
        if not found.local and self._options.ban == "plans":
            yield Bottleneck(conflict, ban, built.intersection(near), frozenset(near) - built)
            return
        # The ban may reach down to lower frequencies, at which fewer projects fail to help.
        lowest = {line: math.gcd(*(f for _, f in role)) for line, role in zip(lines, ban.roles, strict=True)}
        for own in [lines, lowest] if found.local and lowest != lines else [lines]:

            @cache
            def roles(trial: Built, own: dict[str, int] = own) -> Roles | None:
                if found.local:
                    return self._clash_within(area, own, trial, effort, deadline)
                return ban.roles if self._clash_anywhere(own, trial, effort, deadline) else None

            named = replace(conflict, lines=tuple(own.items()))
            if widest := self._widest(named, near, built, roles):
                yield widest
            elif own is lines:
                yield Bottleneck(named, ban, built, frozenset(self._projects) - built)

    def _widest(
        self, conflict: Conflict, near: list[Project], built: Built, roles: Callable[[Built], Roles | None]
    ) -> Bottleneck | None:
        def common_roles(idle: Built) -> Roles | None:
            """Those that clash whichever of the idle projects are built."""
            fixed, unsure = built.intersection(near) - idle, [p for p in near if p in idle - sure]
            if len(unsure) > MOST_UNSURE:
                return None
            cases = []
            for chosen in (some for count in range(len(unsure) + 1) for some in combinations(unsure, count)):
                if cost_of(fixed.union(chosen)) <= self._budget * (1 + 1e-6):
                    cases.append(roles(fixed.union(chosen, idle & sure)))
                    if cases[-1] is None:
                        return None
            return tuple(frozenset.intersection(*role) for role in zip(*cases, strict=True))

        sure = frozenset(project for project in near if project.keeps_timetables(self._study))
        idle = built & sure
        if (kept := common_roles(idle)) is None:
            return None
        # The cheap ones come first, since a ban that only dear projects lift says the most.
        for project in sorted(set(near) - idle, key=lambda project: (project not in built, project.cost, project.id)):
            if wider := common_roles(idle | {project}):
                idle, kept = idle | {project}, wider
        return Bottleneck(
            conflict, Ban(kept, proved=True), built.intersection(near) - idle, frozenset(near) - built - idle
        )

    def _timetabler(self, built: Built, deadline: Deadline) -> Timetabler | None:
        study = None if deadline.expired else self._build(built)
        return Timetabler(study, self._options.engine, self._options.seed) if study else None

    def _clash_within(
        self, area: Area, lines: dict[str, int], built: Built, effort: float, deadline: Deadline
    ) -> Roles | None:
        if (timetabler := self._timetabler(built, deadline)) is None:
            return None
        area = tuple(key for key, given in origins(self._study, timetabler.railway).items() if given in area)
        if timetabler.areas.judge(area, lines, effort, deadline).core is None:
            return None
        return ban_alike(timetabler.railway, Clash(area, lines)).roles

    def _clash_anywhere(self, lines: dict[str, int], built: Built, effort: float, deadline: Deadline) -> bool:
        plan, timetabler = tuple(Service(*line) for line in lines.items()), self._timetabler(built, deadline)
        return bool(timetabler and timetabler.attempt(plan, effort, deadline, "none").conflicts)
