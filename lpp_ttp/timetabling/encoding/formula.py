"""States an event network to an engine, and adds the choice of tracks and routes only where it turns out to bind."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from lpp_ttp.events.network import Activity, Schedule, Visit
from lpp_ttp.events.separations import Gap, Separation
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.encoding.routes import RouteFlags, choose_routes
from lpp_ttp.timetabling.engines.base import Engine

SpannedGap = tuple[int, int, int, int, int]
"""A gap between the engine's times, with the least and the most that their ranges allow between them."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """A schedule, or a `core` of parts that are proved to have none together, or neither: undecided."""

    schedule: Schedule | None = None
    core: tuple[str, ...] | None = None

    @property
    def undecided(self) -> bool:
        """Whether the effort or the time ran out."""
        return self.schedule is None and self.core is None


class Formula:
    """The network's `parts` (by default all), with the events in `held` fixed at those times.

    Each part hangs on an assumption, so one formula answers for any subset and keeps what it has learnt.
    """

    def __init__(
        self,
        problem: Problem,
        engine: Engine,
        parts: Iterable[str] | None = None,
        held: Mapping[int, int] | None = None,
        hints: Mapping[int, int] | None = None,
    ) -> None:
        self.engine = engine
        self.flags: dict[str, int] = {}
        self._held, self._hints = held or {}, hints or {}
        self._ranges: dict[int, tuple[int, int]] = {}
        self._times: dict[int, int] = {}
        self._tracks: dict[Visit, dict[int, int]] = {}
        self._routes = RouteFlags(engine.new_flag, engine.add_clause)
        self._routed: set[int] = set()
        self._anchors: dict[int, int] = {}
        self._numbered: dict[int, int] = {}
        self.extend(problem, problem.parts if parts is None else parts)

    def extend(self, problem: Problem, parts: Iterable[str]) -> None:
        """Add parts from a network that has all of the earlier one, at the same indices."""
        self.problem, self.network = problem, problem.network
        before = frozenset(self.flags)
        self.flags |= {part: self.engine.new_flag() for part in parts if part not in before}
        known, held, present, period = frozenset(self._times), self._held, self.flags.keys(), self.network.period
        events = sorted(index for part in ("", *present) for index in problem.events_of.get(part, ()))
        for index in events:
            if index not in self._times:
                event, time = self.network.events[index], held.get(index)
                self._ranges[index] = (event.earliest, event.latest) if time is None else (time, time)
                self._times[index] = self.engine.new_time(*self._ranges[index], self._hints.get(index))
        for activity in self.network.activities:
            tail, head = self._times.get(activity.tail), self._times.get(activity.head)
            if tail is None or head is None or (activity.needs and not present >= {*activity.needs}):
                continue
            if activity.tail in held and activity.head in held and activity.kept(held, period):
                continue
            if activity.tail not in known or activity.head not in known or not before.issuperset(activity.needs):
                self.require(activity)
        for bar in self.network.bars:
            if (line := self.network.choices[bar[0][0]].line) in self.flags and line not in before:
                self.engine.add_clause([-self.flags[line], *self._routes.unless(self.network, bar)])
        for lines, separations in problem.unavoidable.items():
            if lines <= present and not lines <= before:
                unless = [-self.flags[line] for line in sorted(lines)]
                for separation in separations:
                    if not self._held_apart(separation):
                        self._separate(separation, unless)
        for place in sorted(self._routed):
            self.route(place, before)

    def require(self, activity: Activity, condition: int = 0) -> None:
        """Add an activity, which binds where its needs are present and the literal `condition`, if any, is true."""
        period, tail, head = self.network.period, ~activity.tail if activity.mirrored else activity.tail, activity.head
        unless = [-self.flags[part] for part in activity.needs] + ([-condition] if condition else [])
        unless += self._routes.unless(self.network, activity.when) if activity.when else ()
        lag = activity.lag(period)
        if not activity.repeats:
            self._require_any(unless, self._open([self._spanned(tail, head, activity.lower)], -lag))
            self._require_any(unless, self._open([self._spanned(head, tail, -activity.upper)], lag))
        elif activity.upper - activity.lower + 1 < (cycle := period // activity.repeats):
            ahead, behind = Gap(tail, head, activity.lower), Gap(head, tail, cycle - activity.upper)
            self._alternate(unless, [ahead], [behind], lag, cycle)

    def _held_apart(self, separation: Separation) -> bool:
        """Whether held times alone keep it."""
        held = self._held
        for tail, head, _ in (*separation.ahead, *separation.behind):
            if tail not in held or head not in held:
                return False
        return separation.holds(held, self.network.period)

    def _separate(self, separation: Separation, unless: list[int]) -> None:
        lag, cycle = separation.lags(self.network.period)
        if separation.behind:
            self._alternate(unless, separation.ahead, separation.behind, lag, cycle)
        else:
            self._require_any(unless, self._open([self._spanned(*gap) for gap in separation.ahead], -lag))

    def _alternate(self, unless: list[int], ahead: Sequence[Gap], behind: Sequence[Gap], lag: int, cycle: int) -> None:
        """Fitting between two passages for some lag is the same as being before or after the passage at every lag."""
        after, before = [self._spanned(*gap) for gap in ahead], [self._spanned(*gap) for gap in behind]
        never_after = max([least - shortest for _, _, least, shortest, _ in after])
        always_before = min([shortest - least for _, _, least, shortest, _ in before])
        first = always_before + 1 + (lag - always_before - 1) % cycle
        for offset in range(first, never_after, cycle):
            self._require_any(unless, self._open(after, -offset), self._open(before, offset))

    def _spanned(self, tail: int, head: int, least: int) -> SpannedGap:
        if tail >= 0 and head >= 0:
            (tail_min, tail_max), (head_min, head_max) = self._ranges[tail], self._ranges[head]
            return self._times[tail], self._times[head], least, head_min - tail_max, head_max - tail_min
        (tail, tail_min, tail_max), (head, head_min, head_max) = self._signed(tail), self._signed(head)
        return tail, head, least, head_min - tail_max, head_max - tail_min

    def _signed(self, event: int) -> tuple[int, int, int]:
        if event >= 0:
            return self._times[event], *self._ranges[event]
        return ~self._times[~event], -self._ranges[~event][1], -self._ranges[~event][0]

    @staticmethod
    def _open(gaps: list[SpannedGap], added: int) -> list[tuple[int, int, int]] | None:
        """The gaps, made longer by `added`, that do not hold anyway. None if one of them cannot hold."""
        left = []
        for tail, head, least, shortest, longest in gaps:
            if least + added > longest:
                return None
            if least + added > shortest:
                left.append((tail, head, least + added))
        return left

    def _require_any(self, unless: list[int], *options: list[tuple[int, int, int]] | None) -> None:
        """All gaps of one of the options hold, or one of the literals in `unless`."""
        if [] in options:
            return
        engine, live = self.engine, [gaps for gaps in options if gaps]
        if len(live) == 1 and not unless:
            conditions = [0]
        else:
            conditions = [engine.new_flag() for _ in live]
            engine.add_clause(unless + conditions)
        for index, condition in enumerate(conditions):
            for tail, head, least in live[index]:
                engine.add_gap(condition, tail, head, least)

    def _visits(self, place: int, lines: Collection[str]) -> dict[Visit, tuple[int, ...]]:
        occupations = self.network.occupations
        here = (index for index in self.problem.by_place.get(place, ()) if self.problem.line_at(index) in lines)
        return {(index, run): occupations[index].tracks for index in here for run in range(occupations[index].repeats)}

    def route(self, place: int, done: frozenset[str] = frozenset()) -> None:
        """Let the engine choose the tracks or routes of a place, for the lines that are not `done` yet."""
        visits = self._visits(place, self.flags)
        if len(set(visits.values())) > 1:
            self._numbered.pop(place, None)
        elif place not in self._routed:
            self._numbered[place] = self.engine.new_flag()
        self._routed.add(place)
        fresh = [visit for visit in visits if visit not in self._tracks]
        for rank, visit in enumerate(fresh, start=len(visits) - len(fresh) + 1):
            self._tracks[visit] = {track: self.engine.new_flag() for track in visits[visit]}
            self.engine.add_clause(list(self._tracks[visit].values()))
            # While the tracks are interchangeable, number them in the order of their first use.
            for track in visits[visit][rank:] if place in self._numbered else ():
                self.engine.add_clause([-self._numbered[place], -self._tracks[visit][track]])
        for lines, separation in self.problem.avoidable(place):
            if lines <= self.flags.keys() and not lines <= done:
                shared = self.engine.new_flag()
                for one, other in separation.visits:
                    for track, flag in self._tracks[one].items():
                        if track in self._tracks[other]:
                            self.engine.add_clause([-flag, -self._tracks[other][track], shared])
                for condition in separation.when:
                    self.engine.add_clause([*self._routes.unless(self.network, condition), shared])
                self._separate(separation, [-shared, *(-self.flags[line] for line in sorted(lines))])

    def _anchor(self, parts: frozenset[str]) -> list[int]:
        """Fix one time where that loses no timetable, or each proof is repeated for every step of the period.

        It helps most at the bottleneck, since slack blurs the fixed time further along the train's way.
        """
        if self._held or not self.network.floats_freely or (anchor := self.problem.bottleneck(parts)) is None:
            return []
        event, time = anchor
        if event not in self._anchors:
            self._anchors[event] = flag = self.engine.new_flag()
            fixed = self.engine.new_time(time, time)
            self.engine.add_gap(flag, self._times[event], fixed, 0)
            self.engine.add_gap(flag, fixed, self._times[event], 0)
        return [self._anchors[event]]

    def solve(
        self, effort: float, deadline: Deadline, parts: Sequence[str] | None = None, assume: Sequence[int] = ()
    ) -> Outcome:
        """Schedule these parts (by default all). Events of the others have time 0 in the schedule."""
        parts = list(self.flags) if parts is None else parts
        present = frozenset(parts)
        assumptions = [flag if part in present else -flag for part, flag in self.flags.items()]
        assumptions += [*assume, *self._anchor(present)]
        while answer := self.engine.solve([*assumptions, *self._numbered.values()], effort, deadline):
            flags = [flag for choices in self._tracks.values() for flag in choices.values()]
            values, truths = self.engine.values(list(self._times.values()), flags)
            times = [0] * len(self.network.events)
            for event, time in zip(self._times, values, strict=True):
                times[event] = time
            tracks, crowded = self._find_tracks(
                present, times, {f for f, true in zip(flags, truths, strict=True) if true}
            )
            routes, blocked = choose_routes(self.problem, present, times, self._routed)
            if not crowded and not blocked:
                return Outcome(Schedule(tuple(times), tracks, routes))
            for place in (*crowded, *blocked):
                self.route(place)
        if answer is None:
            return Outcome()
        core = set(self.engine.core())
        return Outcome(core=tuple(part for part in parts if self.flags[part] in core))

    def _find_tracks(
        self, lines: frozenset[str], times: list[int], true: set[int]
    ) -> tuple[dict[Visit, int], list[int]]:
        tracks, crowded = {}, []
        for place in sorted({place for line in lines for place in self.problem.places_of.get(line, ())}):
            if place in self._routed:
                visits = self._visits(place, lines)
                tracks.update({v: next(t for t, flag in self._tracks[v].items() if flag in true) for v in visits})
            elif (found := self.problem.tracks_at(place, lines, times)) is None:
                crowded.append(place)
            else:
                tracks.update(found)
        return tracks, crowded


def shrink(solve: Callable[[list[str]], Outcome], core: Sequence[str]) -> tuple[tuple[str, ...], bool]:
    """Drop parts from a core while it stays one. Also tells whether every part left is proved to be needed."""
    kept, proved = list(core), True
    for part in core:
        if part in kept and len(kept) > 1:
            outcome = solve([other for other in kept if other != part])
            if outcome.core is not None:
                kept = list(outcome.core)
            proved &= not outcome.undecided
    return tuple(kept), proved
