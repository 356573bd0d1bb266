"""Judges a plan on the railway that its projects make, and says for which other projects the verdict holds."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.search import evaluator_for, stages_for
from lpp_ttp.loop.stages import Rejection, Solution, Stage, judge
from lpp_ttp.model import Ban, Conflict, Plan
from lpp_ttp.model.bans import Cut
from lpp_ttp.remedies.investment.bottlenecks import Bottleneck, BottleneckFinder
from lpp_ttp.remedies.investment.master import only_while, split
from lpp_ttp.remedies.investment.projects import Builder, Built, Project
from lpp_ttp.routes.corridors import corridors
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.search import Timetabler

KEPT_RAILWAYS = 4


class _Judges(NamedTuple):
    timetabler: Timetabler
    evaluator: PlanEvaluator
    stages: list[Stage]


class ProjectStage:
    """The value of a solution is its passenger hours with the projects built. It must be below `to_beat`.

    A rejection for another reason than a conflict comes as a conflict without lines.
    """

    def __init__(self, builder: Builder, projects: Sequence[Project], budget: float, options: LoopOptions) -> None:
        self._build, self._projects, self._options = builder, frozenset(projects), options
        self._finder = BottleneckFinder(builder, projects, budget, options)
        self._judges: Callable[[Built], _Judges | None] = lru_cache(KEPT_RAILWAYS)(self._new_judges)
        self._last: tuple[Built, Timetabler] | None = None
        self.bottlenecks: list[Bottleneck] = []
        self.to_beat = math.inf

    def _new_judges(self, built: Built) -> _Judges | None:
        if (study := self._build(built)) is None:
            return None
        timetabler = Timetabler(study, self._options.engine, self._options.seed)
        evaluator = evaluator_for(study, self._options)
        return _Judges(timetabler, evaluator, stages_for(timetabler, evaluator, self._options))

    def judge(self, solution: Solution, effort: float, deadline: Deadline) -> Solution | Rejection:
        """The plan of a solution holds the services of its projects too."""
        plan, built = split(solution.candidate.plan, self._projects)
        if (judges := self._judges(built)) is None:
            return _ruled_out(only_while(Ban((), proved=True), built, self._projects - built))
        hours = solution.candidate.hours
        if loops := [project for project in built if project.slows_trains]:
            hours = judges.evaluator.assign(plan).hours
            if cut := _broken_rule(judges.evaluator, plan) or self._too_slow(judges.evaluator, plan, hours):
                return _ruled_out(only_while(cut, loops, ()))
        self._hand_over_times(built, judges.timetabler)
        verdict = judge(judges.stages, Solution(Candidate(hours, plan), solution.timetable), effort, deadline)
        if isinstance(verdict, Solution):
            chosen = (*verdict.candidate.plan, *(service for service in solution.candidate.plan if service not in plan))
            return verdict._replace(candidate=solution.candidate._replace(plan=chosen))
        conflicts = (self._lapsing(found, built, judges.timetabler, effort, deadline) for found in verdict.conflicts)
        return verdict._replace(conflicts=tuple(conflicts))

    def _too_slow(self, evaluator: PlanEvaluator, plan: Plan, hours: float) -> Cut | None:
        """The master does not know that loops take time. With them, this plan is no better than the best so far."""
        if hours < self.to_beat * (1 - 1e-9):
            return None
        services, router, frequencies = evaluator.pool.services, evaluator.router, {s.line: s.frequency for s in plan}
        if router.unseated(router.boarding(evaluator.options(frequencies.items()))) >= hours * (1 - 1e-9):
            more = (s for s in services if s.frequency > frequencies.get(s.line, 0) and evaluator.pool.seats(s))
            return Cut("a better plan needs more trains", dict.fromkeys(more, -1), -1, proved=True)
        weights = {service: 1 if service in plan else -1 for service in services}
        return Cut("a better plan is another one", weights, len(plan) - 1, proved=True)

    def _hand_over_times(self, built: Built, timetabler: Timetabler) -> None:
        """Lines keep their last times, unless they pass a project that has come or gone."""
        if self._last and self._last[1] is not timetabler:
            before, times = self._last[0], self._last[1].last_times
            changed, lines = {s for project in before ^ built for s in project.way}, self._build.study.lines
            timetabler.last_times = {
                key: own for key, own in times.items() if changed.isdisjoint(p.station for p in lines[key[0]].route)
            }
        self._last = built, timetabler

    def _lapsing(
        self, found: ProvedConflict, built: Built, timetabler: Timetabler, effort: float, deadline: Deadline
    ) -> ProvedConflict:
        if found.conflict.units:
            despite = [project for project in built if not project.keeps_timetables(timetabler.railway)]
            return found._replace(bans=tuple(only_while(ban, despite, self._projects - built) for ban in found.bans))
        if self._options.ban == "conflicts" and (not found.local or len(corridors(found.conflict.sections)) > 1):
            found = timetabler.analyser.minimise(found, effort, deadline)  # every project of a wide area would be tried
        own = list(self._finder.bottlenecks(found, timetabler.railway, built, effort, deadline))
        self.bottlenecks += own
        return ProvedConflict(own[0].conflict, tuple(bottleneck.lapsing_ban for bottleneck in own))


def _broken_rule(evaluator: PlanEvaluator, plan: Plan) -> Cut | None:
    """Longer round trips can take more units."""
    pool = evaluator.pool
    for rule in pool.unit_limits:
        if not rule.holds(pool.index[service] for service in plan):
            return Cut(rule.meaning, {pool.services[i]: w for i, w in rule.weights.items()}, rule.upper, proved=True)
    return None


def _ruled_out(ban: Ban | Cut) -> Rejection:
    return Rejection((ProvedConflict(Conflict(()), (ban,)),))
