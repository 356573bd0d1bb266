"""Shows the log on standard error, and progress as a bar in a terminal or notebook and as plain lines elsewhere."""

import logging
import math
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.progress import Stage, Step, Work

REDRAW_S = 0.5
LINE_EVERY_S = 10
"""Without a terminal, better figures within one stage get a line this often."""
BAR_WIDTH = 10


class _Bar:
    """Its own thread draws it, since a solver may be silent for minutes."""

    def __init__(self, deadline: Deadline) -> None:
        from tqdm import tqdm

        self.deadline = deadline
        self.stage = Stage("")
        self.step: Step | None = None
        self._new_tqdm = tqdm
        self._tqdm: Any = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def _keep_drawing(self) -> None:
        while not self._closed.wait(REDRAW_S):
            done, text = self._state()
            if self._tqdm is None:
                form = f"|{{bar:{BAR_WIDTH}}}| {{desc}}"
                self._tqdm = self._new_tqdm(total=1, desc=text, bar_format=form, leave=False, dynamic_ncols=True)
            self._tqdm.n = done
            self._tqdm.set_description_str(text)

    def _state(self) -> tuple[float, str]:
        spent, left, step = self.deadline.elapsed, self.deadline.remaining, self.step
        if math.isinf(left):
            done = step.number / step.total if step else 0.0
            left = spent * (1 - done) / done if done else left
        else:
            done = spent / (spent + left)
        clock = self._new_tqdm.format_interval
        time = f"{clock(spent)} so far" if math.isinf(left) else f"{clock(math.ceil(left))} left"
        head = " | ".join(map(str, [time, step] if step else [time]))
        room = shutil.get_terminal_size().columns - BAR_WIDTH - len(head) - 7
        stage = self.stage if len(str(self.stage)) <= room else self.stage._replace(unit="")
        return done, f"{head} | {stage}" if stage.name else head

    def write(self, line: str) -> None:
        self._new_tqdm.write(line, sys.stderr)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        if self._tqdm is not None:
            self._tqdm.close()


class _Display(logging.StreamHandler):  # type: ignore[type-arg]
    def __init__(self, least_level: int, limit: Deadline | None) -> None:
        super().__init__()
        self._least_level, self._limit = least_level, limit
        self._draws = least_level == logging.INFO and (self.stream.isatty() or "ipykernel" in sys.modules)
        self._bar: _Bar | None = None
        self._depth, self._in_step = 0, False
        self._last_line, self._since_line = Stage(""), Deadline()

    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()

    def emit(self, record: logging.LogRecord) -> None:
        state = getattr(record, "progress", None)
        if isinstance(state, Work):
            self._follow(state)
        elif record.levelno < self._least_level:
            return
        elif self._bar is None:
            if self._is_worth_a_line(state):
                super().emit(record)
        elif isinstance(state, Step):
            self._bar.step, self._bar.stage = state, Stage("")
        elif isinstance(state, Stage):
            self._bar.stage = state
        else:
            self._bar.write(self.format(record))

    def _follow(self, work: Work) -> None:
        self._depth += 1 if work.begins else -1
        if self._depth == 0:
            self.remove_bar()
        elif self._draws and self._bar is None:
            self._bar = _Bar(self._limit or work.deadline)

    def _is_worth_a_line(self, state: Stage | Step | None) -> bool:
        self._in_step |= isinstance(state, Step)
        if not isinstance(state, Stage):
            return True
        begins = state.name != self._last_line.name and not self._in_step
        due = begins or self._since_line.elapsed >= LINE_EVERY_S or self._least_level < logging.INFO
        if not due or str(state) == str(self._last_line):
            return False
        self._last_line, self._since_line = state, Deadline()
        return True

    def remove_bar(self) -> None:
        bar, self._bar = self._bar, None
        if bar:
            bar.close()


@contextmanager
def showing(least_level: int, limit: Deadline | None = None) -> Iterator[None]:
    """Show the records from this level up. Only `logging.INFO` gets a bar, which counts down to any `limit`."""
    display, package = _Display(least_level, limit), logging.getLogger("lpp_ttp")
    with ExitStack() as stack:
        stack.callback(display.remove_bar)
        for logger, level in ((package, least_level), (progress.logger, logging.DEBUG)):
            stack.callback(logger.setLevel, logger.level)
            stack.callback(logger.removeHandler, display)
            logger.setLevel(level)
            logger.addHandler(display)
        stack.callback(setattr, progress.logger, "propagate", progress.logger.propagate)
        progress.logger.propagate = False
        yield


@contextmanager
def show_progress(*, verbose: bool = False) -> Iterator[None]:
    """Calls within `with lpp_ttp.show_progress():` show their progress as the commands do, in a notebook too.

    Args:
        verbose: Show every step of the search as a line, in place of the bar.
    """
    with showing(logging.DEBUG if verbose else logging.INFO):
        yield
