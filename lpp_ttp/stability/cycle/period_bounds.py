"""What is known about the periods of one problem. A period that fits says nothing about any other."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from lpp_ttp.events import EventNetwork, Schedule
from lpp_ttp.runtime.deadline import Deadline


class Fit(NamedTuple):
    """A schedule of the network at some period. Its times need not lie within the events' ranges."""

    network: EventNetwork
    schedule: Schedule


class PeriodBounds:
    """Admissible periods from `lowest`, below which none fits, to `highest`, beyond which none is tried.

    Several threads may share it.
    """

    def __init__(self, grid: int, lowest: int, highest: int) -> None:
        self.grid, self.lowest, self.highest = grid, lowest, highest - highest % grid
        self.best: Fit | None = None
        self._refuted: set[int] = set()
        self._questions: dict[Deadline, Sequence[int]] = {}
        self._lock = threading.Lock()

    @property
    def cycle(self) -> int | None:
        """The shortest period known to fit."""
        return self.best.network.period if self.best else None

    @property
    def open(self) -> list[int]:
        """The periods that would be better than the best, and are not ruled out."""
        periods = range(self.lowest, min(self.cycle or self.highest + 1, self.highest + 1), self.grid)
        return [period for period in periods if period not in self._refuted]

    @property
    def bound(self) -> int:
        """The shortest period that is not ruled out."""
        return next(period for period in count(self.lowest, self.grid) if period not in self._refuted)

    def rules_out(self, period: int) -> bool:
        """Whether it is proved that a period does not fit."""
        return period < self.lowest or period in self._refuted

    def refute(self, shortest: int, longest: int) -> None:
        """Note the proof that no period of an interval fits."""
        with self._lock:
            self._refuted.update(range(shortest, longest + 1, self.grid))
            self._end_answered()

    def offer(self, fit: Fit) -> None:
        """Keep a schedule unless one with a shorter period is known."""
        with self._lock:
            if self.cycle is None or fit.network.period <= self.cycle:
                self.best = fit
                self._end_answered()

    @contextmanager
    def while_open(self, periods: Sequence[int], deadline: Deadline) -> Iterator[Deadline]:
        """A deadline that also ends once none of these periods is open, whichever thread settles them."""
        own = deadline.within()
        with self._lock:
            self._questions[own] = periods
            self._end_answered()
        try:
            yield own
        finally:
            with self._lock:
                del self._questions[own]

    def _end_answered(self) -> None:
        left = set(self.open)
        for deadline, periods in self._questions.items():
            if left.isdisjoint(periods):
                deadline.cancel()
