"""Times a batch of eight equal one-thread scenarios on one worker and on two. Two should need at most 0.6 as long.

Each time is that of the whole command, with the start of Python and of the cluster. So scenarios of a second
or less show only that start.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from lpp_ttp.api.examples import example_folder
from lpp_ttp.formats.study.settings import format_settings, parse_override

TARGET = 0.6


def run(study: Path, settings: dict[str, object], scenarios: int, workers: int) -> tuple[float, list[dict[str, str]]]:
    """The wall time of a fresh batch, and its rows."""
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch) / "batch.toml", Path(scratch) / "out"
        named = "".join(f"[scenarios.s{number}]\n" for number in range(scenarios))
        file.write_text(format_settings({"study": str(study.resolve()), **settings}) + named, "utf-8")
        command = [sys.executable, "-m", "lpp_ttp", "batch", file, "--out", out, "--workers", str(workers), "--quiet"]
        began = time.monotonic()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.monotonic() - began
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        with (out / "results.csv").open(encoding="utf-8", newline="") as table:
            return seconds, list(csv.DictReader(table))


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path, nargs="?", help="solve this study (default: timetable a plan of rhb)")
    parser.add_argument("--shared", type=Path, default=Path(__file__).absolute().parents[2] / "shared")
    parser.add_argument("--time-limit", type=float, default=60, help="the cap on each scenario (default: 60)")
    parser.add_argument("--scenarios", type=int, default=8)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="any key of a batch file")
    arguments = parser.parse_args(argv)
    study = arguments.study or arguments.shared / "studies/rhb"
    settings = {"time_limit": arguments.time_limit, "threads": 1, "until": "timetable"}
    if arguments.study is None:
        settings |= {"command": "timetable", "plan": str((study / "plans/dense.csv").resolve())}
    settings |= dict(map(parse_override, arguments.set))
    run(example_folder("five-stations"), {"until": "timetable"}, 1, 1)  # so that neither time includes compiling
    print("| workers | scenarios | wall seconds | mean seconds in a solver | answers | share of one worker's time |")
    print("|---|---|---|---|---|---|", flush=True)
    walls = []
    for workers in (1, 2):
        seconds, rows = run(study, settings, arguments.scenarios, workers)
        walls.append(seconds)
        mean = sum(float(row["seconds"]) for row in rows) / len(rows)
        # Scenarios that end at their cap would take equally long even on one core, and so prove nothing.
        capped = sum(float(row["seconds"]) >= 0.8 * arguments.time_limit for row in rows)
        same = len({(row["status"], row["passenger_hours"], row["iterations"]) for row in rows}) == 1
        answers = f"{capped} at the cap" if capped else f"all {rows[0]['status']} and equal" if same else "unequal"
        print(f"| {workers} | {len(rows)} | {seconds:.1f} | {mean:.1f} | {answers} | {seconds / walls[0]:.2f} |")
        sys.stdout.flush()
    met = walls[1] <= TARGET * walls[0]
    print(f"\nThe target of {TARGET} is {'met' if met else 'missed'}.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
