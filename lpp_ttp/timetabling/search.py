"""Fix, add and relax: schedules lines in batches around those already placed, and frees the ones in the way."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from lpp_ttp.events import EventNetwork, Schedule, build_network, to_timetable
from lpp_ttp.events.loads import single_track_use
from lpp_ttp.model import Answer, Conflict, LineFrequency, Plan, Railway, Timetable
from lpp_ttp.model.railway import with_rules
from lpp_ttp.routes.corridors import corridors, junction_areas
from lpp_ttp.routes.itineraries import RouteGraphError
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ConflictAnalyser, ProvedConflict
from lpp_ttp.timetabling.conflicts.areas import Area, AreaSolver
from lpp_ttp.timetabling.conflicts.bans import ban_exactly
from lpp_ttp.timetabling.conflicts.screening import AreaQuestion, Screener, Settle
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import AUTO, Engine, engine_named

Explain = Literal["all", "quick", "first", "none"]
FIRST_EFFORT = 3.0
FIRST_TRY, LAST_TRY = 0.5, 6.0
"""Shares of the effort for a batch, before and after its corridors and junctions have been tried alone."""
BATCH_EVENTS = 1300
BUSY_SHARE = 0.75
"""A corridor is tried alone first if trains hold one of its tracks for this share of the period."""


@dataclass(frozen=True, slots=True)
class Verdict:
    """A timetable, or proved conflicts, or neither: undecided. Then `part` may schedule some of the lines."""

    timetable: Timetable | None = None
    conflicts: tuple[ProvedConflict, ...] = ()
    part: Timetable = ()

    def answer(self, plan: Plan) -> Answer:
        """The verdict as the result of a command."""
        if self.timetable is not None:
            return Answer("feasible", plan, self.timetable)
        if not self.conflicts:
            return Answer("unknown", plan, reasons=("The time ran out before a timetable or a conflict was found.",))
        conflicts = tuple(proved.conflict for proved in self.conflicts)
        return Answer("infeasible", plan, conflicts=conflicts, reasons=tuple(f"No timetable: {c}." for c in conflicts))


class Timetabler:
    """Decides plan after plan on one railway, each time starting from the last timetable and all earlier verdicts."""

    def __init__(self, railway: Railway, engine: str = AUTO, seed: int = 0) -> None:
        self.railway, self._engine, self._seed = railway, engine_named(engine, railway), seed
        self._engine_name = engine
        self.areas = AreaSolver(railway, self.new_engine)
        self.analyser = ConflictAnalyser(railway, self.new_engine, self.areas)
        self.screener = Screener()
        self.corridors: list[Area] = list(corridors(railway.sections))
        self.junctions = junction_areas(self.corridors)
        self.last_times: dict[LineFrequency, list[int]] = {}

    def new_engine(self) -> Engine:
        """An empty engine of the chosen kind."""
        return self._engine(self._seed)

    def on(self, railway: Railway) -> "Timetabler":
        """A new timetabler for another railway, with the same engine and seed."""
        return Timetabler(railway, self._engine_name, self._seed)

    def start_from(self, network: EventNetwork, schedule: Schedule) -> None:
        """Let the next plan keep these times, as far as it has the same lines and they are not in the way."""
        frequencies, times = Counter[str](), defaultdict(list)
        for train in (train for train in network.trains if train.direction == "out"):
            frequencies[train.line] += train.repeats
        for event, time in zip(network.events, schedule.times, strict=True):
            times[event.line].append(time)
        self.last_times = {(line, frequency): times[line] for line, frequency in frequencies.items()}

    def attempt(self, plan: Plan, effort: float, deadline: Deadline, explain: Explain = "all") -> Verdict:
        """`effort` limits each single call of the engine.

        `explain` says which conflicts to look for: "all"; the "first"; "none", which gives the whole plan as its
        conflict; or "quick", which stops at the busy corridors if they have any, and minimises none.
        """
        return _Attempt(self, plan, effort, deadline, explain).run()

    def in_corridors(self, lines: Mapping[str, int], effort: float, deadline: Deadline) -> list[ProvedConflict]:
        """A conflict of these lines in each corridor that shows one. None is made minimal."""
        found: dict[frozenset[LineFrequency], ProvedConflict] = {}

        def screen(area: Area, settle: Settle) -> None:
            if proved := settle(AreaQuestion(area, dict(lines), effort)):
                found.setdefault(frozenset(proved.conflict.lines), proved)

        self.screener.share(self.corridors, screen, lambda question: self.analyser.find(*question, deadline), deadline)
        return list(found.values())

    def on_usual_routes(self, plan: Plan, effort: float, deadline: Deadline) -> Timetable | None:
        """A microscopic timetable that takes no alternative. If there is one, it is found far sooner than any other."""
        settings = self.railway.settings
        if not self.railway.layout or settings.rules.routing == "fixed":
            return None
        try:
            timetabler = self.on(with_rules(self.railway, routing="fixed"))
            return timetabler.attempt(plan, effort, deadline.share(budget.USUAL_ROUTES), "none").timetable
        except RouteGraphError:  # some line has no usual route
            return None

    def decide(self, plan: Plan, deadline: Deadline, explain: Explain = "all") -> Verdict:
        """Try with ever more effort, until there is a verdict or the time is up."""
        effort = FIRST_EFFORT
        if (timetable := self.on_usual_routes(plan, effort, deadline)) is not None:
            return Verdict(timetable)
        while True:
            verdict = self.attempt(plan, effort, deadline, explain)
            if verdict.timetable is not None or verdict.conflicts or deadline.expired:
                return verdict
            effort *= 4


class _Attempt:
    def __init__(self, owner: Timetabler, plan: Plan, effort: float, deadline: Deadline, explain: Explain) -> None:
        self.owner, self.plan, self.effort, self.deadline, self.explain = owner, plan, effort, deadline, explain
        self.frequencies = {service.line: service.frequency for service in plan}
        self.problem = Problem(build_network(owner.railway, plan))
        self.events = self.problem.events_of
        self.sections = {x: {leg.section for leg in courses_of(owner.railway, x)[0].legs} for x in self.frequencies}
        self.neighbours = self._find_neighbours()
        self.placed = {
            line: owner.last_times[line, f] for line, f in self.frequencies.items() if (line, f) in owner.last_times
        }
        self.dropped: set[str] = set()
        self.conflicts: list[ProvedConflict] = []
        self._noting = threading.Lock()

    def _find_neighbours(self) -> dict[str, Counter[str]]:
        groups = list(self.problem.lines_by_place)
        groups += [list(activity.needs) for activity in self.problem.network.activities if len(activity.needs) > 1]
        neighbours = {line: Counter[str]() for line in self.frequencies}
        for group in map(dict.fromkeys, groups):
            for line in group:
                neighbours[line].update(group.keys())
        return neighbours

    @property
    def _finished(self) -> bool:
        return self.deadline.expired or (bool(self.conflicts) and self.explain in ("first", "none"))

    def run(self) -> Verdict:
        waiting = [line for line in self.frequencies if line not in self.placed]
        self._screen(self._busy_corridors(), waiting, list(self.frequencies))
        if self.conflicts and self.explain == "quick":
            return Verdict(conflicts=tuple(self.conflicts))
        while (waiting := [line for line in waiting if line not in self.dropped]) and not self._finished:
            batch = self._next_batch(waiting)
            waiting = [line for line in waiting if line not in batch]
            self._insert(batch)
        placed = tuple(service for service in self.plan if service.line in self.placed)
        if placed:
            self.owner.last_times = {(line, self.frequencies[line]): times for line, times in self.placed.items()}
        elif self.plan:
            return Verdict(conflicts=tuple(self.conflicts))
        # All times are fixed by now, so this only assigns tracks.
        schedule = self._formula([], self.placed).solve(self.effort, self.deadline).schedule
        trains = tuple(train for train in self.problem.network.trains if train.line in self.placed)
        timetable = to_timetable(replace(self.problem.network, trains=trains), schedule) if schedule else None
        if len(placed) == len(self.plan):
            return Verdict(timetable)
        return Verdict(conflicts=tuple(self.conflicts), part=timetable or ())

    def _busy_corridors(self) -> list[Area]:
        network = self.problem.network
        share = {section: steps / network.period for section, steps in single_track_use(network).items()}
        busiest = {corridor: max(share.get(section, 0) for section in corridor) for corridor in self.owner.corridors}
        return sorted((c for c in busiest if busiest[c] >= BUSY_SHARE), key=lambda corridor: -busiest[corridor])

    def _next_batch(self, waiting: list[str]) -> list[str]:
        """Lines that share many places go in together, the most constrained first."""
        batch, size, pull = list[str](), 0, Counter[str]()
        while size < BATCH_EVENTS and len(batch) < len(waiting):
            line = max((x for x in waiting if x not in batch), key=lambda x: (pull[x], self.problem.tightness[x]))
            batch.append(line)
            size += len(self.events[line])
            pull.update(self.neighbours[line])
        return batch

    def _times(self, lines: Iterable[str]) -> dict[int, int]:
        return {e: t for x in lines if x in self.placed for e, t in zip(self.events[x], self.placed[x], strict=True)}

    def _formula(self, free: list[str], fixed: Iterable[str]) -> Formula:
        fixed = list(fixed)
        return Formula(self.problem, self.owner.new_engine(), free + fixed, self._times(fixed), self._times(free))

    def _insert(self, batch: list[str]) -> None:
        """Place the batch, less any line that has to go because of a conflict or a lack of effort."""
        free, formula, share = list(batch), None, FIRST_TRY
        while (new := [line for line in batch if line not in self.dropped]) and not self._finished:
            if formula is None:
                near = {other for line in free for other in self.neighbours[line]}
                formula = self._formula(free, [line for line in self.placed if line in near and line not in free])
            present = [line for line in formula.flags if line not in self.dropped]
            outcome = formula.solve(self.effort * share, self.deadline, present)
            if outcome.schedule:
                self.placed |= {x: [outcome.schedule.times[e] for e in self.events[x]] for x in free if x in present}
                self.owner.analyser.fitting.append(frozenset((x, self.frequencies[x]) for x in self.placed))
                return
            in_the_way = [line for line in outcome.core or () if line not in free]
            if self._look_closer(outcome, new, decisive=not in_the_way):
                continue
            if in_the_way:
                free, formula = [line for line in free if line not in self.dropped] + in_the_way, None
            elif outcome.core is not None:
                self._note(self._explained({line: self.frequencies[line] for line in outcome.core}, None))
            elif share < LAST_TRY:
                share = LAST_TRY
            else:
                self.dropped.add(max(new, key=self.problem.tightness.__getitem__))

    def _look_closer(self, outcome: Outcome, new: list[str], decisive: bool) -> bool:
        """Whether a corridor of the new lines explains a failure. That is quicker to prove, and bans more."""
        lines = list(outcome.core) if decisive and outcome.core else [*self.placed, *new]
        suspects = [line for line in new if outcome.core is None or line in outcome.core]
        if self._screen(self.owner.corridors, suspects, lines):
            return True
        return outcome.undecided and self._screen(self.owner.junctions, suspects, lines)

    def _screen(self, areas: Iterable[Area], suspects: list[str], lines: list[str]) -> bool:
        def suspect(area: Area) -> bool:
            return not self._finished and any(x not in self.dropped and self.sections[x] & {*area} for x in suspects)

        def screen(area: Area, settle: Settle) -> None:
            while suspect(area):
                present = {line: self.frequencies[line] for line in lines if line not in self.dropped}
                if (proved := settle(AreaQuestion(area, present, self.effort))) is None:
                    break
                self._note(proved)

        found = len(self.conflicts)
        self.owner.screener.share(filter(suspect, areas), screen, self._settle, self.deadline)
        return len(self.conflicts) > found

    def _settle(self, question: AreaQuestion) -> ProvedConflict | None:
        clash = self.owner.areas.find_clash(*question, self.deadline)
        return None if clash is None else self._explained(clash.lines, question.area)

    def _explained(self, lines: Mapping[str, int], area: Area | None) -> ProvedConflict:
        if self.explain == "none":
            whole = tuple(self.frequencies.items())
            return ProvedConflict(Conflict(whole), (ban_exactly(whole, proved=True),))
        proved = self.owner.analyser.locate(lines, area, self.effort, self.deadline)
        return proved if self.explain == "quick" else self.owner.analyser.minimise(proved, self.effort, self.deadline)

    def _note(self, proved: ProvedConflict) -> None:
        """Keep a conflict, and drop one of its lines so that the search can go on to the next."""
        lines, railway = dict(proved.conflict.lines), self.owner.railway
        with self._noting:
            # Two processes may find conflicts that share a line, or the very same one, at the same time.
            if self.dropped.isdisjoint(lines):
                culprits = [line for line in lines if line not in self.placed]
                self.dropped.add(
                    max(culprits, key=lambda x: (not railway.lines[x].mandatory, self.problem.tightness[x]))
                )
            elif any(dict(known.conflict.lines) == lines for known in self.conflicts):
                return
            self.conflicts.append(proved)
