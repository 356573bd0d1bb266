"""When to stop: a time limit that can also be ended early, from any thread."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

POLL_S = 0.02


class Deadline:
    """Expires after `seconds`, when cancelled, or when the deadline it was cut from does.

    It also hands down the cores that the run may use, as `threads`, so that they reach every solver.
    """

    def __init__(self, seconds: float = math.inf, parent: "Deadline | None" = None, threads: int | None = None) -> None:
        self._start = time.monotonic()
        self._seconds = seconds
        self._parent = parent
        self.threads: int | None = threads or (parent.threads if parent else None)
        self.cancelled = False
        self.cut_short = False
        """Whether it was found expired, or a share of it was. Then more time might have given more."""
        self._is_share = False

    @property
    def elapsed(self) -> float:
        """Seconds since it was set."""
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left, by this deadline and those that it was cut from."""
        if self.cancelled:
            return 0.0
        own = max(0.0, self._seconds - self.elapsed)
        if own == 0:
            self._note_cut()
        return own if self._parent is None else min(own, self._parent.remaining)

    def _note_cut(self) -> None:
        self.cut_short = True
        if self._is_share and self._parent:
            self._parent._note_cut()

    @property
    def expired(self) -> bool:
        """Whether no time is left."""
        return self.remaining <= 0

    def cancel(self) -> None:
        """End it now, and with it all that were cut from it."""
        self.cancelled = True

    def within(self, seconds: float = math.inf) -> Self:
        """A deadline at most `seconds` from now. Cancelling it leaves this one running."""
        return type(self)(seconds, self)

    def share(self, fraction: float) -> Self:
        """A deadline after this fraction of the time that is left. The fractions are in `runtime.budget`."""
        share = self.within(self.remaining * fraction)
        share._is_share = True
        return share


@contextmanager
def watching(deadline: Deadline, interrupt: Callable[[], object]) -> Iterator[None]:
    """Call `interrupt` once the deadline expires, to stop a solver that is deep in compiled code."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(POLL_S):
            if deadline.expired:
                interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
