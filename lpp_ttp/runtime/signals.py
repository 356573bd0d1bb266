"""Ctrl-C, and the signals with which a system asks a program to end."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ECHO_S = 0.25
"""Signals this close together are one request: programs such as `timeout` send it to a process and to its group."""


@contextmanager
def _handling(handler: Callable[[], None]) -> Iterator[None]:
    """A signal that the process was told to ignore, as by `nohup`, stays ignored."""
    known = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    heard = [number for number in known if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    if threading.current_thread() is not threading.main_thread():
        heard = []
    before = {number: signal.signal(number, lambda *_: handler()) for number in heard}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def ending_like_ctrl_c() -> Iterator[None]:
    """For a program, not a library call: every request to end raises `KeyboardInterrupt`."""
    requests: list[float] = []

    def interrupt() -> None:
        if not requests or time.monotonic() - requests[-1] > ECHO_S:
            requests.append(time.monotonic())
            raise KeyboardInterrupt

    with _handling(interrupt):
        try:
            yield
        except (ImportError, RuntimeError, SystemError) as error:
            if requests:  # an import that is broken off raises whatever the library makes of it
                raise KeyboardInterrupt from error
            raise


@contextmanager
def undisturbed() -> Iterator[None]:
    """For the last steps of a program, which would end now anyway: requests to end do nothing."""
    with _handling(lambda: None):
        yield
