"""Progress, with and without a terminal."""

import io
import logging
import sys
import time

import pytest

from lpp_ttp.runtime import display, progress
from lpp_ttp.runtime.deadline import Deadline

logger = logging.getLogger("lpp_ttp.test")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def work():
    with progress.working(Deadline(600)):
        progress.stage("Choosing lines")
        logger.debug("Detail.")
        progress.stage("Choosing lines", 2000.0, 1900.0, "h")
        logger.warning("Odd.")
        progress.stage("Saving trains", 10, 9, "trains")


@pytest.mark.parametrize(
    ("level", "lines"),
    [
        (logging.WARNING, ["Warning: Odd."]),
        (logging.INFO, ["Choosing lines", "Warning: Odd.", "Saving trains: 10 trains, gap 10.0%"]),
        (
            logging.DEBUG,
            [
                *("Choosing lines", "Detail.", "Choosing lines: 2,000.00 h, gap 5.0%"),
                *("Warning: Odd.", "Saving trains: 10 trains, gap 10.0%"),
            ],
        ),
    ],
)
def test_without_a_terminal_there_are_plain_lines(level, lines, capsys):
    with display.showing(level):
        work()
    assert capsys.readouterr().err.splitlines() == lines


def test_a_terminal_gets_a_bar_that_is_gone_when_the_work_ends(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(display, "REDRAW_S", 0.001)
    with display.show_progress(), progress.working(Deadline(7200)):
        work()
        patience = Deadline(60)
        while "gap 10.0%" not in screen.getvalue() and not patience.expired:
            time.sleep(0.001)
    assert " left | Saving trains: 10 trains, gap 10.0%" in screen.getvalue()
    left_on_screen = [line.rstrip("\r").rpartition("\r")[2].strip() for line in screen.getvalue().split("\n")]
    assert left_on_screen == ["Warning: Odd.", ""]
    assert not logging.getLogger("lpp_ttp").handlers
