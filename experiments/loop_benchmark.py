"""Runs the loop and the published method side by side, each in a process of its own, and prints Markdown tables.

python experiments/loop_benchmark.py                      everything; the baseline may take 30 minutes a case
python experiments/loop_benchmark.py --cases large tight --baseline-limit 0
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from national import national_study

TIGHT = ["rules.slack=some", "line_planning.max_trains_single=6", "line_planning.max_trains_double=14"]
RHB_SETTINGS = {"large": [], "tight": TIGHT, "medium": ["files.demand=demand-medium.csv"]}
COMPARED = ("large", "medium")
NATIONAL = {"national-1": (1, 0.005), "national-3": (3, 0.02), "national-10": (10, 0.05)}
CASES = [*RHB_SETTINGS, "mountain", *NATIONAL, "start-up"]
ROOT = Path(__file__).parents[1]


def timed(*arguments):
    """Wall seconds, start-up included, and peak memory in MB of one command."""
    began = time.monotonic()
    command = [sys.executable, "-m", "lpp_ttp", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    return time.monotonic() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def solve(out, study, *options):
    seconds, megabytes = timed("solve", study, "--out", out, "--until", "timetable", *options)
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    with (out / "iterations.csv").open(encoding="utf-8") as file:
        iterations = list(csv.DictReader(file))
    # The clock of the iterations starts after the imports and the study. All other time is put before it.
    late = seconds - summary["seconds"]
    plans = [(float(row["seconds"]) + late, float(row["best_hours"])) for row in iterations if row["best_hours"]]
    timetabling = sum(float(row["timetabling_s"]) for row in iterations)
    return summary | {"wall": seconds, "megabytes": megabytes, "plans": plans, "timetabling": timetabling}


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def show_run(case, method, run, limit):
    hours, gap, first = run["passenger_hours"], run["gap"], "none"
    if run["plans"]:
        first = f"{run['plans'][0][0]:.0f} s, +{run['plans'][0][1] / hours - 1:.1%}"
    capped = run["status"] != "optimal" and run["wall"] >= 0.85 * limit
    show(
        case,
        method,
        "no plan" if hours is None else f"{hours:,.2f}",
        "none" if gap is None else f"{gap:.2%}",
        f"{run['wall']:.0f} s" + f" (cap {limit:g} s)" * capped,
        first,
        run["iterations"],
        f"{run['timetabling']:.0f} s",
        f"{run['wall'] - run['timetabling']:.0f} s",
        f"{run['megabytes']:,.0f} MB",
    )


def speed_up(case, ours, paper):
    if not ours["plans"]:
        return f"{case}: ours found no plan."
    if not paper["plans"]:
        seconds = ours["plans"][0][0]
        return f"{case}: the baseline had no plan at {paper['wall']:.0f} s; ours had its first at {seconds:.0f} s."
    hours = paper["passenger_hours"]
    seconds = next(at for at, best in paper["plans"] if best <= hours * (1 + 1e-9))
    sooner = next((at for at, best in ours["plans"] if best <= hours * (1 + 1e-9)), None)
    verdict = f"ours at {sooner:.0f} s, {seconds / sooner:.0f} times sooner" if sooner else "ours ended above that"
    return f"{case}: the baseline reached {hours:,.2f} h at {seconds:.0f} s; {verdict}."


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--time-limit", type=float, default=1800)
    parser.add_argument("--baseline-limit", type=float, default=1800, help="0 leaves the baseline out")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    arguments = parser.parse_args()
    rhb, remarks = arguments.shared / "studies/rhb", []
    columns = "case", "method", "hours", "gap", "time", "first plan", "iterations", "timetabling", "planning and rest"
    show(*columns, "memory")
    show(*["---"] * (len(columns) + 1))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for case in (case for case in arguments.cases if case != "start-up"):
            study, options = ROOT / "data/mountain", ["--seed", arguments.seed]
            if case in RHB_SETTINGS:
                study, options = rhb, options + [f"--set={setting}" for setting in RHB_SETTINGS[case]]
            elif case in NATIONAL:
                study, options = scratch / "study", [*options, "--gap", NATIONAL[case][1]]
                national_study(NATIONAL[case][0]).save(study)
            if not study.exists():
                remarks.append(f"{case}: skipped, since {study} is not there.")
                continue
            ours = solve(scratch / case, study, *options, "--time-limit", arguments.time_limit)
            show_run(case, "default", ours, arguments.time_limit)
            if case in COMPARED and (limit := arguments.baseline_limit):
                paper = solve(scratch / f"{case}-paper", study, *options, "--method", "paper", "--time-limit", limit)
                show_run(case, "paper", paper, limit)
                remarks.append(speed_up(case, ours, paper))
        if "start-up" in arguments.cases:
            remarks.append(f"`lpp-ttp --help`: {timed('--help')[0]:.2f} s.")
            for plan in ("dense", "overfull") if rhb.exists() else ():
                options = "--plan", rhb / f"plans/{plan}.csv", "--until", "timetable", "--out", scratch / plan
                remarks.append(f"`lpp-ttp timetable` on {plan}.csv: {timed('timetable', rhb, *options)[0]:.1f} s.")
    print("", *(f"- {remark}" for remark in remarks), sep="\n")


if __name__ == "__main__":
    main()
