"""The first run after installing, with nothing compiled, against a later one.

python experiments/first_run_benchmark.py
python experiments/first_run_benchmark.py --time-limit 15 mountain
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMPILE_ALL = (
    "import lpp_ttp; lpp_ttp.solve(lpp_ttp.example('mountain'), until='timetable', gap=0.5); "
    "lpp_ttp.find_timetable(lpp_ttp.example('mountain'), {'R20': 1, 'R41': 1}, time_limit=40)"
)


def solve(study, limit, out, environment):
    command = ["-m", "lpp_ttp", "solve", study, "--out", out, "--time-limit", str(limit)]
    began = time.monotonic()
    subprocess.run([sys.executable, *command], env=environment, capture_output=True, check=False)
    seconds, summary = time.monotonic() - began, json.loads((out / "summary.json").read_text())
    hours = (summary.get(key) for key in ("passenger_hours", "timetable_hours"))
    return [f"{seconds:.1f}", summary["status"], *("none" if h is None else f"{h:,.1f}" for h in hours)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", default=["five-stations", "mountain"], help="examples, or folders")
    parser.add_argument("--time-limit", type=float, default=15)
    arguments = parser.parse_args()
    print("| study | run | seconds | status | passenger hours | timetable hours |\n" + "|---" * 6 + "|")
    for name in arguments.studies:
        study = Path(name) if Path(name).exists() else Path(__file__).parents[1] / "data" / name
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            environment = {**os.environ, "NUMBA_CACHE_DIR": str(Path(scratch, "cache"))}
            for run in ("first", "later"):
                cells = solve(study, arguments.time_limit, Path(scratch, run), environment)
                print("| " + " | ".join([study.name, run, *cells]) + " |", flush=True)
                if run == "first":
                    subprocess.run([sys.executable, "-c", COMPILE_ALL], env=environment, check=True)


if __name__ == "__main__":
    main()
