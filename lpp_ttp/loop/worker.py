"""The loop's timetabler, in its own process and in a child.

Building a formula holds the interpreter lock, so a second timetabler needs a second process. Jobs go down the child's
standard input and results come up its standard output, pickled. The child ends as soon as its input does, so it never
outlives the loop, however that dies. `multiprocessing` would need a main guard in the user's script.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model.railway import Railway
from lpp_ttp.runtime.garbage import collecting_rarely
from lpp_ttp.timetabling.conflicts.analysis import ConflictAnalyser
from lpp_ttp.timetabling.conflicts.screening import Ask
from lpp_ttp.timetabling.search import Timetabler

logger = logging.getLogger(__name__)
Value = TypeVar("Value")


def make_timetabler(railway: Railway, options: LoopOptions) -> Timetabler:
    """The one place where the loop builds a timetabler, in whichever process."""
    return Timetabler(railway, options.engine, options.seed)


class ChildTimetabler:
    """One thread calls `begin`, then `do`, then `close`. Any thread may `kill`. A lost child gives an exception."""

    def __init__(self) -> None:
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a job that fails is done again by the parent, and fails aloud there
            env={**os.environ, "PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )

    def _ask(self, message: object) -> Any:
        assert self._process.stdin and self._process.stdout
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def begin(self, railway: Railway, options: LoopOptions) -> None:
        self._ask((railway, options))

    def do(self, job: Callable[[ConflictAnalyser], Value]) -> Value:
        done: Value = self._ask(job)
        return done

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            self._process.wait()


class Worker:
    """Lends the child to one piece of work after another, in a thread of its own. The loop never depends on it."""

    def __init__(self, railway: Railway, options: LoopOptions) -> None:
        self._railway, self._options = railway, options
        self._courier = ThreadPoolExecutor(1, "courier")
        self._child: ChildTimetabler | None = None
        self.alive = self.busy = False

    def start(self) -> None:
        """At most once, and only if a second thread is allowed."""
        if self._child is None and self._options.threads > 1:
            try:
                self._child = child = ChildTimetabler()
            except OSError as error:
                logger.debug("No second process could be started: %r", error)
                return
            self.alive = True
            self.lend(lambda _: child.begin(self._railway, self._options))

    def lend(self, work: Callable[[Ask], None]) -> Future[None] | None:
        with suppress(RuntimeError):  # closed in the meantime
            return self._courier.submit(self._run, work) if self.alive else None
        return None

    def _run(self, work: Callable[[Ask], None]) -> None:
        self.busy = True
        try:
            if self.alive and self._child:
                work(self._child.do)
        except Exception as error:
            self.alive = False
            logger.debug("The second process has ended: %r", error)
        self.busy = False

    def close(self) -> None:
        self.alive = False
        if self._child:
            self._child.kill()
            self._courier.shutdown()
            self._child.close()


def _serve() -> None:
    results, messages = os.fdopen(os.dup(1), "wb"), SimpleQueue[Any]()
    os.dup2(2, 1)  # whatever a solver prints must not get between the results

    def listen() -> None:
        with suppress(Exception):
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    analyser, result = make_timetabler(*messages.get()).analyser, None
    while True:
        pickle.dump(result, results)
        results.flush()
        result = messages.get()(analyser)


if __name__ == "__main__":
    try:
        with collecting_rarely():
            _serve()
    finally:
        os._exit(1)  # the listener holds the lock of standard input, which an orderly exit would wait for
