"""A further timetabler in a child process, since building a formula holds the interpreter lock."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Railway
from lpp_ttp.runtime.child import Child, Context
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ConflictAnalyser
from lpp_ttp.timetabling.conflicts.screening import Ask
from lpp_ttp.timetabling.search import Timetabler

logger = logging.getLogger(__name__)
Value = TypeVar("Value")


def _prepare(railway: Railway, options: LoopOptions, context: Context) -> None:
    timetabler = Timetabler(railway, options.engine, options.seed)
    timetabler.new_engine().solve([], 1, Deadline())  # loads the engine before anyone waits for it
    context.kept["analyser"] = timetabler.analyser


def _with_analyser(job: Callable[[ConflictAnalyser], Value], context: Context) -> Value:
    return job(context.kept["analyser"])


class Worker:
    """Lends the child to one piece of work after another, in a thread of its own. The loop never depends on it."""

    def __init__(self, railway: Railway, options: LoopOptions) -> None:
        self._railway, self._options = railway, options
        self._thread = ThreadPoolExecutor(1, "worker")
        self._child: Child | None = None
        self.alive = self.busy = False

    def start(self) -> None:
        """Start the child: at most once."""
        if self._child is None:
            try:
                self._child = child = Child()
            except OSError as error:
                logger.debug("No further process could be started: %r", error)
                return
            self.alive = True
            self.lend(lambda _: child.call(partial(_prepare, self._railway, self._options)))

    def lend(self, work: Callable[[Ask], None]) -> Future[None] | None:
        """Queue work that asks the child questions. None if there is no child. The future can be cancelled."""
        with suppress(RuntimeError):  # closed in the meantime
            return self._thread.submit(self._run, work) if self.alive else None
        return None

    def _run(self, work: Callable[[Ask], None]) -> None:
        self.busy = True
        try:
            if self.alive and (child := self._child):
                work(lambda job: child.call(partial(_with_analyser, job)))
        except Exception as error:  # the job is done again by the parent, and fails aloud there
            self.alive = False
            logger.debug("A further process has ended: %r", error)
        self.busy = False

    def close(self) -> None:
        """Cancel all work, and end the child."""
        self.alive = False
        if child := self._child:
            self._child = None
            child.end()
            self._thread.shutdown()
