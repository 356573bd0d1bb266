"""The loop with projects in its master: first with nothing built, and then within the budget."""

import logging
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.lineplanning.evaluation import Candidate
from lpp_ttp.lineplanning.integer import OutOfTimeError, choose
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import finite, graded
from lpp_ttp.loop.search import Loop, evaluator_for
from lpp_ttp.loop.stages import Rejection, Solution, Stage
from lpp_ttp.model import Answer, Ban, Conflict, Plan
from lpp_ttp.model.bans import Cut
from lpp_ttp.remedies.edits import origins
from lpp_ttp.remedies.investment.bottlenecks import Bottleneck
from lpp_ttp.remedies.investment.master import budget_cut, service_of, split, with_projects
from lpp_ttp.remedies.investment.projects import Builder, Built, Project, cost_of
from lpp_ttp.remedies.investment.stage import ProjectStage
from lpp_ttp.routes.corridors import describe
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict

logger = logging.getLogger(__name__)
NOTHING_BUILT, CHOOSING = 0.25, 0.95
"""Shares of the time: for the study as it is, and then for the search, which leaves some to make its choice cheaper."""
WIDEST_FIRST_GAP = 0.005
"""The study as it is gets solved this well at least, or its gap would count as a merit of the projects."""


class Choice(NamedTuple):
    """The projects to `build`, the `study` with them built, and its `answer`, whose bound holds for every choice."""

    built: Built
    study: Study
    answer: Answer
    without: Answer
    needed_for: dict[Project, list[str]]
    bottlenecks: list[Bottleneck]
    iterations: int


def choose_projects(
    study: Study,
    projects: Sequence[Project],
    money: float,
    options: LoopOptions,
    deadline: Deadline,
    start: Answer | None,
) -> Choice:
    """With the option `fleet`, time is left for the optimisers."""
    with closing(_ProjectLoop(study, [p for p in projects if p.cost <= money], money, options, deadline)) as loop:
        return loop.choose(options, deadline, start)


def _bounded(answer: Answer, bound: float | None) -> Answer:
    if bound is None or answer.status == "infeasible":
        return answer
    return replace(answer, bound_hours=max(answer.bound_hours or 0, bound))


