"""A whole solve of rhb, with its fleet, each case in a process of its own. Prints a Markdown table.

python experiments/solve_benchmark.py                      every case, which takes half an hour
python experiments/solve_benchmark.py --cases large margins
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from loop_benchmark import ROOT, show, timed

WAITS = ["rules.dwell_slack_s=300", "rules.run_slack_s=100"]
CASES = {
    "large": ([], "plan", 120),
    "margins": ([*WAITS, "rules.buffer_s=20", "rules.supplement=0.05"], "plan", 300),
    "waits": (WAITS, "timetable", 600),
    "long-waits": (["rules.dwell_slack_s=600", "rules.run_slack_s=100"], "timetable", 600),
}


def run(case, shared, out):
    settings, objective, limit = CASES[case]
    study, overrides = shared / "studies/rhb", [word for setting in settings for word in ("--set", setting)]
    seconds, _, megabytes = timed(
        "solve", study, "--out", out, "--objective", objective, "--time-limit", limit, *overrides
    )
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    with (out / "iterations.csv").open(encoding="utf-8-sig") as file:
        first = next((float(row["seconds"]) for row in csv.DictReader(file) if row["best_hours"]), None)
    if first is None:
        return show(case, objective, summary["status"])
    referee = [sys.executable, shared / "referee/referee.py", study, out, *overrides]
    return show(
        case,
        objective,
        f"{summary['passenger_hours']:,.0f}",
        f"{summary['timetable_hours']:,.0f}",
        f"{summary['gap']:.1%}",
        summary["vehicles"],
        "yes" if summary["delays_die_out"] else "no",
        f"{first:.0f} s",
        f"{seconds:.0f} s of {limit}",
        f"{megabytes:,.0f} MB",
        "passes" if subprocess.run(referee, capture_output=True, check=False).returncode == 0 else "FAILS",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    parser.add_argument("--out", type=Path, help="keep the results here")
    arguments = parser.parse_args()
    columns = "case, objective, plan hours, timetable hours, gap, trains, delays die out, first, time, memory, referee"
    show(*columns.split(", "))
    show(*["---"] * len(columns.split(", ")))
    with tempfile.TemporaryDirectory() as scratch:
        for case in arguments.cases:
            run(case, arguments.shared, (arguments.out or Path(scratch)) / case)


if __name__ == "__main__":
    main()
