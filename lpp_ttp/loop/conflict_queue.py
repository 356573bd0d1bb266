"""Makes the loop's conflicts minimal. No iteration waits for that, so it is the second core's work."""

import threading
from collections import deque
from functools import partial
from typing import NamedTuple

from lpp_ttp.loop.worker import Worker
from lpp_ttp.model.bans import LineFrequency
from lpp_ttp.runtime.deadline import POLL_S, Deadline
from lpp_ttp.timetabling.conflicts.analysis import ConflictAnalyser, ProvedConflict
from lpp_ttp.timetabling.conflicts.screening import Ask


class PendingConflict(NamedTuple):
    """A finding as the loop first got it, the place of its conflict in the loop's list, and the effort then."""

    place: int
    finding: ProvedConflict
    effort: float


def _polish(
    rough: PendingConflict, fitting: list[frozenset[LineFrequency]], analyser: ConflictAnalyser
) -> ProvedConflict:
    analyser.fitting += fitting
    return analyser.polish(rough.finding, rough.effort, Deadline())


class ConflictQueue:
    """A queue that the second core, the loop's own analyser or both work off when asked to."""

    def __init__(self, analyser: ConflictAnalyser, worker: Worker) -> None:
        self._analyser, self._worker = analyser, worker
        self._waiting, self._polished = deque[PendingConflict](), deque[tuple[PendingConflict, ProvedConflict]]()
        self._changed = threading.Condition()
        self._sent = 0
        self._booked = self._away = False  # whether the second core is to take a conflict, and whether it has one

    def add(self, rough: PendingConflict) -> None:
        with self._changed:
            self._waiting.append(rough)

    def take(self) -> list[tuple[PendingConflict, ProvedConflict]]:
        """What has been polished since the last time."""
        return [self._polished.popleft() for _ in range(len(self._polished))]

    def hand_over(self) -> bool:
        """Whether the second core will see to the queue. It takes one conflict at a time, so other work can cut in."""
        with self._changed:
            if self._waiting and not self._booked:
                self._booked = self._worker.lend(self._polish_there) is not None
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
                rough = self._waiting.pop() if helped else self._waiting.popleft()
            self._polished.append((rough, self._analyser.polish(rough.finding, rough.effort, deadline)))

    def _polish_there(self, ask: Ask) -> None:
        with self._changed:
            self._booked = self._away = bool(self._waiting)
            if not self._away:
                return
            rough = self._waiting.popleft()
        fitting = self._analyser.fitting[self._sent :]
        self._sent += len(fitting)
        try:
            self._polished.append((rough, ask(partial(_polish, rough, fitting))))
        except Exception:
            self.add(rough)
            raise
        finally:
            with self._changed:
                self._booked = self._away = False
                self._changed.notify_all()
        self.hand_over()
