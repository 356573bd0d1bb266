"""Helpers that many tests use."""

import subprocess
import sys
from pathlib import Path

import pytest

from lpp_ttp.cli import main

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def shared(path):
    """Other people's data lies beside the project. Without it, the test is skipped."""
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is not there")
    return SHARED / path


def cli(*arguments):
    """The exit status of a command, run in this process."""
    return main([str(argument) for argument in arguments])


def assert_referee_passes(study, result, *options):
    command = [sys.executable, shared("referee/referee.py"), study, result, *options]
    judged = subprocess.run(command, capture_output=True, text=True, check=False)
    assert judged.returncode == 0, judged.stdout + judged.stderr
