"""Chooses the period of a day that best stands for all of it, and finds the lines among its trains."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

from lpp_ttp.exchange.gtfs.feed import StopPattern
from lpp_ttp.exchange.service_day import HOUR_S, Window

PERIODS_S = tuple(hours * HOUR_S for hours in (1, 2, 3, 4))
ENOUGH, GAIN_PER_HOUR = 0.9, 0.02
"""The share of trains and stations to cover, and what a period that falls short must gain for each further hour."""
REGULAR = 0.75
"""The share of the window's periods in which each run of a line must have a train."""
ALIKE, HALF = 2 / 3, 0.5
"""The share of sections and stops that two trains have in common if they are alike, or if one just ends early."""
FREQUENT_S, FURTHEST_MOVE_S = 600, 600


class Series(NamedTuple):
    """The trips of a pattern that become the evenly spaced runs of one direction of a line."""

    pattern: int
    trips: tuple[int, ...]


class Cover(NamedTuple):
    """How many of a pattern's trains in the window have a run of their own kind, or of one that is alike.

    `nearest` is the pattern of the line that is most like it, if any is.
    """

    same: int
    alike: int
    nearest: int | None


class WindowTrains:
    """The trains that leave within the window, by their patterns, whose trips are in order."""

    def __init__(self, patterns: Sequence[StopPattern], window: Window) -> None:
        self.window, self.patterns, self.starts = window, [], list[list[int]]()
        for pattern in patterns:
            starts = pattern.departures[:, 0].tolist()
            if inside := range(*(bisect_left(starts, end) for end in window)):
                self.patterns.append(pattern.part(inside))
                self.starts.append(starts[inside.start : inside.stop])
        self.counts = [len(starts) for starts in self.starts]
        self.sections = [frozenset(pairwise(pattern.stations)) for pattern in self.patterns]
        self.stops = [frozenset(compress(pattern.stations, pattern.stops)) for pattern in self.patterns]
        self.on_section, self._users = Counter[tuple[str, str]](), defaultdict(list)
        for number, sections in enumerate(self.sections):
            self.on_section.update(dict.fromkeys(sections, self.counts[number]))
            for section in sections:
                self._users[section].append(number)
        self.alike = [self._most_alike(number) for number in range(len(self.patterns))]
        numbers = {(pattern.stations, pattern.stops): n for n, pattern in enumerate(self.patterns)}
        mirrors = (numbers.get((p.stations[::-1], p.stops[::-1]), n) for n, p in enumerate(self.patterns))
        self.pairs = sorted(
            {tuple(sorted({number, mirror})) for number, mirror in enumerate(mirrors)},
            key=lambda pair: (-len(pair), -sum(self.counts[n] for n in pair), pair),
        )

    def _most_alike(self, number: int) -> list[int]:
        sections, stops, likeness = self.sections[number], self.stops[number], {}
        for other, common in Counter(user for section in sections for user in self._users[section]).items():
            if other != number and (way := common / max(len(sections), len(self.sections[other]))) >= HALF:
                served = len(stops & self.stops[other])
                share = min(way, served / max(len(stops), len(self.stops[other])))
                shorter = min((len(self.sections[n]), len(self.stops[n])) for n in (number, other))
                if share >= (HALF if (common, served) == shorter and way < 1 else ALIKE):
                    likeness[other] = share
        return sorted(likeness, key=lambda other: (-likeness[other], other))


