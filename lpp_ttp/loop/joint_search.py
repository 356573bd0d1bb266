"""Chooses among plans by the hours in their optimised timetables, starting from what the loop found."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.lineplanning.evaluation import Candidate
from lpp_ttp.lineplanning.journey_bound import JourneyBound
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.loop.fleet_stage import FleetStage
from lpp_ttp.loop.neighbours import Neighbours, Running
from lpp_ttp.loop.outcome import graded
from lpp_ttp.loop.search import Loop, evaluator_for
from lpp_ttp.loop.stages import Rejection, Solution, TimetableStage
from lpp_ttp.model import Answer, Ban, Plan, Timetable
from lpp_ttp.model.bans import Cut
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import FIRST_EFFORT
from lpp_ttp.traveltime.bound.ascent import raised_bound
from lpp_ttp.traveltime.journeys import Journeys
from lpp_ttp.traveltime.local_search.annealing import HOT, SearchOptions
from lpp_ttp.traveltime.objective import optimise, waiting_aboard

logger = logging.getLogger(__name__)
EVENTS_PER_ROUND, LEAST_ROUNDS = 6, 3
"""The length of the cooling for a new plan."""
TRIAL, TRIAL_TEMPERATURE, CLOSE = 0.1, 0.05, 0.004
"""A neighbour gets this share of that length, at this temperature, and once more while it is this close to the best."""
HOPELESS = 0.01
"""A neighbour that is likely to add this share of the hours is not tried."""
MOST_IN_VAIN = 25


def graded_by_timetable(answer: Answer, hours: float, bound: float, gap: float) -> Answer:
    """The answer with the status that these hours in its timetable earn against a bound on those of all plans."""
    status, reported = graded(hours, bound, gap)
    return replace(answer, status=status, timetable_hours=hours).extended({"objective_bound_hours": reported or 0.0})


class _Timed(NamedTuple):
    hours: float
    candidate: Candidate
    network: EventNetwork
    schedule: Schedule

    @property
    def timetable(self) -> Timetable:
        return to_timetable(self.network, self.schedule)

    @property
    def rank(self) -> tuple[float, int]:
        """Of two that are equal for passengers, the one with fewer trains wins."""
        return round(self.hours, 9), sum(service.frequency for service in self.candidate.plan)


class JointSearch:
    """Goes on from a `loop` that has run, and from its `answer`. `show` gets each better answer."""

    def __init__(self, loop: Loop, answer: Answer, show: Callable[[Answer], None] | None = None) -> None:
        self._railway, self._options = loop.railway, loop.options
        self._answer, self._show, self._timetabler = answer, show, loop.timetabler
        self._bans: list[Ban | Cut] = list(loop.state.proved)
        cuts = (*loop.options.constraints, *(ban for ban in self._bans if isinstance(ban, Cut)))
        self._evaluator = evaluator_for(loop.railway, replace(loop.options, constraints=cuts))  # without the guesses
        self._timetabling = TimetableStage(self._timetabler, self._options)
        self._fleet = FleetStage(self._timetabler, self._evaluator, self._options)
        self._neighbours, self._tried = Neighbours(self._evaluator), set[Running]()
        self._bound, self._earlier = 0.0, loop.state.accepted
        assert loop.state.incumbent and loop.state.incumbent.timetable is not None
        self._best = self._timed(loop.state.incumbent.candidate, loop.state.incumbent.timetable)

    def run(self, start: Answer | None, deadline: Deadline) -> Answer:
        """Never worse than the loop's answer, nor than a `start` that keeps the study's rules."""
        starts = [self._best]
        master = JourneyBound(self._evaluator)
        master.require(self._evaluator.pool.rules)
        master.next_plan(deadline.share(budget.FIRST_BOUND))
        self._bound = master.bound
        self._show_progress()
        if start and (given := self._given(start)) and not math.isclose(given.hours, self._best.hours):
            self._offer(given, deadline)
            starts.append(given)
        hurried = False
        for timed in starts:
            annealed = self._annealed(timed, cooling := deadline.share(budget.NEW_PLAN), length=None)
            hurried |= cooling.remaining < cooling.elapsed / 4
            self._offer(annealed, deadline)
        self._try_earlier_plan(deadline)
        # While the timetable itself would still gain from more time, only a clearly better plan is worth any.
        self._try_neighbours(-CLOSE if hurried else HOPELESS, deadline.share(budget.NEIGHBOURS))
        if not hurried:
            self._list_plans(master, deadline)
        return self.answer()

    def answer(self) -> Answer:
        """The best so far. Its status is that of the hours in the timetable."""
        hours, (plan_hours, plan), *_ = self._best
        found = replace(
            self._answer,
            plan=plan,
            timetable=self._best.timetable,
            passenger_hours=float(plan_hours),
            bound_hours=self._answer.bound_hours and min(self._answer.bound_hours, plan_hours),
        )
        return graded_by_timetable(found, hours, self._bound, self._options.gap)

    def _show_progress(self) -> None:
        progress.stage("Choosing lines and times together", self._best.hours, self._bound, "passenger hours")

    def _over(self, deadline: Deadline) -> bool:
        return deadline.expired or self._bound >= self._best.hours * (1 - self._options.gap)

    def _timed(self, candidate: Candidate, timetable: Timetable) -> _Timed:
        network = build_network(self._railway, candidate.plan)
        schedule = to_schedule(network, timetable)
        return _Timed(
            Journeys(self._railway, candidate.plan, network).hours(schedule.times), candidate, network, schedule
        )

    def _given(self, start: Answer) -> _Timed | None:
        """A plan and timetable from elsewhere, if they keep the rules of this study."""
        plan, pool = start.plan or (), self._evaluator.pool
        if not plan or not start.timetable or not {*plan} <= pool.index.keys() or not pool.permits(plan):
            return None
        solution = Solution(Candidate(self._evaluator.assign(plan).hours, plan), start.timetable)
        if math.isinf(solution.candidate.hours):
            return None
        kept = isinstance(self._timetabling.judge(solution, FIRST_EFFORT, Deadline()), Solution)
        return self._timed(solution.candidate, start.timetable) if kept else None

    def _annealed(
        self, timed: _Timed, deadline: Deadline, length: float | None = 1, temperature: float = HOT
    ) -> _Timed:
        """Without a `length`, it is the very search that a plan chosen by its own hours gets."""
        (_, candidate, network, schedule), options = timed, self._options
        search = SearchOptions(options.seed, options.threads, options.gap)
        if length is not None:
            rounds = max(LEAST_ROUNDS, round(length * len(network.events) / EVENTS_PER_ROUND))
            search = SearchOptions(options.seed + len(self._tried), options.threads, 0, rounds, temperature)
        sharing = options.sharing if options.fleet else None
        schedule = optimise(self._railway, candidate.plan, network, schedule, deadline, search, sharing)
        self._tried.add(frozenset(candidate.running))
        hours = Journeys(self._railway, candidate.plan, network).hours(schedule.times)
        logger.debug("A plan of %.2f h has a timetable of %.2f h.", candidate.hours, hours)
        return _Timed(hours, candidate, network, schedule)

    def _offer(self, timed: _Timed, deadline: Deadline) -> bool:
        """Keep a timetable if it is the best so far, also once it is made to fit the fleet."""
        if timed.rank < self._best.rank and self._lacks_units(timed):
            if not (fitted := self._fitted(timed, deadline)):
                return False
            timed = fitted
        if timed.rank >= self._best.rank:
            return False
        self._best = timed
        self._show_progress()
        if self._show:
            self._show(replace(self.answer(), status="feasible"))
        return True

    def _lacks_units(self, timed: _Timed) -> bool:
        fleet = Fleet(self._railway, timed.candidate.plan, timed.network, self._options.sharing)
        return self._options.fleet and bool(fleet.lacking(fleet.vehicles(timed.schedule.times)))

    def _fitted(self, timed: _Timed, deadline: Deadline) -> _Timed | None:
        verdict = self._fleet.judge(Solution(timed.candidate, timed.timetable), FIRST_EFFORT, deadline)
        if isinstance(verdict, Rejection):
            self._learn(verdict)
            return None
        return self._timed(verdict.candidate, verdict.timetable or ())

    def _learn(self, rejection: Rejection) -> None:
        self._bans += (ban for found in rejection.conflicts for ban in found.bans if ban.proved)

    def _scheduled(self, candidate: Candidate, deadline: Deadline) -> _Timed | None:
        """A timetable that keeps as much of the best one as it can."""
        self._tried.add(frozenset(candidate.running))
        self._timetabler.start_from(self._best.network, self._best.schedule)
        verdict = self._timetabling.judge(Solution(candidate), FIRST_EFFORT, deadline)
        if isinstance(verdict, Rejection):
            self._learn(verdict)
            return None
        return self._timed(candidate, verdict.timetable or ())

    def _waiting(self) -> dict[str, float]:
        return waiting_aboard(self._railway, self._best.candidate.plan, self._best.network, self._best.schedule)

    def _try_earlier_plan(self, deadline: Deadline) -> None:
        """The thinner plans that the loop met on its way force fewer waits."""
        loss = self._neighbours.losses(frozenset(self._best.candidate.running), self._waiting())
        rated = [(loss(plan), own) for own in self._earlier if self._is_new(plan := frozenset(own.candidate.running))]
        least, solution = min(rated, key=lambda entry: entry[0], default=(math.inf, None))
        if solution and least < HOPELESS * self._best.hours and not self._over(deadline):
            timed = self._timed(solution.candidate, solution.timetable or ())
            self._offer(self._annealed(timed, deadline.share(budget.NEW_PLAN)), deadline)

    def _is_new(self, running: Running) -> bool:
        return running not in self._tried and not any(isinstance(b, Ban) and b.match(running) for b in self._bans)

    def _try_neighbours(self, most_loss: float, deadline: Deadline) -> None:
        neighbours, in_vain = self._neighbours, 0
        while not self._over(deadline):
            own = frozenset(self._best.candidate.running)
            for loss, running in neighbours.ranked(own, self._waiting(), self._is_new, deadline.share(budget.RANKING)):
                if loss > most_loss * self._best.hours or in_vain == MOST_IN_VAIN or deadline.expired:
                    return
                candidate = neighbours.with_compositions(running, deadline) if self._is_new(running) else None
                if candidate and self._is_new(frozenset(candidate.running)):
                    logger.debug("Trying %s for %s: %+.1f h.", sorted(running - own), sorted(own - running), loss)
                    in_vain += 1
                    if self._try_neighbour(candidate, deadline):
                        in_vain = 0
                        break
            else:
                return

    def _try_neighbour(self, candidate: Candidate, deadline: Deadline) -> bool:
        if not (timed := self._scheduled(candidate, deadline.share(budget.NEIGHBOUR))):
            return False
        for length in (TRIAL, 2 * TRIAL):
            timed = self._annealed(timed, deadline.share(budget.NEIGHBOUR), length, TRIAL_TEMPERATURE)
            if timed.hours > self._best.hours * (1 + CLOSE):
                return False
        return self._offer(timed, deadline.share(budget.NEIGHBOUR))

    def _list_plans(self, master: JourneyBound, deadline: Deadline) -> None:
        """Try the plans in the order of their bounds. On a small study that leaves none out."""
        pool, known, in_vain = self._evaluator.pool, 0, 0
        tried: list[tuple[float, Plan]] = []
        while not self._over(deadline) and in_vain < 4 * MOST_IN_VAIN:
            for ban in self._bans[known:]:
                master.require(pool.ban_rules(ban) if isinstance(ban, Ban) else [pool.cut_rule(ban)])
            known, plan = len(self._bans), master.next_plan(deadline)
            self._bound = max(self._bound, min([master.bound, *(least for least, _ in tried)]))
            if plan is None or master.bound >= self._best.hours * (1 - self._options.gap):
                break
            best = self._best
            rule, least = self._settle(plan, deadline)
            master.require([rule])
            tried.append((least, plan))
            in_vain = 0 if self._best is not best else in_vain + 1
        self._raise_bound(master.bound, tried, deadline)

    def _raise_bound(self, untried: float, tried: list[tuple[float, Plan]], deadline: Deadline) -> None:
        """Count the forced waits in those plans whose least times hold the bound down."""
        bound, railway = untried, self._railway
        for least, plan in sorted(tried, key=lambda entry: entry[0]):
            enough = min(bound, self._best.hours * (1 - self._options.gap))
            if least < enough and bound > self._bound and not deadline.expired:
                least = raised_bound(railway, plan, build_network(railway, plan), least, enough, deadline)
            bound = min(bound, least)
        self._bound = max(self._bound, bound)

    def _settle(self, plan: Plan, deadline: Deadline) -> tuple[Rule, float]:
        """Try a plan. Gives a rule that excludes it, and a bound on the hours of all that this excludes."""
        railway, pool = self._railway, self._evaluator.pool
        candidate = Candidate(self._evaluator.assign(plan).hours, plan)
        if math.isinf(candidate.hours):
            seats = {service.line: pool.seats(service) for service in plan}
            return Rule("", pool.weigh(lambda s: pool.seats(s) > seats.get(s.line, 0)), lower=1), math.inf
        least = Journeys(railway, plan, build_network(railway, plan)).least_hours()
        promising = least < self._best.hours * (1 - self._options.gap) and not self._ruled_out(candidate)
        timed = self._scheduled(candidate, deadline) if promising else None
        if timed and self._lacks_units(timed):
            timed = self._fitted(timed, deadline)
        if timed:
            self._offer(self._annealed(timed, deadline.share(budget.NEW_PLAN)), deadline)
        if rule := self._ruled_out(candidate):
            return rule, math.inf
        # Passengers in a timetable tell compositions apart only by whether they have seats.
        alike = {(*service[:2], pool.seats(service) > 0) for service in plan}
        weights = pool.weigh(lambda s: 1 if (*s[:2], pool.seats(s) > 0) in alike else -1)
        return Rule("", weights, upper=len(plan) - 1), least

    def _ruled_out(self, candidate: Candidate) -> Rule | None:
        pool = self._evaluator.pool
        for ban in self._bans:
            if isinstance(ban, Cut):
                if sum(ban.weights.get(service, 0) for service in candidate.plan) > ban.most + 1e-9:
                    return pool.cut_rule(ban)
            elif match := ban.match(candidate.running):
                return pool.ban_rule(ban, match)
        return None
