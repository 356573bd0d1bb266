"""Runs a scenario in a child process, so that no crash, hang or hunger for memory can reach any other."""

import atexit
import logging
import os
import signal
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any, NamedTuple

from lpp_ttp.runtime.child import Child
from lpp_ttp.runtime.deadline import Deadline

POLL_S = 0.1
BRIEF_S = 30
"""After a scenario this short, its process takes the next one too: starting Python anew would be a large share."""
IDLE_S = 3
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Job(NamedTuple):
    """`payload` is the pickled job: only the child needs to understand it."""

    payload: bytes
    threads: int
    kill_after_s: float
    memory_limit_gb: float | None


class Ending(NamedTuple):
    """The files of a result folder, or the cause of a failure."""

    files: dict[str, bytes] | None = None
    cause: str = ""


class _Child(Child):
    def __init__(self, threads: int) -> None:
        super().__init__(dict.fromkeys(THREAD_VARIABLES, str(threads)))
        self.threads = threads
        self.idle_timer: threading.Timer | None = None

    @property
    def memory_gb(self) -> float:
        """Resident memory, with that of the loop's second process, where the system tells it as Linux does."""
        family, pages = [str(self.process.pid)], 0
        for member in family:
            with suppress(OSError, IndexError):
                pages += int(Path("/proc", member, "statm").read_text().split()[1])
                for children in Path("/proc", member, "task").glob("*/children"):
                    family += children.read_text().split()
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e9 if pages else 0.0


_idle: list[_Child] = []
_idle_lock = threading.Lock()


def _claim(child: _Child) -> bool:
    with _idle_lock:
        if child not in _idle:
            return False
        _idle.remove(child)
    if child.idle_timer:
        child.idle_timer.cancel()
    return True


def _retire(child: _Child) -> None:
    if _claim(child):
        child.end()


@atexit.register
def retire_idle() -> None:
    """End the child processes that wait for another scenario."""
    for child in list(_idle):
        _retire(child)


def _rest(child: _Child) -> None:
    child.idle_timer = timer = threading.Timer(IDLE_S, _retire, [child])
    timer.daemon = True
    with _idle_lock:
        _idle.append(child)
    timer.start()


def _child_for(job: Job) -> _Child:
    # HiGHS keeps the thread count of its first solve, and a memory limit must not count an earlier scenario's remains.
    for child in list(_idle) if job.memory_limit_gb is None else ():
        if child.threads == job.threads and child.process.poll() is None and _claim(child):
            return child
    return _Child(job.threads)


def _death(code: int, memory_gb: float, errors: str) -> str:
    if code >= 0:
        return f"the process ended with status {code}. {errors.splitlines()[-1] if errors else ''}".strip()
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    if name == "SIGKILL":
        return f"killed (SIGKILL), by someone or by the system for lack of memory. It held {memory_gb:.2f} GB."
    return f"killed ({name})."


def supervise(job: Job, tell: Callable[[str, Any], None], abandoned: Callable[[], bool] = lambda: False) -> Ending:
    """Run a job to its end. `tell` gets its log lines and checkpoints meanwhile."""
    child, deadline, memory_gb = _child_for(job), Deadline(job.kill_after_s), 0.0
    reusable, cause = False, ""
    try:
        threading.Thread(target=child.submit, args=[job.payload], daemon=True).start()  # the child may hang
        while not cause:
            with suppress(Empty):
                kind, content = child.messages.get(timeout=POLL_S)
                if kind == "result":
                    reusable = deadline.elapsed < BRIEF_S
                    return Ending(content)
                if kind == "failure":
                    tell("log", (logging.DEBUG, content[1]))
                    return Ending(cause=content[0])
                if kind == "exit":
                    with suppress(subprocess.TimeoutExpired):
                        child.process.wait(IDLE_S)
                    break
                tell(kind, content)
            memory_gb = child.memory_gb or memory_gb
            if job.memory_limit_gb is not None and memory_gb > job.memory_limit_gb:
                cause = f"out of memory: it held {memory_gb:.2f} GB, and memory_limit_gb is {job.memory_limit_gb:g}."
            elif deadline.expired:
                cause = f"killed: it was still running after {job.kill_after_s:g} s."
            elif abandoned():
                cause = "killed: the batch has gone."
    finally:
        if reusable:
            _rest(child)
        elif errors := child.end():
            tell("log", (logging.DEBUG, errors))
    return Ending(cause=cause or _death(child.process.returncode, memory_gb, errors))
