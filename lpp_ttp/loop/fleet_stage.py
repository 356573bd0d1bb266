"""Makes a plan's timetable fit the fleet, with other compositions or other times, or proves that none does."""

import logging
import math
from collections import Counter, defaultdict

from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.circulation.shortage import KnownNeeds, ShortageProver
from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.stages import Rejection, Solution
from lpp_ttp.model import Plan, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.routes.round_trips import busy_trains, units_of
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import Timetabler

logger = logging.getLogger(__name__)
ROUNDS_PER_EFFORT, PATIENCE_PER_EFFORT = 20, 2
"""Of the annealing, which finds most timetables that fit. The engine is left with the proofs."""
EVENTS_PER_EFFORT = 100
"""The engine rarely decides a whole plan with more events than this, and takes long to be told of it."""
CAUTION = 0.6
"""The share of a shortage that a guess asks the next plan to save. Asking for all of it thins a plan too far."""


class FleetStage:
    """The last test of a whole solve: the vehicles of the best circulation must be there, unit by unit."""

    def __init__(self, timetabler: Timetabler, evaluator: PlanEvaluator, options: LoopOptions) -> None:
        self._timetabler, self._evaluator, self._options = timetabler, evaluator, options
        self._railway, self._known = timetabler.railway, KnownNeeds()

    def judge(self, solution: Solution, effort: float, deadline: Deadline) -> Solution | Rejection:
        """The solution may come back with other compositions, which seat the same passengers, and other times."""
        if not any(units_of(self._railway, service.composition) for service in solution.candidate.plan):
            return solution
        network = build_network(self._railway, solution.candidate.plan)
        schedule = to_schedule(network, solution.timetable or ())
        candidate, lacking = self.best_compositions(solution.candidate, network, schedule)
        # What a pool needs alone is quick to prove, and spares the annealing a hopeless plan.
        if lacking and (proved := self._prover(solution, network, schedule).by_pools(self._known, effort, deadline)):
            return Rejection((proved,))
        annealed: list[Plan] = []
        while lacking and candidate.plan not in annealed and not deadline.expired:
            annealed.append(candidate.plan)
            schedule = self._anneal(candidate.plan, network, schedule, effort, deadline)
            self._timetabler.start_from(network, schedule)
            candidate, lacking = self.best_compositions(candidate, network, schedule)
            logger.debug("Units lacking after annealing: %s.", lacking or "none")
        if lacking:
            guesses = tuple(self._thinner(candidate.plan, network, schedule, *short) for short in lacking.items())
            candidate, small = solution.candidate, len(network.events) <= effort * EVENTS_PER_EFFORT
            found = self._prover(solution, network, schedule).as_a_whole(effort, deadline) if small else None
            if not isinstance(found, Schedule):
                return Rejection((found,) if found else (), guesses=guesses)
            schedule = found
        return Solution(candidate, to_timetable(network, schedule), candidate.hours)

    def best_compositions(
        self, candidate: Candidate, network: EventNetwork, schedule: Schedule
    ) -> tuple[Candidate, dict[str, int]]:
        """Change one composition at a time while that eases the shortage. Also gives the units that still lack."""

        def shortage(plan: Plan) -> float:
            fleet = Fleet(self._railway, plan, network, self._options.sharing)
            return fleet.shortage(fleet.vehicles(schedule.times))

        plan, least = candidate.plan, shortage(candidate.plan)
        spare = self._evaluator.with_enough_seats(plan) if least else []
        while least:
            changed = (tuple(new if new.line == own.line else own for own in plan) for new in spare if new not in plan)
            best = min(((shortage(p), p) for p in changed if self._evaluator.pool.permits(p)), default=(least, plan))
            if best[0] >= least:
                break
            least, plan = best
        fleet = Fleet(self._railway, plan, network, self._options.sharing)
        hours = candidate.hours if plan == candidate.plan else self._evaluator.assign(plan).hours
        return Candidate(hours, plan), fleet.lacking(fleet.vehicles(schedule.times))

    def _anneal(
        self, plan: Plan, network: EventNetwork, schedule: Schedule, effort: float, deadline: Deadline
    ) -> Schedule:
        from lpp_ttp.traveltime.local_search.annealing import SearchOptions  # numba is slow to compile
        from lpp_ttp.traveltime.objective import optimise

        seed, threads, sharing = self._options.seed, self._options.threads, self._options.sharing
        rounds, patience = math.ceil(effort * ROUNDS_PER_EFFORT), effort * PATIENCE_PER_EFFORT
        until_it_fits = SearchOptions(seed, threads, gap=1, rounds=rounds, patience=patience)
        return optimise(self._railway, plan, network, schedule, deadline, until_it_fits, sharing)

    def _prover(self, solution: Solution, network: EventNetwork, schedule: Schedule) -> ShortageProver:
        plan, sharing = solution.candidate.plan, self._options.sharing
        return ShortageProver(self._railway, plan, network, schedule, sharing, self._timetabler.new_engine)

    def _thinner(self, plan: Plan, network: EventNetwork, schedule: Schedule, unit: str, lacking: int) -> Cut:
        """A guess at what fits. A service takes units for its own round trips, and for the waits that it causes.

        Those waits are the ones in this schedule, shared out among the trains that pass where they are.
        """
        railway, times = self._railway, schedule.times
        counts = {service.line: units_of(railway, service.composition).get(unit, 0) for service in plan}
        waiting, passing = defaultdict[str, float](float), Counter[str]()
        for train in network.trains:
            for point, left, leaves in zip(
                train.course.points[1:], train.departures, train.departures[1:], strict=False
            ):
                lost = times[leaves] - times[left] - network.span(left, leaves)[0]
                waiting[point.station] += counts[train.line] * train.repeats * lost / network.period
                passing[point.station] += train.repeats

        def weight(service: Service) -> float:
            stations = (point.station for course in courses_of(railway, service.line) for point in course.points[1:])
            caused = service.frequency * sum(waiting[s] / passing[s] for s in stations if passing[s])
            return caused + units_of(railway, service.composition).get(unit, 0) * math.ceil(
                busy_trains(railway, service)
            )

        weights = {service: own for service in railway.pool() if (own := weight(service))}
        most = sum(weights.get(service, 0) for service in plan) - CAUTION * lacking
        return Cut(f'trips and waits take at most {most:.1f} units of "{unit}"', weights, most, proved=False)
