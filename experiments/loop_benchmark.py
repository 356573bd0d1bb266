"""Runs the loop beside the published method or an earlier release, each in a process of its own, and prints a table.

python experiments/loop_benchmark.py                      everything; the baseline may take 30 minutes a case
python experiments/loop_benchmark.py --cases large tight waits --baseline-limit 0 --release 7b1317f
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from national import national_study

import lpp_ttp

TIGHT = ["rules.slack=some", "line_planning.max_trains_single=6", "line_planning.max_trains_double=14"]
WAITS = ["rules.dwell_slack_s=300", "rules.run_slack_s=100"]
RHB_SETTINGS = {"large": [], "tight": TIGHT, "waits": WAITS, "medium": ["files.demand=demand-medium.csv"]}
COMPARED = ("large", "medium")
NATIONAL = {"national-1": (1, 0.005), "national-3": (3, 0.01), "national-10": (10, 0.01)}
SCARCE = {"few-units": (1, 0.45), "too-few-units": (1, 0.4), "crowded": (1.6, 0.6)}
"""Shares of rhb's demand and of its units for passengers."""
CASES = [*RHB_SETTINGS, *SCARCE, "mountain", *NATIONAL, "start-up"]
ROOT = Path(__file__).parents[1]


def timed(*arguments, package=ROOT):
    """Wall seconds, start-up included, CPU seconds and peak memory in MB of one command with its child processes."""
    began, before, most = time.monotonic(), os.times(), 0
    command = [sys.executable, "-P", "-m", "lpp_ttp", *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"PYTHONPATH": str(package)}) as process:
        while process.returncode is None:
            with suppress(psutil.Error):
                most = max(most, sum(own.memory_info().rss for own in (process, *process.children())))
                process.wait(0.1)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.monotonic() - began, cpu, most / 2**20


def scaled(study, demand, fleet):
    compositions = study.compositions.values()
    for_passengers = {unit for composition in compositions if composition.seats for unit, _ in composition.units}
    return study.with_rows(
        demand=[row | {"passengers": float(row["passengers"]) * demand} for row in study.rows("demand")],
        units=[
            {"id": unit, "available": int(count * fleet) if unit in for_passengers else count}
            for unit, count in study.units.items()
        ],
    )


def installed(revision, folder):
    """A release from this repository's history, on the packages of this environment, with its routines compiled."""
    source = f"git+{ROOT.as_uri()}@{revision}"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, source], check=True)
    solve(folder / "first-run", folder / "lpp_ttp/data/mountain", package=folder)
    return folder


def solve(out, study, *options, package=ROOT):
    seconds, cpu, megabytes = timed("solve", study, "--out", out, "--until", "timetable", *options, package=package)
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    with (out / "iterations.csv").open(encoding="utf-8") as file:
        iterations = list(csv.DictReader(file))
    # These times count from when the study has been read.
    plans = [(float(row["seconds"]), float(row["best_hours"])) for row in iterations if row["best_hours"]]
    return summary | {"wall": seconds, "cpu": cpu, "megabytes": megabytes, "plans": plans}


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def show_run(case, method, run, limit):
    hours, gap, first = run["passenger_hours"], run["gap"], "none"
    if run["plans"]:
        first = f"{run['plans'][0][0]:.1f} s, +{run['plans'][0][1] / hours - 1:.1%}"
    capped = run["status"] not in ("optimal", "infeasible") and run["wall"] >= 0.85 * limit
    show(
        case,
        method,
        "infeasible" if run["status"] == "infeasible" else "no plan" if hours is None else f"{hours:,.2f}",
        "none" if gap is None else f"{gap:.2%}",
        f"{run['wall']:.1f} s" + f" (cap {limit:g} s)" * capped,
        f"{run['seconds']:.1f} s",
        first,
        run["iterations"],
        f"{run['cpu'] / run['wall']:.1f}",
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
    parser.add_argument("--release", help="a git revision to run beside this code")
    parser.add_argument("--network-seed", type=int, default=1, help="of the national networks")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    arguments = parser.parse_args()
    rhb, remarks = arguments.shared / "studies/rhb", []
    columns = "case", "method", "hours", "gap", "command", "search", "first plan", "iterations"
    show(*columns, "cores", "memory")
    show(*["---"] * (len(columns) + 2))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        release = arguments.release and installed(arguments.release, scratch / "release")
        solve(scratch / "first-run", ROOT / "data/mountain")
        for case in (case for case in arguments.cases if case != "start-up"):
            study, options = ROOT / "data/mountain", ["--seed", arguments.seed, "--threads", arguments.threads]
            if case in RHB_SETTINGS:
                study, options = rhb, options + [f"--set={setting}" for setting in RHB_SETTINGS[case]]
            elif case in SCARCE:
                study = scratch / f"{case}-study" if rhb.exists() else rhb
                if rhb.exists():
                    scaled(lpp_ttp.load_study(rhb), *SCARCE[case]).save(study)
            elif case in NATIONAL:
                study, options = scratch / "study", [*options, "--gap", NATIONAL[case][1]]
                national_study(NATIONAL[case][0], arguments.network_seed).save(study)
            if not study.exists():
                remarks.append(f"{case}: skipped, since {study} is not there.")
                continue
            ours = solve(scratch / case, study, *options, "--time-limit", arguments.time_limit)
            show_run(case, "default", ours, arguments.time_limit)
            if release:
                limit = arguments.time_limit
                old = solve(scratch / f"{case}-release", study, *options, "--time-limit", limit, package=release)
                show_run(case, arguments.release, old, limit)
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
