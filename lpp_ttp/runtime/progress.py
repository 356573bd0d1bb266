"""Says how far long work has come. It only logs, and whoever shows a bar reads the record's `progress`."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from lpp_ttp.runtime.deadline import Deadline

logger = logging.getLogger(__name__)


class Stage(NamedTuple):
    """What the run is doing, with its best result and the proved bound on that, both in `unit`."""

    name: str
    best: float | None = None
    bound: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        if self.best is None or not math.isfinite(self.best):
            return self.name
        text = f"{self.name}: {self.best:,.{0 if isinstance(self.best, int) else 2}f} {self.unit}".rstrip()
        if self.bound is None or not math.isfinite(self.bound) or not self.best:
            return text
        return f"{text}, gap {abs(self.best - self.bound) / max(abs(self.best), abs(self.bound)):.1%}"


class Step(NamedTuple):
    """One of several runs that a question needs, counted from 1."""

    name: str
    number: int
    total: int

    def __str__(self) -> str:
        return f"[{self.number}/{self.total}] {self.name}"


class Work(NamedTuple):
    """Long work begins or ends."""

    deadline: Deadline
    begins: bool


def stage(name: str, best: float | None = None, bound: float | None = None, unit: str = "") -> None:
    """Call it as a stage begins and as its figures change, as in `stage("Saving trains", 31, 29, "trains")`."""
    logger.info("%s", state := Stage(name, best, bound, unit), extra={"progress": state})


def step(name: str, number: int, total: int) -> None:
    """Call it before each of several runs. The stages that follow belong to it."""
    logger.info("%s", state := Step(name, number, total), extra={"progress": state})


@contextmanager
def working(deadline: Deadline) -> Iterator[None]:
    """A bar may stand on the screen during the block, and counts down to the deadline."""
    logger.debug("Work begins.", extra={"progress": Work(deadline, True)})
    try:
        yield
    finally:
        logger.debug("Work ends.", extra={"progress": Work(deadline, False)})
