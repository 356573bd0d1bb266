"""Runs a scenario in a child process, so that no crash, hang or hunger for memory can reach any other."""

import atexit
import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from lpp_ttp.runtime.deadline import Deadline

POLL_S = 0.1
BRIEF_S = 30
"""After a scenario this short, its process takes the next one too: starting Python anew would be a large share."""
IDLE_S = 3
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Job(NamedTuple):
    """`payload` is a scenario and its start, pickled: only the child needs to understand it."""

    payload: bytes
    threads: int
    kill_after_s: float
    memory_limit_gb: float | None


class Ending(NamedTuple):
    """The files of a result folder, or the cause of a failure."""

    files: dict[str, bytes] | None = None
    cause: str = ""


class _Child:
    def __init__(self, threads: int) -> None:
        self.threads, self.messages = threads, SimpleQueue[tuple[str, Any]]()
        self.idle_timer: threading.Timer | None = None
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-X", "faulthandler", "-m", "lpp_ttp.scenarios.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **dict.fromkeys(THREAD_VARIABLES, str(threads)), "PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is the batch's to handle
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as channel, suppress(Exception):  # a killed child leaves any half of a message
            while True:
                self.messages.put(pickle.load(channel))
        self.messages.put(("exit", None))

    def give(self, payload: bytes) -> None:
        def write() -> None:
            assert self.process.stdin
            with suppress(OSError, ValueError):  # a dead child is noticed by its output
                self.process.stdin.write(pickle.dumps(payload))
                self.process.stdin.flush()

        threading.Thread(target=write, daemon=True).start()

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

    def end(self) -> str:
        """End the process, and give what it wrote to standard error."""
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()
        with self._errors as errors:
            errors.seek(0)
            return errors.read().decode(errors="replace").strip()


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
        child.give(job.payload)
        while not cause:
            with suppress(Empty):
                kind, content = child.messages.get(timeout=POLL_S)
                if kind == "files":
                    reusable = deadline.elapsed < BRIEF_S
                    return Ending(content)
                if kind == "failure":
                    return Ending(cause=content)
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
