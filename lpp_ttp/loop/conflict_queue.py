"""Makes the loop's conflicts minimal. No iteration waits for that, so it is the workers' job."""

import threading
from collections import Counter, deque
from collections.abc import Sequence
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
    """A queue that the workers, the loop's own analyser or both work off when asked to."""

    def __init__(self, analyser: ConflictAnalyser, workers: Sequence[Worker]) -> None:
        self._analyser, self._workers = analyser, workers
        self._waiting, self._minimised = deque[PendingConflict](), deque[tuple[PendingConflict, ProvedConflict]]()
        self._changed = threading.Condition()
        self._sent = Counter[Worker]()
        self._booked, self._away = set[Worker](), set[Worker]()  # those that are to take a conflict, and that have one

    def add(self, pending: PendingConflict) -> None:
        """Queue a conflict."""
        with self._changed:
            self._waiting.append(pending)

    def take(self) -> list[tuple[int, ProvedConflict]]:
        """The conflicts made minimal since the last time, each with its position and only its new bans."""
        done = (self._minimised.popleft() for _ in range(len(self._minimised)))
        return [(old.position, new._replace(bans=new.bans[len(old.found.bans) :])) for old, new in done]

    def hand_over(self) -> bool:
        """Whether a worker will see to the queue. Each takes one conflict at a time, so other work can cut in."""
        with self._changed:
            for worker in self._workers:
                if self._waiting and worker not in self._booked and worker.lend(partial(self._minimise_there, worker)):
                    self._booked.add(worker)
        return any(worker.alive for worker in self._workers)

    def finish(self, deadline: Deadline) -> None:
        """Work off the queue on all cores."""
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

    def _minimise_there(self, worker: Worker, ask: Ask) -> None:
        with self._changed:
            if not self._waiting:
                self._booked.remove(worker)
                return
            self._away.add(worker)
            pending = self._waiting.popleft()
        fitting = self._analyser.fitting[self._sent[worker] :]
        self._sent[worker] += len(fitting)
        try:
            self._minimised.append((pending, ask(partial(_minimise, pending, fitting))))
        except Exception:
            self.add(pending)
            raise
        finally:
            with self._changed:
                self._booked.remove(worker)
                self._away.remove(worker)
                self._changed.notify_all()
        self.hand_over()
