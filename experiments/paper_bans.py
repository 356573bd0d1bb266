"""Banning conflicts against banning whole plans over several seeds, on the instance of Table 7.

Table 7 compares two runs of `solve`, which also differ in other ways. `compare_bans` changes nothing but the ban.
"""

import json
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
from paper_common import Experiment, exit_with, figure, instance, parser_for, print_row
from paper_table7 import INSTANCE

import lpp_ttp
from lpp_ttp.api.running import thread_count
from lpp_ttp.formats.study.folder import Study

COLUMNS = "status", "iterations", "first timetable s", "seconds", "hours", "bound", "plans with each conflict"


def compare(study: Study, seed: int, cap: float, folder: Path) -> list[list[Any]]:
    """The cells for each ban. A comparison that is in the folder is not run again."""
    if not (folder / "summary.json").is_file():
        lpp_ttp.compare_bans(study, [seed], time_limit=2 * cap).save(folder, report=False)
    recurrences = json.loads((folder / "summary.json").read_text("utf-8"))["mean_recurrences"]
    rows = []
    for run in pd.read_csv(folder / "runs.csv").itertuples():
        numbers = run.first_timetable_s, run.seconds, run.hours, run.bound_hours
        cells = [figure(None if pd.isna(number) else number) for number in numbers]
        rows.append([run.ban, run.status, run.iterations, *cells, figure(recurrences if run.ban == "plans" else None)])
    return rows


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="how many, from --seed on (default: 3)")
    parser.set_defaults(demands=["L"])
    experiment = Experiment(arguments := parser.parse_args(argv))
    if arguments.scheduler:
        parser.error("this comparison runs on one machine. Leave out --scheduler.")
    experiment.head("Banning conflicts or plans", "demand", "seed", "ban", *COLUMNS)
    with ProcessPoolExecutor(arguments.workers or thread_count(None), get_context("spawn")) as workers:
        running = {}
        for demand, study in experiment.studies.items():
            for seed in range(arguments.seed, arguments.seed + arguments.seeds):
                folder = arguments.out / f"bans-{demand}-{experiment.cap:g}s-{seed}"
                limited = study.with_settings(instance(*INSTANCE))
                running[demand, seed] = workers.submit(compare, limited, seed, experiment.cap, folder)
        for case, comparison in running.items():
            for row in comparison.result():
                print_row(*case, *row)
    return 0


if __name__ == "__main__":
    exit_with(main)
