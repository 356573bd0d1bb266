"""Makes the loop's conflicts minimal. No iteration waits for that, so it is the worker's job."""

import threading
from collections import deque
from functools import partial
from typing import NamedTuple

from lpp_ttp.loop.worker import Worker
from lpp_ttp.model import LineFrequency
from lpp_ttp.runtime.deadline import POLL_S, Deadline
from lpp_ttp.timetabling.conflicts.analysis import ConflictAnalyser, ProvedConflict
from lpp_ttp.timetabling.conflicts.screening import Ask


class PendingConflict(NamedTuple):
    """A conflict as the loop first got it, its position in the loop's list, and the effort then."""

    position: int
    found: ProvedConflict
    effort: float


def _minimise(
    pending: PendingConflict, fitting: list[frozenset[LineFrequency]], analyser: ConflictAnalyser
) -> ProvedConflict:
    analyser.fitting += fitting
    return analyser.minimise(pending.found, pending.effort, Deadline())


class ConflictQueue:
    """A queue that the worker, the loop's own analyser or both work off when asked to."""

    def __init__(self, analyser: ConflictAnalyser, worker: Worker) -> None:
        self._analyser, self._worker = analyser, worker
        self._waiting, self._minimised = deque[PendingConflict](), deque[tuple[PendingConflict, ProvedConflict]]()
        self._changed = threading.Condition()
        self._sent = 0
        self._booked = self._away = False  # whether the worker is to take a conflict, and whether it has one

    def add(self, pending: PendingConflict) -> None:
        """Queue a conflict."""
        with self._changed:
            self._waiting.append(pending)

    def take(self) -> list[tuple[int, ProvedConflict]]:
        """The conflicts made minimal since the last time, each with its position and only its new bans."""
        done = (self._minimised.popleft() for _ in range(len(self._minimised)))
        return [(old.position, new._replace(bans=new.bans[len(old.found.bans) :])) for old, new in done]

    def hand_over(self) -> bool:
        """Whether the worker will see to the queue. It takes one conflict at a time, so other work can cut in."""
        with self._changed:
            if self._waiting and not self._booked:
                self._booked = self._worker.lend(self._minimise_there) is not None
        return self._worker.alive

    def finish(self, deadline: Deadline) -> None:
        """Work off the queue on both cores."""
        helped = self.hand_over()
        while not deadline.expired:
            with self._changed:
                if not self._waiting:
                    if not self._away:
                        return
                    self._changed.wait(POLL_S)
                    continue
                # The latest areas are those of which this analyser still has formulas.
                pending = self._waiting.pop() if helped else self._waiting.popleft()
            self._minimised.append((pending, self._analyser.minimise(pending.found, pending.effort, deadline)))

    def _minimise_there(self, ask: Ask) -> None:
        with self._changed:
            self._booked = self._away = bool(self._waiting)
            if not self._away:
                return
            pending = self._waiting.popleft()
        fitting = self._analyser.fitting[self._sent :]
        self._sent += len(fitting)
        try:
            self._minimised.append((pending, ask(partial(_minimise, pending, fitting))))
        except Exception:
            self.add(pending)
            raise
        finally:
            with self._changed:
                self._booked = self._away = False
                self._changed.notify_all()
        self.hand_over()
