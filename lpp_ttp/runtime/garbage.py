"""Keeps Python's cycle collector from sweeping a large model again and again while it grows."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_SWEEPS = 50_000


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """A program that has switched the collector off, or made it rarer still, keeps its setting."""
    before = gc.get_threshold()
    raised = 0 < before[0] < OBJECTS_BETWEEN_SWEEPS
    if raised:
        gc.set_threshold(OBJECTS_BETWEEN_SWEEPS)
    try:
        yield
    finally:
        if raised:
            gc.set_threshold(*before)
