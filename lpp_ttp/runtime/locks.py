"""Locks that the system lifts however their process ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class Locked(Exception):
    """Another process or thread holds the lock."""


def _lock(descriptor: int) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise Locked from None
    except OSError:
        pass  # some network file systems have no locks


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock of a file, which is made for it and removed afterwards. Raises `Locked` rather than wait."""
    try:
        with path.open("a") as file:
            _lock(file.fileno())
            # Its last holder may have removed the file since it was opened here.
            if not path.exists() or not os.path.samestat(path.stat(), os.fstat(file.fileno())):
                raise Locked
            try:
                yield
            finally:
                if sys.platform != "win32":
                    with suppress(OSError):
                        path.unlink()
    finally:
        if sys.platform == "win32":  # which removes a file only when nobody has it open
            with suppress(OSError):
                path.unlink()
