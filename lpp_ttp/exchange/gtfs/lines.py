"""Gives the lines of a typical period their names and times, and lists each published time that has to move."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, compress, pairwise

import numpy as np

from lpp_ttp.exchange.gtfs.feed import StopPattern
from lpp_ttp.exchange.gtfs.typical_period import Series, TypicalPeriod, centred
from lpp_ttp.exchange.service_day import clock_text
from lpp_ttp.preparation.draft import STEPS_S, Draft, Move, TimedRun, TodaysLine, fresh_id, on_step, step_for
from lpp_ttp.preparation.placement import Placement, Wish

MOST_RUN_SLACK_S, TRIPS_TRIED = 600, 3
_Line = tuple[Series, ...]


def rare_lines(typical: TypicalPeriod) -> Iterator[_Line]:
    """Candidates for the pool: the commonest other trains, and those that alone serve a station or section."""
    trains = typical.trains
    covered = {*typical.served, *(frozenset(section) for n in typical.runs for section in trains.sections[n])}
    for pair in trains.pairs:
        own = {*trains.stops[pair[0]], *map(frozenset, trains.sections[pair[0]])}
        common = len(pair) == 2 and min(trains.counts[n] for n in pair) >= max(2, typical.periods / 2)
        if typical.runs.keys().isdisjoint(pair) and (common or not own <= covered):
            covered |= own
            yield tuple(Series(number, (trains.counts[number] // 2,)) for number in pair)


def step_of(typical: TypicalPeriod) -> int:
    """The largest usual step that keeps the published times, and on which short sections leave trains on time."""
    patterns, period = typical.trains.patterns, typical.period_s
    runs = [(patterns[n].run(trips[0]), patterns[n].timed) for line in typical.lines for n, trips in line]
    published = {time for run, timed in runs for call in compress(run, timed) for time in call[1:3]}
    largest = step_for({*published, *(period // len(line[0].trips) for line in typical.lines)}, period)

    def late(run: TimedRun, timed: Sequence[bool], step: int) -> bool:
        moves = [new.departure_s - old.departure_s for old, new in zip(run, on_step(run, step), strict=True)]
        return moves[-1] >= step or max(map(abs, compress(moves, timed))) >= 60

    steps = [step for step in STEPS_S if largest % step == 0 and step >= 10] or [largest]
    return next((step for step in steps if 10 * sum(late(*run, step) for run in runs) <= len(runs)), steps[-1])


class Quickest:
    """The shortest dwell at each station, and the shortest run between two calls among the trains of a name."""

    def __init__(self, patterns: Sequence[StopPattern]) -> None:
        self._least: dict[tuple[str, ...], int] = {}
        for pattern in patterns:
            for first, last in pairwise(np.flatnonzero(pattern.timed).tolist()):
                running = pattern.arrivals[:, last] - pattern.departures[:, first]
                self._note((pattern.route.name, *pattern.stations[first : last + 1]), int(running.min()))
                if first and pattern.stops[first]:
                    dwells = pattern.departures[:, first] - pattern.arrivals[:, first]
                    self._note((pattern.route.category, pattern.stations[first]), int(dwells.min()))

    def _note(self, key: tuple[str, ...], seconds: int) -> None:
        self._least[key] = min(seconds, self._least.get(key, seconds))

    def wish(self, pattern: StopPattern, trip: int, step: int) -> Wish:
        """A trip on the step, and the same without its waits."""
        published = pattern.run(trip)
        run = on_step(published, step)
        running = np.array([b.arrival_s - a.departure_s for a, b in pairwise(run)]) // step
        for first, last in pairwise(np.flatnonzero(pattern.timed).tolist()):
            own = published[last].arrival_s - published[first].departure_s
            least = self._least[pattern.route.name, *pattern.stations[first : last + 1]]
            # A single minute may be no more than the rounding of the published times.
            if own - least not in (0, 60):
                taken = running[first:last]
                shorter = np.diff(np.rint(np.cumsum([0, *taken]) * least / own))
                running[first:last] = np.clip(shorter, np.maximum(1, taken - MOST_RUN_SLACK_S // step), taken)
        durations = []
        for call, steps in zip(run, [0, *running.tolist()], strict=True):
            least = self._least.get((pattern.route.category, call.station), 0) if call.stop else 0
            durations += [steps * step, min(call.departure_s - call.arrival_s, round(least / step) * step)]
        times = list(accumulate(durations))
        calls = zip(run, times[::2], times[1::2], strict=True)
        return Wish(run, tuple(call._replace(arrival_s=a, departure_s=d) for call, a, d in calls), pattern.timed)


def _names(draft: Draft, patterns: Sequence[StopPattern], lines: Sequence[tuple[int, _Line]]) -> list[str]:
    """The route's name, and what tells the line from today's others of that name: its ends, or else its time."""
    ends = [(patterns[line[0].pattern].stations[0], patterns[line[0].pattern].stations[-1]) for _, line in lines]
    namesakes: dict[str, list[set[str]]] = defaultdict(list)
    for (frequency, line), own in zip(lines, ends, strict=True):
        namesakes[patterns[line[0].pattern].route.name] += [set(own)] if frequency else []
    names: dict[str, None] = {}
    for (frequency, line), own in zip(lines, ends, strict=True):
        pattern = patterns[line[0].pattern]
        name, others = pattern.route.name, namesakes[pattern.route.name]
        label = {end: draft.stations[end].get("name") or end for end in own}
        if len(line) == 1 and own[0] != own[1] and len(others) > bool(frequency):
            name += f" ({label[own[0]]} to {label[own[1]]})"
        elif telling := [label[end] for end in label if not all(end in other for other in others)]:
            name += f" ({' - '.join(telling)})"
        if fresh_id(name, ()) in names:
            name += f" {clock_text(int(pattern.departures[line[0].trips[0], 0]))[:5]}"
        names[fresh_id(name, names)] = None
    return list(names)


def timed_lines(
    draft: Draft, typical: TypicalPeriod, rare: Sequence[_Line], quickest: Quickest
) -> tuple[list[TodaysLine], dict[int, str]]:
    """All lines, and the name of a line for each of their patterns. The most frequent keep their times first."""
    patterns, period, step = typical.trains.patterns, typical.period_s, draft.settings["step_s"]
    lines = [(len(line[0].trips), line) for line in typical.lines] + [(0, line) for line in rare]
    lines = [(frequency, tuple(sorted(line, key=lambda s: patterns[s.pattern].backwards))) for frequency, line in lines]
    lines.sort(key=lambda entry: -entry[0])
    periodic = all(len(np.unique(patterns[n].departures % period, axis=0)) == f for n, f in typical.runs.items())
    placement, timed, named = Placement(draft, periodic), [], dict[int, str]()
    names = _names(draft, patterns, lines)
    for name, (frequency, line) in zip(names, lines, strict=True):
        runs, shortest = [], []
        for direction, (number, trips) in zip(("out", "back"), line, strict=False):
            pattern, interval = patterns[number], period // len(trips)
            wishes = [quickest.wish(pattern, trip, step) for trip in _most_usual(pattern, trips, interval)]
            wish, run = placement.place(wishes, frequency) if frequency else (wishes[0], wishes[0].run)
            for trip in dict.fromkeys(trips) if frequency else ():
                draft.moves += (Move(name, direction, *m) for m in _moves(pattern, trip, wish.run, run, interval, step))
            runs.append(run)
            shortest.append(wish.quickest)
            named.setdefault(number, name)
        timed.append(TodaysLine(name, pattern.route.category, frequency, tuple(runs), tuple(shortest)))
    return sorted(timed, key=lambda line: (not line.frequency, line.id)), named


def _most_usual(pattern: StopPattern, trips: Sequence[int], interval_s: int) -> list[int]:
    """The trips whose times, repeated at the interval, are nearest to those of all others."""
    times = pattern.departures[list(trips)] - interval_s * np.arange(len(trips))[:, None]
    distances = np.abs(times - np.median(times, axis=0)).sum(axis=1)
    return [trips[index] for index in np.argsort(distances, kind="stable")[:TRIPS_TRIED]]


def _moves(
    pattern: StopPattern, trip: int, wished: TimedRun, placed: TimedRun, interval_s: int, step_s: int
) -> Iterator[tuple[str, str, str, str, int, int, str]]:
    published = pattern.run(trip)
    later = published[0].departure_s - wished[0].departure_s
    shift = later - centred(later, interval_s)
    for old, rounded, wish, new in compress(
        zip(published, on_step(published, step_s), wished, placed, strict=True), pattern.timed
    ):
        moved = new.arrival_s + shift - old.arrival_s, new.departure_s + shift - old.departure_s
        if any(moved):
            uneven = (wish.arrival_s + shift, wish.departure_s + shift) != rounded[1:3]
            reason = "to fit the tracks" if new != wish else "to even the interval" if uneven else "to suit the step"
            yield pattern.trips[trip], old.station, clock_text(old[1]), clock_text(old[2]), *moved, reason


def keep_directions_together(draft: Draft, lines: Sequence[TodaysLine]) -> None:
    """Two one-way lines that differ in their stops share their trains, so a plan takes both or neither."""
    waiting: dict[tuple[str, str, int], list[str]] = {}
    for line in (line for line in lines if len(line.runs) == 1):
        start, end = line.runs[0][0].station, line.runs[0][-1].station
        if opposite := waiting.get((end, start, line.frequency)):
            pair = line.id, opposite.pop()
            draft.tables["line_rules"] += ({"line": a, "rule": "requires", "other": b} for a, b in (pair, pair[::-1]))
        elif start != end:
            waiting.setdefault((start, end, line.frequency), []).append(line.id)
