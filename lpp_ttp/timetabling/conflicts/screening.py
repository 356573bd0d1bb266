"""Looks for conflicts area by area. No area depends on another, so a second process can take some of them."""

from collections import deque
from collections.abc import Callable, Iterable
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
    area, lines, effort = question
    deadline = Deadline(seconds)
    clash = analyser.areas.find_clash(area, lines, effort, deadline)
    return None if clash is None else analyser.locate(clash.lines, area, effort, deadline)


class Screener:
    """The two processes work from the two ends of one queue. Each starts with the areas whose formulas it has."""

    def __init__(self) -> None:
        self.partner: Partner | None = None
        self._last_here: dict[Area, bool] = {}

    def share(
        self, areas: Iterable[Area], screen: Callable[[Area, Settle], None], settle: Settle, deadline: Deadline
    ) -> None:
        """Call `screen` for each area, here or in the partner's thread. A lost partner's area is left out."""
        if self.partner is None:
            for area in areas:
                screen(area, settle)
            return
        areas = list(areas)
        ours, new, theirs = ([a for a in areas if self._last_here.get(a) is here] for here in (True, None, False))
        queue = deque([*ours, *new[::2], *reversed(new[1::2]), *reversed(theirs)])

        def work(here: bool, settle: Settle) -> None:
            while True:
                try:
                    area = queue.popleft() if here else queue.pop()
                except IndexError:
                    return
                self._last_here[area] = here
                screen(area, settle)

        errand = self.partner.lend(lambda ask: work(False, lambda q: ask(partial(_settle, q, deadline.remaining))))
        work(True, settle)
        while errand and not errand.cancel() and not errand.done() and not deadline.expired:
            wait([errand], POLL_S)
