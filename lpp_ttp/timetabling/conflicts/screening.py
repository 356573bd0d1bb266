"""Looks for conflicts area by area. No area depends on another, so other processes can take some of them."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from lpp_ttp.runtime.deadline import POLL_S, Deadline
from lpp_ttp.timetabling.conflicts.analysis import ConflictAnalyser, ProvedConflict
from lpp_ttp.timetabling.conflicts.areas import Area

Value = TypeVar("Value")


class Ask(Protocol):
    """Runs a job with the analyser of another process. The job and its result must pickle."""

    def __call__(self, job: Callable[[ConflictAnalyser], Value], /) -> Value: ...


class Partner(Protocol):
    """Another process that can take over areas."""

    def lend(self, work: Callable[[Ask], None]) -> Future[None] | None:
        """Run `work` in another thread once the partner is free. None if it never will be."""


class AreaQuestion(NamedTuple):
    """Whether lines, with their frequencies, clash within an area."""

    area: Area
    lines: dict[str, int]
    effort: float


Settle = Callable[[AreaQuestion], ProvedConflict | None]


def _settle(question: AreaQuestion, seconds: float, analyser: ConflictAnalyser) -> ProvedConflict | None:
    return analyser.find(*question, Deadline(seconds))


class Screener:
    """Each process starts with the areas whose formulas it has, goes on to new ones, and then helps the others."""

    def __init__(self) -> None:
        self.partners: Sequence[Partner] = ()
        self._last_with: dict[Area, int] = {}

    def share(
        self, areas: Iterable[Area], screen: Callable[[Area, Settle], None], settle: Settle, deadline: Deadline
    ) -> None:
        """Call `screen` for each area, here or in a partner's thread. A lost partner's area is left out."""
        new, queues = deque[Area](), [deque[Area]() for _ in range(len(self.partners) + 1)]
        for area in areas:
            (queues[self._last_with[area]] if area in self._last_with else new).append(area)

        def work(process: int, settle: Settle) -> None:
            while new or any(queues):
                own = queues[process] or new
                try:
                    area = own.popleft() if own else max(queues, key=len).pop()
                except IndexError:  # another thread was quicker
                    continue
                self._last_with[area] = process
                screen(area, settle)

        def work_there(process: int, ask: Ask) -> None:
            work(process, lambda question: ask(partial(_settle, question, deadline.remaining)))

        errands = [partner.lend(partial(work_there, number)) for number, partner in enumerate(self.partners, start=1)]
        work(0, settle)
        for errand in errands:
            while errand and not errand.cancel() and not errand.done() and not deadline.expired:
                wait([errand], POLL_S)
