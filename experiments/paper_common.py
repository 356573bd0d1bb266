"""What the experiments of Fuchs, Trivella and Corman (2022) share: instances, options, runs and tables.

A run has the same name in every table, so tables with one --out and one cap share their runs. A script that is started
again skips the runs that have ended.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import lpp_ttp
from lpp_ttp.api.result import Result
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.scenarios.batch import run_batch

DEMANDS = ("S", "M", "L")
OWN_FILES = {"S": "demand-small.csv", "M": "demand-medium.csv"}
QUICK_PAIRS = 6
CAPPED_SHARE = 0.8
"""A search leaves a little of its limit for finishing, so a run that has used this share has met its cap."""
BEYOND = {"flow variables": "too large to build", "still running": "killed past the cap"}
"""Failures that are conflicts, by a phrase of their cause."""
Runs = dict[str, dict[str, Any]]


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("study", type=Path, nargs="?", help="default: studies/rhb in --shared")
    parser.add_argument("--shared", type=Path, default=Path(__file__).absolute().parents[2] / "shared")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the runs; give every table the same")
    parser.add_argument("--time-limit", type=float, default=60, help="the cap on each run, in seconds (default: 60)")
    parser.add_argument("--demands", nargs="+", choices=DEMANDS, help="default: all")
    parser.add_argument("--quick", action="store_true", help="one tiny demand, by default on the mountain example")
    parser.add_argument("--workers", type=int, help="runs at a time (default: one for each core)")
    parser.add_argument("--scheduler", help="the address of a Dask cluster")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="show the progress of each run")
    return parser


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=["default", "paper"], default="default", help="paper: as published")


def instance(slack: str, single: int | None, double: int | None) -> dict[str, Any]:
    return {"rules.slack": slack, "line_planning.max_trains_single": single, "line_planning.max_trains_double": double}


def busiest(study: Study, pairs: int) -> Study:
    kept = Counter(study.demand).most_common(pairs)
    return study.with_rows(demand=[{"origin": a, "destination": b, "passengers": count} for (a, b), count in kept])


def demand_scenario(study: Study, demand: str) -> Study:
    """L is all demand, M its busier half and S its two busiest pairs, unless the study has files for them."""
    if demand == "L":
        return study
    if study.folder and (study.folder / OWN_FILES[demand]).is_file():
        return study.with_settings({"files.demand": OWN_FILES[demand]})
    return busiest(study, 2 if demand == "S" else max(1, len(study.demand) // 2))


class Experiment:
    """`studies` holds the study under each demand, and `failures` a few words for each run without a result."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.cap, self.failures = arguments, arguments.time_limit, dict[str, str]()
        if arguments.verbose:
            logging.getLogger("lpp_ttp").addHandler(logging.StreamHandler())
            logging.getLogger("lpp_ttp").setLevel(logging.INFO)
        if arguments.quick:
            study = lpp_ttp.load_study(arguments.study) if arguments.study else lpp_ttp.example("mountain")
            self.studies = {"quick": busiest(study, QUICK_PAIRS)}
        else:
            study = lpp_ttp.load_study(arguments.study or arguments.shared / "studies/rhb")
            self.studies = {demand: demand_scenario(study, demand) for demand in arguments.demands or DEMANDS}
        self.name = study.settings.name or "the study"

    @property
    def exit_status(self) -> int:
        return int("failed" in self.failures.values())

    def loop(self, slack: str, single: int, double: int, demand: str, ban: str = "conflicts") -> Runs:
        """A run of the whole loop, under its name."""
        method = self.arguments.method
        options = {"study": self.studies[demand], "ban": ban, "method": method, "until": "timetable"}
        return {f"loop-{method}-{ban}-{slack}-{single}-{double}-{demand}": options | instance(slack, single, double)}

    def run(self, runs: Runs, show: Callable[[str, Result | None], None] | None = None) -> Mapping[str, Result]:
        """`show` gets the runs in their order, each as soon as it and all before it have ended."""
        waiting, ended = list(runs), {}

        def on_scenario(name: str, result: Result | None, cause: str) -> None:
            ended[name] = result
            if result is None:
                self.failures[name] = next((words for sign, words in BEYOND.items() if sign in cause), "failed")
            while show and waiting and waiting[0] in ended:
                show(waiting[0], ended[waiting.pop(0)])

        # A resumed run would flatter its time.
        common = {"time_limit": self.cap, "kill_after_s": 2 * self.cap + 30, "resume": False, "report": False}
        batch = run_batch(
            {**common, "seed": self.arguments.seed, "scenarios": runs},
            self.arguments.out,
            scheduler=self.arguments.scheduler,
            workers=self.arguments.workers,
            on_scenario=on_scenario,
        )
        return batch.results

    def head(self, title: str, *columns: str) -> None:
        sizes = ", ".join(f"{demand}: {len(study.demand)}" for demand, study in self.studies.items())
        print(f"{title}, on {self.name}. Demand pairs {sizes}. One thread and a cap of {self.cap:g} s a run.\n")
        print_row(*columns)
        print("|" + "---|" * len(columns), flush=True)

    def capped(self, result: Result) -> bool:
        decided = result.status in ("optimal", "infeasible")
        decided |= result.status == "feasible" and result.run["command"] == "timetable"
        return not decided and result.run["seconds"] >= CAPPED_SHARE * self.cap

    def seconds(self, result: Result) -> str:
        return f"cap ({result.run['seconds']:.0f})" if self.capped(result) else f"{result.run['seconds']:.1f}"


def first_timetable(result: Result) -> str:
    first = next((step for step in result.answer.iterations if step.best_hours is not None), None)
    return f"{first.number} ({first.seconds:.1f} s)" if first else "none"


def figure(value: float | None, form: str = ".1f") -> str:
    return "-" if value is None else format(value, form)


def published(figures: Sequence[str] | None, demand: str) -> str:
    """The paper's entry for a demand, from its entries for S, M and L."""
    return figures[DEMANDS.index(demand)] if figures and demand in DEMANDS else "-"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def exit_with(main: Callable[[], int]) -> None:
    try:
        raise SystemExit(main())
    except lpp_ttp.InputError as error:
        raise SystemExit(str(error)) from None