class TypicalPeriod:
    """The lines that the trains of one period form, as far as the rest of the window has trains for them.

    A regular kind of train that this period lacks altogether is taken from the nearest one.
    """

    def __init__(self, trains: WindowTrains, period_s: int, start_s: int) -> None:
        self.trains, self.period_s, self.start_s = trains, period_s, start_s
        self.periods = max(1, (trains.window.end_s - trains.window.start_s) / period_s)
        self.lines: list[tuple[Series, ...]] = []
        self.runs = Counter[int]()
        self._inside = [bisect_left(s, start_s + period_s) - bisect_left(s, start_s) for s in trains.starts]
        self._room = {section: count / (REGULAR * self.periods) for section, count in trains.on_section.items()}
        self._lent, self._borrowed = Counter[int](), Counter[int]()
        self._wanted = {number: runs for pair in trains.pairs for number, runs in self._both_ways(pair).items()}
        for pair in trains.pairs:
            self._add({number: self._wanted[number] for number in pair})
        for pair in trains.pairs:
            lacking = [number for number in pair if self._nearest(number) is None]
            self._add({number: max(1, round(trains.counts[number] / self.periods)) for number in lacking})
        self._borrow(self.runs)

    def add_from_other_hours(self) -> None:
        """Give a run to further kinds of train while too few are covered, if enough such trains have none."""
        for pair in self.trains.pairs:
            if self.share_of_trains < ENOUGH:
                self._add({number: 1 for number in pair if number not in self.runs and self._spare(number)})

    def _both_ways(self, pair: Sequence[int]) -> dict[int, int]:
        """Where the period's ends cut the directions differently, both get the number that is nearer to their mean."""
        inside, counts = [self._inside[n] for n in pair], [self.trains.counts[n] for n in pair]
        if max(inside) - min(inside) > max(1, max(inside) / 5) or not max(inside):
            return dict(zip(pair, inside, strict=True))
        usual = sum(counts) / len(pair) / self.periods
        return dict.fromkeys(pair, min(min(filter(None, inside), key=lambda n: abs(n - usual)), *counts))

    def _spare(self, number: int) -> int:
        """The trains of a pattern that none of its own runs stands for."""
        own = math.ceil(self._wanted[number] * self.periods)
        return max(0, self.trains.counts[number] - own - self._lent[number])

    def _most_runs(self, number: int) -> int:
        """No line, and no section, gets many more trains than it has."""
        trains = self.trains.counts[number] - self._lent[number] + sum(map(self._spare, self.trains.alike[number]))
        room = min(self._room[section] for section in self.trains.sections[number])
        return math.floor(min(trains / (REGULAR * self.periods), room) + 1e-9)

    def _add(self, wanted: dict[int, int]) -> None:
        most = {number: self._most_runs(number) for number, runs in wanted.items() if runs}
        for line in self._even_lines(wanted, most):
            self.lines.append(line)
            for number, trips in line:
                self.runs[number] += len(trips)
                for section in self.trains.sections[number]:
                    self._room[section] -= len(trips)
        self._wanted |= {number: self.runs[number] for number in most}
        self._borrow(most)

    def _borrow(self, numbers: Iterable[int]) -> None:
        """In the periods without a train of its own, a run stands for one that is alike."""
        for number in numbers:
            lacking = math.ceil(self.runs[number] * self.periods) - self.trains.counts[number] + self._lent[number]
            for other in self.trains.alike[number]:
                lent = max(0, min(lacking - self._borrowed[number], self._spare(other)))
                self._lent[other] += lent
                self._borrowed[number] += lent

    def _even_lines(self, wanted: dict[int, int], most: dict[int, int]) -> Iterator[tuple[Series, ...]]:
        """Split the trains of a pattern and its opposite into evenly spaced lines, the most frequent first."""
        left = {number: min(wanted[number], runs) for number, runs in most.items() if runs}
        used: dict[int, list[int]] = defaultdict(list)
        while left:
            runs, limit = min(left.values()), min(most[number] - len(used[number]) for number in left)
            steps = self.period_s // math.gcd(self.period_s, 10)
            fitting = [f for f in range(1, min(limit, runs + runs // 7) + 1) if steps % f == 0]
            for frequency in sorted(fitting, key=lambda f: (abs(f - runs), f)):
                interval = self.period_s // frequency
                # Trains that need several lines in any case may as well keep their times.
                tolerance = min(FURTHEST_MOVE_S / 2, interval / 12)
                if interval < FREQUENT_S or (frequency >= runs and not any(used.values())):
                    tolerance = min(FURTHEST_MOVE_S, max(interval, FREQUENT_S) / 2)
                if all(line := tuple(self._series(number, frequency, tolerance, used[number]) for number in left)):
                    break
            else:
                return
            yield tuple(Series(number, trips) for number, trips in zip(left, line, strict=True))
            for number, trips in zip(left, line, strict=True):
                used[number] += trips
            # One more train among frequent ones would only be in their way.
            frequent = interval < FREQUENT_S
            left = {n: runs - frequency for n, runs in left.items() if runs - frequency > frequent * frequency // 3}

    def _series(self, number: int, frequency: int, tolerance: float, used: Sequence[int]) -> tuple[int, ...]:
        """A trip for each run, as near to the period as can be. Empty if no trips leave that evenly."""
        starts, period = self.trains.starts[number], self.period_s
        interval, free = period // frequency, [trip for trip in range(len(starts)) if trip not in used]
        times = [starts[trip] for trip in free]

        def nearest(time: int) -> int:
            near = range(max(0, (after := bisect_left(times, time)) - 1), min(len(times), after + 1))
            return free[min(near, key=lambda i: abs(times[i] - time))]

        for anchor in sorted(times, key=lambda time: max(self.start_s - time, time + 1 - self.start_s - period, 0))[:4]:
            begin = min(max(self.start_s, anchor + 1 - period), anchor)
            slots = range(begin + (anchor - begin) % interval, begin + period, interval)
            trips = tuple(map(nearest, slots))
            even = all(abs(starts[trip] - slot) <= tolerance for trip, slot in zip(trips, slots, strict=True))
            twice = any(abs(centred(anchor - starts[trip], period)) < 180 for trip in used)
            if even and not twice and len(set(trips)) >= frequency - frequency // 7:
                return trips
        return ()

    def _nearest(self, number: int) -> int | None:
        return next((other for other in (number, *self.trains.alike[number]) if other in self.runs), None)

    def cover(self, number: int) -> Cover:
        """What becomes of the trains of a pattern."""
        same = min(self.trains.counts[number] - self._lent[number], math.ceil(self.runs[number] * self.periods))
        return Cover(same, self._lent[number], self._nearest(number))

    @property
    def served(self) -> set[str]:
        """The stations at which a line stops."""
        return set[str]().union(*(self.trains.stops[number] for number in self.runs))

    @property
    def covered(self) -> int:
        """How many of the window's trains a run stands for."""
        return sum(self.cover(number).same for number in self.runs) + self._lent.total()

    @property
    def share_of_trains(self) -> float:
        """The same as a share."""
        return self.covered / sum(self.trains.counts)

    @property
    def share_of_stations(self) -> float:
        """The share of the stations with trains in the window at which a line stops."""
        return len(self.served) / len(set[str]().union(*self.trains.stops))

    @property
    def likeness(self) -> float:
        """High if the period has all kinds of train as often as the window, and the lines have just its trains."""
        matched, surplus = self.covered - self._lent.total() / 5, self.runs.total() * self.periods - self.covered
        changed = sum(abs(self.runs[number] - inside) for number, inside in enumerate(self._inside))
        split = sum(map(len, self.lines)) - len(self.runs)
        return (matched - surplus - (changed / 2 + split) * self.periods) / sum(self.trains.counts)


def centred(seconds: int, cycle_s: int) -> int:
    """The shortest shift that is the same as this one, for something that repeats."""
    return (seconds + cycle_s // 2) % cycle_s - cycle_s // 2


def typical_period(trains: WindowTrains, period_s: int | None) -> TypicalPeriod:
    """By default, its length is the fewest whole hours that cover enough, or else those that cover most."""
    start, end = trains.window
    found = []
    for period in [period_s] if period_s else [p for p in PERIODS_S if p == HOUR_S or 2 * p <= end - start]:
        starts = range(start, max(start, end - period) + 1, max(min(period, HOUR_S), HOUR_S // 2))
        # Of equals, the one in the middle of the window is least likely to be a peak.
        choices = (TypicalPeriod(trains, period, s) for s in sorted(starts, key=lambda s: abs(2 * s - start - end)))
        found.append(max(choices, key=lambda choice: choice.likeness + choice.share_of_stations))
        found[-1].add_from_other_hours()
        if min(found[-1].share_of_trains, found[-1].share_of_stations) >= ENOUGH:
            return found[-1]
    best = max(found, key=lambda p: (p.share_of_trains + p.share_of_stations) / 2 - GAIN_PER_HOUR * p.period_s / HOUR_S)
    if best.share_of_trains < HALF and not period_s:
        return TypicalPeriod(trains, math.ceil((end - start) / HOUR_S) * HOUR_S, start)  # the day does not repeat
    return best
