"""Carries the times of a timetable into another event network, with as few broken rules as can be found."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.events import to_timetable
from lpp_ttp.events.network import EventNetwork, Schedule, Train
from lpp_ttp.model import Fault, InputError
from lpp_ttp.model.timetable import Passage, Run, Timetable
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import Engine
from lpp_ttp.timetabling.transfer.soft_formula import Ranges, SoftFormula, SoftSolution
from lpp_ttp.timetabling.transfer.soft_rules import GLANCE, CoreRelaxation, Reply

EFFORT, NEARBY_EFFORT = 5.0, 0.2


class Transfer(NamedTuple):
    """No solution: the time ran out, or the `stuck` lines are proved to have no runs at these times at all.

    Bounds come first, so `least` is proved for the rules broken by any solution with the fewest broken bounds.
    """

    solution: SoftSolution | None
    least: int = 0
    stuck: tuple[str, ...] = ()


def runs_of(network: EventNetwork, timetable: Timetable) -> Iterator[tuple[Train, int, Run]]:
    """Each run, with the train that stands for it and its repetition there. The network may have further lines."""
    runs = {(run.line, run.direction, run.number): run for run in timetable}
    for train in (train for train in network.trains if (train.line, train.direction, train.number) in runs):
        yield from ((train, n, runs[train.line, train.direction, train.number + n]) for n in range(train.repeats))


def ranges_of(network: EventNetwork, timetable: Timetable, tolerance_s: int) -> Ranges:
    """The steps within the tolerance of each arrival and departure. One event may stand for several runs."""
    ranges, step = dict[int, tuple[int, int]](), network.step_s
    for train, repetition, run in runs_of(network, timetable):
        lag = repetition * network.period // train.repeats
        for call, *events in zip(run.calls, train.arrivals, train.departures, strict=True):
            for event, time_s in zip(events, (call.arrival_s, call.departure_s), strict=True):
                own = -((tolerance_s - time_s) // step) - lag, (time_s + tolerance_s) // step - lag
                earliest, latest = ranges.get(event, own)
                ranges[event] = earliest, latest = max(earliest, own[0]), min(latest, own[1])
                if earliest > latest:
                    cause = f"{run} is off the study's step of {step} s at {call.station}."
                    if own[0] <= own[1]:
                        why = "is not evenly spaced from run 0" if repetition else "arrives and leaves at two times"
                        cause = f"{run} {why} at {call.station}."
                    remedy = "Give the step and spacing tolerance that it was made with, or a larger tolerance."
                    raise InputError(Fault("the timetable", cause, remedy))
    return ranges


def transfer(
    network: EventNetwork, timetable: Timetable, ranges: Ranges, engine: Engine, deadline: Deadline
) -> Transfer:
    """First the fewest broken bounds, then the fewest conflicts. Among equals, times and tracks tend to stay."""
    return _TransferSearch(network, timetable, ranges, engine, deadline).run()


class _TransferSearch:
    def __init__(
        self, network: EventNetwork, timetable: Timetable, ranges: Ranges, engine: Engine, deadline: Deadline
    ) -> None:
        self.network, self.timetable, self.engine, self.deadline = network, timetable, engine, deadline
        self.given = {event: (low + high) // 2 for event, (low, high) in ranges.items()}
        self.movable = [event for event, (low, high) in ranges.items() if low < high]
        self.formula = SoftFormula(network, ranges, self.given, engine)
        self.best = list[SoftSolution]()

    def _ask(self, assumptions: Sequence[int], effort: float) -> Reply:
        solvable = self.engine.solve(assumptions, effort, self.deadline)
        return Reply(solvable, self.engine.core() if solvable is False else ())

    def _take(self, even_if_equal: bool = False) -> SoftSolution:
        solution = self.formula.solution()
        if (
            not self.best
            or _size(solution) < _size(self.best[0])
            or (even_if_equal and _size(solution) == _size(self.best[0]))
        ):
            self.best = [solution]
        return solution

    def _commit(self, literals: Sequence[int]) -> None:
        for literal in literals:
            self.engine.add_clause([literal])

    def run(self) -> Transfer:
        formula = self.formula
        reply = self._ask(list(formula.flags.values()), float("inf"))
        if not reply.solvable:
            return Transfer(None, stuck=tuple(line for line, flag in formula.flags.items() if flag in reply.core))
        self._take()
        self._commit(list(formula.flags.values()))
        bounds = self._minimise(list(formula.bounds), lambda solution: solution.bounds)
        exact = bounds.bound == len(self.best[0].bounds)
        self._commit(bounds.assumptions if exact else [f for f in formula.bounds if f not in self.best[0].bounds])
        conflicts = self._minimise(formula.conflicts, lambda solution: solution.conflicts)
        if conflicts.bound < len(self.best[0].conflicts):
            progress.stage("Choosing tracks and routes", len(self.best[0].conflicts), conflicts.bound, "clashes")
            self._mend(conflicts.bound)
        self._keep_what_can_stay()
        return Transfer(self.best[0], bounds.bound + conflicts.bound * exact)

    def _minimise(self, rules: list[int], broken: Callable[[SoftSolution], Collection[int]]) -> CoreRelaxation:
        """Moving no time comes first, so that a tolerance never makes things worse."""
        if self.movable:
            self._relax(rules, broken, [self.formula.at_time(e, self.given[e]) for e in self.movable], EFFORT)
        return self._relax(rules, broken, [], EFFORT)

    def _relax(
        self, rules: list[int], broken: Callable[[SoftSolution], Collection[int]], given: list[int], effort: float
    ) -> CoreRelaxation:
        relaxation = CoreRelaxation(self.engine, self._ask, rules, given)
        while relaxation.bound < len(broken(self.best[0])) and relaxation.advance(effort):
            if len(broken(self._take())) == relaxation.bound:
                break
        return relaxation

    def _mend(self, least: int) -> None:
        """Try to be rid of each conflict in turn, while all that are avoided stay so."""
        for flag in list(self.best[0].conflicts):
            while flag in self.best[0].conflicts and len(self.best[0].conflicts) > least:
                if not self._ask([flag, *self._avoided()], NEARBY_EFFORT).solvable:
                    break
                self._take()

    def _avoided(self) -> list[int]:
        return [flag for flag in self.formula.conflicts if flag not in self.best[0].conflicts]

    def _keep_what_can_stay(self) -> None:
        """Wishes go, one of each core, until the rest can be granted with no further rule broken."""
        wishes = dict.fromkeys(self._wishes())
        bounds = [flag for flag in self.formula.bounds if flag not in self.best[0].bounds]
        while (reply := self._ask([*bounds, *self._avoided(), *wishes], 20 * GLANCE)).solvable is not None:
            if not reply.solvable:
                core = set(reply.core)
                del wishes[next(wish for wish in reversed(wishes) if wish in core)]
            elif self._take(even_if_equal=True) is self.best[0]:
                return

    def _wishes(self) -> Iterator[int]:
        """The most important come first."""
        formula = self.formula
        yield from (formula.at_time(event, self.given[event]) for event in self.movable)
        for train, repetition, run in runs_of(self.network, self.timetable):
            for index, stage in enumerate(train.course.stages):
                call, held = run.calls[index // 2], (train.sections if index % 2 else train.stations)[index // 2]
                track = call.section_track if index % 2 else call.station_track
                if held is not None and track in stage.tracks and len(stage.tracks) > 1:
                    yield formula.on_track((held, repetition), track)
                if train.choices and (choice := train.choices[index]) is not None:
                    ways = list(enumerate(stage.itineraries))
                    usual = [n for n, way in ways if way.track == track] or [n for n, w in ways if not w.alternative]
                    if 0 < len(usual) < len(ways):
                        yield formula.on_route(choice, usual)


def _size(solution: SoftSolution) -> tuple[int, int]:
    return len(solution.bounds), len(solution.conflicts)


def timetable_of(network: EventNetwork, schedule: Schedule) -> Timetable:
    """The runs under the numbers and in the periods that they were given in."""
    period_s, leaving = network.period * network.step_s, {}
    for train in network.trains:
        first_s = schedule.times[train.departures[0]] * network.step_s
        for n in range(train.repeats):
            leaving[train.line, train.direction, train.number + n] = first_s + n * period_s // train.repeats
    unnamed, runs = list(to_timetable(network, schedule)), []
    for (line, direction, number), time_s in leaving.items():
        own = (run for run in unnamed if (run.line, run.direction) == (line, direction))
        unnamed.remove(run := next(run for run in own if (run.calls[0].departure_s - time_s) % period_s == 0))
        lag = time_s - run.calls[0].departure_s + period_s * (leaving[line, direction, 0] < 0)
        calls = tuple(c._replace(arrival_s=c.arrival_s + lag, departure_s=c.departure_s + lag) for c in run.calls)
        passages = tuple(Passage(move, entry + lag, exit_s + lag) for move, entry, exit_s in run.passages)
        runs.append(replace(run, number=number, calls=calls, passages=passages))
    return tuple(runs)
