"""A second Python process that runs jobs, one after another.

Jobs go down its standard input and messages come up its standard output, pickled. It ends as soon as its input does,
so it never outlives its parent, however that dies. `multiprocessing` would need a main guard in the user's script.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from lpp_ttp.model import InputError
from lpp_ttp.runtime.garbage import collecting_rarely

Value = TypeVar("Value")


class Context:
    """What a job gets in the child: values `kept` by earlier jobs, and a way to send messages while it runs."""

    def __init__(self) -> None:
        self.kept: dict[str, Any] = {}
        self._channel, self._lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
        os.dup2(2, 1)  # whatever a solver prints must not get between the messages

    def send(self, kind: str, content: Any) -> None:
        """Put a message into the parent's `Child.messages`."""
        with self._lock:
            self._channel.write(pickle.dumps((kind, content)))
            self._channel.flush()


class Child:
    """`messages` gets a job's own, then its "result" or "failure" (a cause and a traceback), and at last "exit"."""

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        self.messages = SimpleQueue[tuple[str, Any]]()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-X", "faulthandler", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **(environment or {}), "PYTHONPATH": path},
            # Ctrl-C is the parent's to handle. Each system ignores the other's way to say so.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as channel, suppress(Exception):  # a killed child leaves any half of a message
            while True:
                self.messages.put(pickle.load(channel))
        self.messages.put(("exit", None))

    def submit(self, job: bytes) -> None:
        """Send a pickled function of a `Context`. This blocks until the child has read it, or has died."""
        assert self.process.stdin
        with suppress(OSError, ValueError):  # a dead child is noticed by its output
            self.process.stdin.write(pickle.dumps(job))
            self.process.stdin.flush()

    def call(self, job: Callable[[Context], Value]) -> Value:
        """Run a job that sends no messages. Raises `ChildProcessError` if it fails or the child is killed."""
        self.submit(pickle.dumps(job))
        kind, content = self.messages.get()
        if kind != "result":
            raise ChildProcessError(kind, content)
        result: Value = content
        return result

    def end(self) -> str:
        """Cancel any job by ending the process, and give what it wrote to standard error."""
        assert self.process.stdin
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()
        with self._errors as errors:
            errors.seek(0)
            return errors.read().decode(errors="replace").strip()


def _cause_of(error: Exception) -> str:
    if isinstance(error, MemoryError) or "bad_alloc" in str(error):
        return "out of memory: the system gave the process no more."
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def _serve() -> None:
    context, jobs = Context(), SimpleQueue[bytes]()
    # On Windows, a library that is being loaded looks at standard input, and waits for as long as a thread reads it.
    channel = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        with suppress(Exception):
            while True:
                jobs.put(pickle.load(channel))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job = jobs.get()
        try:
            context.send("result", pickle.loads(job)(context))
        except Exception as error:
            context.send("failure", (_cause_of(error), traceback.format_exc()))


if __name__ == "__main__":
    try:
        with collecting_rarely():
            _serve()
    finally:
        os._exit(1)  # the listener holds the lock of its channel, which an orderly exit would wait for
