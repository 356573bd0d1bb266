"""Holds HiGHS to the cores that a run may use."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import highspy

_this_thread = threading.local()


def _start_workers(count: int | None) -> None:
    highspy.Highs.resetGlobalScheduler(True)
    _this_thread.count = count
    if count is not None:
        program = highspy.Highs()
        program.setOptionValue("output_flag", False)
        program.setOptionValue("threads", count)
        program.run()


@contextmanager
def highs_threads(count: int | None) -> Iterator[None]:
    """All that this thread gives HiGHS in the block runs on so many cores. None leaves the number as it is.

    HiGHS starts workers for each thread that calls it, as many as the first solve asks for. It keeps them for later
    solves that name no number, and fails those that name another.
    """
    before = getattr(_this_thread, "count", None)
    if count is None or count == before:
        yield
        return
    _start_workers(count)
    try:
        yield
    finally:
        _start_workers(before)
