"""Helpers that many tests use."""

import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import lpp_ttp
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


def corridor(station_tracks, *, run_s=120, section_tracks=1, settings=None, lines=None, demand=None, **tables):
    """A study of stations A, B, C ... in a row. By default, one hourly line L and one passenger go all the way."""
    names = "ABCDEFGH"[: len(station_tracks)]
    lines = lines or [{"id": "L", "route": " > ".join(names)}]
    demand = [(names[0], names[-1], 1)] if demand is None else demand
    study = {
        "stations": [{"id": name, "tracks": tracks} for name, tracks in zip(names, station_tracks, strict=True)],
        "sections": [
            {"from": a, "to": b, "length_km": 2, "tracks": section_tracks, "run_s": run_s} for a, b in pairwise(names)
        ],
        "lines": [{"category": "train", "frequencies": 1} | line for line in lines],
        "demand": [dict(zip(("origin", "destination", "passengers"), trip, strict=True)) for trip in demand],
    }
    return lpp_ttp.make_study({"step_s": 60} | (settings or {}), **study | tables)


def hand_timetable(runs):
    """Times alone, from such as {"L out": {"A": 0, "B": (300, 360)}}. A run's number may follow its direction."""
    rows = [
        (*f"{run} 0".split()[:3], station, *(times if isinstance(times, tuple) else (times, times)))
        for run, calls in runs.items()
        for station, times in calls.items()
    ]
    return pd.DataFrame(rows, columns=["line", "direction", "run", "station", "arrival_s", "departure_s"])
