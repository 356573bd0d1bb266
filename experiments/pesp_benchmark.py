"""PESPlib, TimPassLib and LinTim's toy against their records, and the search against the MIP on the Rhaetian Railway.

python experiments/pesp_benchmark.py --time-limit 300 pesplib timpasslib lintim
python experiments/pesp_benchmark.py --time-limit 120 rhb
"""

import argparse
import csv
import shutil
import statistics
import tempfile
from pathlib import Path

import lpp_ttp
from lpp_ttp.api.pesp import solve_pesp
from lpp_ttp.traveltime.local_search import annealing

LINTIM_OPTIMUM = 19_154


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    print("|---" * len(names) + "|")


def lintim_toy(data, folder):
    """The event network of LinTim's test case, laid over its toy dataset."""
    for source in ("datasets/toy", "ci/timetabling-ip"):
        for file in (data / source).glob("*/*"):
            (target := folder / "datasets/toy" / file.parent.name).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / file.name)
    shutil.copyfile(data / "datasets/Global-Config.cnf", folder / "datasets/Global-Config.cnf")
    return folder / "datasets/toy"


def instances(data, scratch):
    for library, column, suffix in (("pesplib", "best_known_weighted_slack", ".txt"), ("timpasslib", "best_known", "")):
        for record in csv.DictReader((data / library / "records.csv").read_text().splitlines()):
            if (path := data / library / (record["instance"] + suffix)).exists():  # the records list more instances
                yield library, record["instance"], path, int(record[column] or 0)
    yield "lintim", "toy", lintim_toy(data / "lintim", scratch), LINTIM_OPTIMUM


def ending(result, limit):
    seconds = result.summary["seconds"]
    return f"{seconds:.0f}" + (" (cap)" if seconds > 0.85 * limit else "")


def libraries(cases, limits):
    header("instance", "first timetable, s", "objective", "record", "ratio", "status", "seconds")
    ratios = []
    for library, name, path, record in cases:
        result = solve_pesp(path, **limits)
        value, first = result.objective, result.summary["first_timetable_s"]
        ratio = value / record if record and value is not None else None
        found = ("none", "none") if value is None else (f"{first:.1f}", f"{value:,.0f}")
        known = f"{record:,}" if record else "none", f"{ratio:.4f}" if ratio else ""
        row(name, *found, *known, result.status, ending(result, limits["time_limit"]))
        ratios += [ratio or float("inf")] if library == "pesplib" else []
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nPESPlib, {len(ratios)} instances: geometric mean {mean:.4f}, worst {max(ratios):.4f}.")


def rhb(folder, limits):
    header("method", "hours before", "hours after", "bound", "seconds")
    for method in ("search", "mip"):
        result = lpp_ttp.find_timetable(
            lpp_ttp.load_study(folder), folder / "plans/max-8-16.csv", method=method, **limits
        )
        hours = (result.summary.get(f"timetable_{key}") for key in ("hours_before", "hours", "bound_hours"))
        row(method, *("none" if h is None else f"{h:,.0f}" for h in hours), ending(result, limits["time_limit"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["pesplib", "timpasslib", "lintim", "rhb"], help="or instances")
    parser.add_argument("--time-limit", type=float, default=300, help="seconds for each case")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    arguments = parser.parse_args()
    limits = {"time_limit": arguments.time_limit, "threads": arguments.threads, "seed": arguments.seed}
    with tempfile.TemporaryDirectory() as scratch:
        known = list(instances(arguments.shared / "data", Path(scratch)))
        if unknown := set(arguments.cases) - {"rhb", *(name for case in known for name in case[:2])}:
            parser.error(f"no such case: {', '.join(sorted(unknown))}")
        annealing.prepare(wait_s=300)  # the searches are compiled before any clock runs
        solve_pesp(known[0][2], time_limit=8)
        if cases := [case for case in known if {*case[:2]} & {*arguments.cases}]:
            libraries(cases, limits)
    if "rhb" in arguments.cases:
        rhb(arguments.shared / "studies/rhb", limits)


if __name__ == "__main__":
    main()