class _ProjectLoop(Loop):
    def __init__(
        self, study: Study, projects: list[Project], money: float, options: LoopOptions, deadline: Deadline
    ) -> None:
        self._projects, self._money, self._build = projects, money, Builder(study)
        self._stage = ProjectStage(self._build, projects, money, options)
        railway, limits = with_projects(study, projects)
        evaluator = evaluator_for(railway, replace(options, constraints=(*options.constraints, *limits)))
        super().__init__(study, replace(options, gap=min(options.gap, WIDEST_FIRST_GAP)), deadline, evaluator=evaluator)

    def choose(self, options: LoopOptions, deadline: Deadline, start: Answer | None) -> Choice:
        state, share = self.state, budget.LOOP if options.fleet else 1
        progress.step("With nothing built", 1, 2)
        nothing = Cut("nothing is built", dict.fromkeys(map(service_of, self._projects), 1), 0, proved=True)
        self.restrict(nothing, deadline.share(NOTHING_BUILT * share))
        without = self.search(start)
        progress.step("Choosing projects", 2, 2)
        self.options = options
        self.restrict(budget_cut(self._projects, self._money), deadline.share(CHOOSING), share)
        state.restart(options)
        answer = self.search()
        self._make_cheaper(deadline.share(share))
        built, study, answer = self._of(state.incumbent, answer)
        needed_for = {project: list(dict.fromkeys(self._needs(project))) for project in built}
        if built and without.status in ("feasible", "unknown") and not deadline.expired:
            self.restrict(nothing, deadline.share(NOTHING_BUILT if options.fleet else 1))
            bound, without = without.bound_hours, self.search()
            without = _bounded(without, bound)
        plain = (solution for solution in state.accepted if not split(solution.candidate.plan, self._projects)[1])
        best = min(plain, key=lambda solution: solution.value, default=None)
        without = self._of(best, _bounded(without, answer.bound_hours))[2]
        if best and best.value <= (answer.passenger_hours or 0):
            built, study, answer = self._of(best, answer)
        return Choice(built, study, answer, without, needed_for, self._stage.bottlenecks, len(state.iterations))

    def _of(self, solution: Solution | None, answer: Answer) -> tuple[Built, Study, Answer]:
        """A solution as an answer of the study with its projects built."""
        plan, built = split(solution.candidate.plan if solution else (), self._projects)
        study = self._build(built)
        assert study
        given, conflicts = origins(self.railway, study), []
        for bottleneck in self._stage.bottlenecks:
            if bottleneck.stands(built) and bottleneck.conflict.sections:
                sections = tuple(key for key in study.sections if given[key] in bottleneck.conflict.sections)
                conflicts.append(replace(bottleneck.conflict, sections=sections, where=describe(study, sections)))
        answer = replace(answer, conflicts=tuple(dict.fromkeys(conflicts)), iterations=())
        if solution is None:
            return built, study, answer
        status, bound = graded(solution.value, finite(answer.bound_hours), self.options.gap)
        found = replace(answer, status=status, plan=plan, timetable=solution.timetable, reasons=())
        return built, study, replace(found, passenger_hours=solution.value, bound_hours=bound)

    def _needs(self, project: Project) -> Iterator[str]:
        """What the best plan would break without one of its projects."""
        assert self.state.incumbent
        plan, pool = [s for s in self.state.incumbent.candidate.plan if s != service_of(project)], self.evaluator.pool
        running = {service.line: service.frequency for service in plan}
        for conflict, ban, despite, unless in self._stage.bottlenecks:
            if match := Bottleneck(conflict, ban, despite, unless).lapsing_ban.match(running.items()):
                lines = tuple((line, running[line]) for line in match[: len(ban.roles)])
                yield f"{replace(conflict, lines=lines)} would have no timetable"
        for rule in pool.rules:
            if rule.weights.get(pool.index[service_of(project)], 0) < 0 and not rule.holds(
                map(pool.index.__getitem__, plan)
            ):
                yield rule.meaning

    def _cheapest(self, candidate: Candidate, bans: Sequence[Ban | Cut], rules: Sequence[Rule]) -> Candidate:
        """The candidate's lines with the cheapest projects that are not known to fail them."""
        pool, (plan, _) = self.evaluator.pool, split(candidate.plan, self._projects)
        lines = dict.fromkeys((pool.index[service] for service in plan), 0.0)
        most = max((project.cost for project in self._projects), default=0) or 1
        costs = lines | {pool.index[service_of(p)]: 1000 * p.cost / most + 1e-3 for p in self._projects}
        rules, anything = [*rules, Rule("", dict.fromkeys(lines, 1), len(lines))], [pool.services[i][:2] for i in costs]
        for ban in bans:
            if isinstance(ban, Ban) and (match := replace(ban, unless=frozenset()).match(anything)) is not None:
                rules.append(pool.ban_rule(ban, match))
        with suppress(OutOfTimeError):
            if (chosen := choose(pool, rules, costs, self.deadline)) is not None:
                return candidate._replace(plan=tuple(pool.services[i] for i in chosen))
        return candidate

    def _make_cheaper(self, deadline: Deadline) -> None:
        """The best plan may have got its projects before it was known that cheaper ones would do."""
        state, self.deadline, self._stage.to_beat = self.state, deadline, math.inf

        def price(plan: Plan) -> tuple[float, int]:
            built = split(plan, self._projects)[1]
            return cost_of(built), len(built)

        while (best := state.incumbent) and not deadline.expired:
            pool = self.evaluator.pool  # its rules may cut off the best plan itself, as no better than the best
            rules = [rule for rule in pool.rules if rule.holds(pool.index[s] for s in best.candidate.plan)]
            cheaper = self._cheapest(best.candidate, state.proved, rules)
            if price(cheaper.plan) >= price(best.candidate.plan):
                return
            verdict = self._stage.judge(Solution(cheaper), self._effort, deadline)
            if isinstance(verdict, Solution) and verdict.value <= best.value * (1 + 1e-9):
                state.accept(verdict)
            elif isinstance(verdict, Solution) or not verdict.conflicts:
                return
            for found in verdict.conflicts if isinstance(verdict, Rejection) else ():
                self._add_conflict(found)

    def _make_stages(self) -> list[Stage]:
        return [self._stage]

    def _mandatory_clashes(self) -> tuple[Conflict, ...]:
        """A project may end them."""
        return ()

    def _take_up(self, start: Answer) -> None:
        self._try_part(start.plan or (), start.timetable or ())

    def _try(self, candidate: Candidate, thread: ThreadPoolExecutor, planning_s: float) -> None:
        self._stage.to_beat = self.state.to_beat
        candidate = self._cheapest(candidate, self.state.imposed, self.evaluator.pool.rules)
        logger.debug("Trying the projects: %s", sorted(p.id for p in split(candidate.plan, self._projects)[1]))
        super()._try(candidate, thread, planning_s)

    def _add_conflict(self, found: ProvedConflict) -> None:
        if found.conflict.lines:
            self.state.conflicts.append(found.conflict)
        for ban in found.bans:
            self.state.prove(ban)

    def _minimise_conflicts(self, thread: ThreadPoolExecutor) -> None:
        """The stage does that where it pays, since only it knows the railway that a conflict was found on."""
