"""Compiles hot loops with numba, without holding up the first run after installing.

Machine code is cached where a folder can be written, and runs without the interpreter lock. While there is none, a
routine runs as plain Python on small inputs. One that is slow to compile can be compiled in another process.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from lpp_ttp.runtime.deadline import POLL_S, Deadline
from lpp_ttp.runtime.garbage import collecting_rarely

logger = logging.getLogger(__name__)
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
SMALL, MOST_INTERPRETED_S = 10_000, 1.0
"""A routine without machine code runs as Python on arrays of so many numbers in all, until it has taken this long."""
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


class Routine(Generic[Arguments, Returned]):
    """A function that is compiled when that pays. All its calls must have the same types."""

    def __init__(self, function: Callable[Arguments, Returned], allocates: bool = True, small: int = SMALL) -> None:
        self._function, self._small = function, small
        self._interpreted_s, self._looked, self._lock = 0.0, False, threading.Lock()
        self._compiler: threading.Thread | None = None
        self._loaded = bool(numba.config.DISABLE_JIT)
        self.native = numba.njit(nogil=True, _nrt=allocates, **OPTIONS)(function)
        self._cacheable = False
        with suppress(RuntimeError, AttributeError):  # no folder can be written, or numba is switched off
            self.native.enable_caching()
            self._cacheable = True

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        """Without `ready`, this may take as long as compiling does."""
        if self._load(arguments) or not self._interpretable(arguments):
            result, self._loaded = self.native(*arguments, **named), True
            return cast(Returned, result)
        began = time.thread_time()
        result = self._function(*arguments, **named)
        self._interpreted_s += time.thread_time() - began
        return result

    def prepare(self, arguments: tuple[Any, ...], deadline: Deadline) -> bool:
        """Have another process compile it for arguments of these types. False if that outlasts the deadline."""
        if self._load(arguments):
            return True
        with self._lock:
            if self._compiler is None and self._cacheable:
                job = self._function.__module__, self._function.__name__, _types(arguments)
                self._compiler = threading.Thread(target=_compile_elsewhere, args=[pickle.dumps(job)], daemon=True)
                self._compiler.start()
        while (compiler := self._compiler) and compiler.is_alive():
            if deadline.expired:
                return False
            compiler.join(POLL_S)
        return True

    def ready(self, arguments: tuple[Any, ...], deadline: Deadline) -> bool:
        """Whether it can be called, after waiting for its compilation until the deadline at most."""
        return self._load(arguments) or self._interpretable(arguments) or self.prepare(arguments, deadline)

    def _interpretable(self, arguments: tuple[Any, ...]) -> bool:
        return self._interpreted_s < MOST_INTERPRETED_S and _size(arguments) <= self._small

    def _load(self, arguments: tuple[Any, ...]) -> bool:
        """Whether there is machine code, in memory or in the cache."""
        if not self._loaded:
            with self._lock:
                finished = self._compiler is not None and not self._compiler.is_alive()
                if not self._looked or finished:
                    with suppress(_NotCachedError), event.install_listener("numba:compile", _CacheOnly()):
                        self.native.compile(_types(arguments))
                        self._loaded = True
                    self._looked = True
                    if finished:
                        self._compiler, self._cacheable = None, False  # another try would do no better
        return self._loaded


def compiled(function: Callable[Arguments, Returned]) -> Routine[Arguments, Returned]:
    """For a function that Python calls."""
    return Routine(function)


def in_place(small: int = SMALL) -> Callable[[Callable[Arguments, Returned]], Routine[Arguments, Returned]]:
    """The same for one that makes no arrays. It need not count references, and so compiles and runs faster."""
    return lambda function: Routine(function, allocates=False, small=small)


def inner(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """For a function that only compiled ones call. It must make no arrays."""
    return cast(Callable[Arguments, Returned], register_jitable(_nrt=False, **OPTIONS)(function))


class _NotCachedError(Exception):
    pass


class _CacheOnly(event.Listener):  # type: ignore[misc]
    """Stops this thread where numba has found nothing in its cache and begins to compile."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def _types(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def _size(value: object) -> int:
    return sum(map(_size, value)) if isinstance(value, tuple) else getattr(value, "size", 1)


def _compile_elsewhere(job: bytes) -> None:
    """The process finishes even if this one ends, or short runs would never get machine code.

    If it fails, the routine is compiled here when it is called.
    """
    logger.info("Compiling the search in the background. This is needed once after installing.")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)}
    if numba.config.CACHE_DIR:
        environment["NUMBA_CACHE_DIR"] = str(Path(numba.config.CACHE_DIR).absolute())
    with suppress(OSError):
        subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=job,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
            cwd=sys.prefix,  # Windows cannot delete a folder that a process is in
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            check=False,
        )


if __name__ == "__main__":
    with collecting_rarely():
        module, name, types = pickle.load(sys.stdin.buffer)
        getattr(import_module(module), name).native.compile(types)
