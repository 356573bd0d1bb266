"""Makes the loop's conflicts minimal. No iteration waits for that, so it is the second core's work."""

import logging
import threading
from collections import deque
from functools import partial
from typing import NamedTuple

from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.timetablers import ChildTimetabler
from lpp_ttp.model.bans import LineFrequency
from lpp_ttp.model.deadline import POLL_S, Deadline
from lpp_ttp.timetabling.conflicts import Finding
from lpp_ttp.timetabling.search import Timetabler

logger = logging.getLogger(__name__)


class Rough(NamedTuple):
    """A finding as the loop first got it, the place of its conflict in the loop's list, and the effort then."""

    place: int
    finding: Finding
    effort: float


def _polish(rough: Rough, fitting: list[frozenset[LineFrequency]], timetabler: Timetabler) -> Finding:
    timetabler.analyst.fitting += fitting
    return timetabler.analyst.polish(rough.finding, rough.effort, Deadline())


class Polisher:
    """A queue that a child process works off, once started, and the loop's own timetabler when asked to."""

    def __init__(self, timetabler: Timetabler, options: LoopOptions) -> None:
        self._timetabler, self._options = timetabler, options
        self._waiting, self._polished = deque[Rough](), deque[tuple[Rough, Finding]]()
        self._changed = threading.Condition()
        self._child: ChildTimetabler | None = None
        self._courier: threading.Thread | None = None
        self._away: Rough | None = None
        self._may_start, self._closed = options.threads > 1, False

    @property
    def helped(self) -> bool:
        return self._courier is not None and self._courier.is_alive()

    @property
    def busy(self) -> bool:
        """Whether the child is using its core."""
        return self._away is not None

    def add(self, rough: Rough) -> None:
        with self._changed:
            self._waiting.append(rough)
            self._changed.notify_all()

    def take(self) -> list[tuple[Rough, Finding]]:
        """What has been polished since the last time."""
        return [self._polished.popleft() for _ in range(len(self._polished))]

    def start_child(self) -> None:
        """At most once, and only if there is work for it and a second thread is allowed."""
        if self._may_start and self._waiting:
            self._may_start = False
            try:
                self._child = ChildTimetabler()
            except OSError as error:
                logger.debug("No second process could be started: %r", error)
                return
            self._courier = threading.Thread(target=self._carry, args=[self._child], daemon=True)
            self._courier.start()

    def finish(self, deadline: Deadline) -> None:
        """Work off the queue here too, and wait for the child."""
        while not deadline.expired:
            with self._changed:
                if not self._waiting:
                    if self._away is None:
                        return
                    self._changed.wait(POLL_S)
                    continue
                # The latest areas are those of which this timetabler still has formulas.
                rough = self._waiting.pop() if self.helped else self._waiting.popleft()
            self._polished.append((rough, self._timetabler.analyst.polish(rough.finding, rough.effort, deadline)))

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if self._child and self._courier:
            self._child.kill()
            self._courier.join()

    def _next(self) -> Rough | None:
        with self._changed:
            self._away = None
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._waiting or self._closed)
            self._away = None if self._closed else self._waiting.popleft()
            return self._away

    def _carry(self, child: ChildTimetabler) -> None:
        try:
            child.begin(self._timetabler.railway, self._options)
            sent = 0
            while rough := self._next():
                fitting = self._timetabler.analyst.fitting[sent:]
                sent += len(fitting)
                self._polished.append((rough, child.do(partial(_polish, rough, fitting))))
        except Exception as error:
            logger.debug("The second process has ended: %r", error)
        finally:
            with self._changed:
                self._waiting += [self._away] if self._away else []
                self._away = None
            child.close()
