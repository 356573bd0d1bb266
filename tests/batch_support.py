"""Studies and processes for the tests of batches and checkpoints."""

import csv
import os
import subprocess
import sys
import time

import lpp_ttp
from tests.support import ROOT

LOOPBACK_ONLY = """
import os, runpy, sys

def guard(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        if arguments[1][0] != "127.0.0.1":
            print(event, arguments[1], "leaves loopback", file=sys.stderr, flush=True)
            os._exit(99)

sys.addaudithook(guard)
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
"""


def start(module, *arguments, cwd, log):
    """A Python module in a process of its own, which ends before it can use any address but loopback."""
    command = [sys.executable, "-c", LOOPBACK_ONLY, module, *map(str, arguments)]
    with log.open("w") as output:
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        return subprocess.Popen(command, cwd=cwd, stdout=output, stderr=subprocess.STDOUT, env=environment)


def wait_for(condition, *processes):
    """The condition's value, once it has one. The processes must live until then."""
    for _ in range(30_000):
        if value := condition():
            return value
        assert all(process.poll() is None for process in processes), "a process ended early"
        time.sleep(0.01)
    raise AssertionError("waited in vain")


def star(branches):
    """Five stations with more branches. One line fits the trunk, so banning plans takes 2 ** branches turns."""
    five, ends = lpp_ttp.example("five-stations"), [f"b{number}" for number in range(1, branches + 1)]
    return five.with_rows(
        stations=[{"id": "4", "tracks": 2 * branches}, *({"id": end, "tracks": 2} for end in ["5", *ends])],
        sections=[
            {"from": a, "to": b, "length_km": 4, "tracks": 1 if b == "5" else 2, "run_s": 240}
            for a, b in [("4", "5"), *((end, "4") for end in ends)]
        ],
        lines=[
            {"id": f"{end}-{kind}", "category": "train", "route": f"{end} > {way}", "frequencies": 2}
            for end in ends
            for kind, way in (("long", "4 > 5"), ("short", "4"))
        ],
        demand=[{"origin": end, "destination": "5", "passengers": number} for number, end in enumerate(ends, 1)],
    )


def star_hours(branches):
    """Everyone arrays for 14 minutes with the wait, and all but the busiest branch lose 4 more by changing."""
    passengers = branches * (branches + 1) / 2
    return (14 * passengers + 4 * (passengers - branches)) / 60


def results(out):
    with (out / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["scenario"]: row for row in csv.DictReader(file)}


def contents(folder):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*") if path.is_file()}
