"""The arguments and the output that commands have in common."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpp_ttp.cli.summary import closing_lines
from lpp_ttp.runtime.signals import undisturbed

if TYPE_CHECKING:
    from lpp_ttp.api.result import Result
    from lpp_ttp.formats.study.folder import Study

EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}


def add_study(parser: ArgumentParser) -> None:
    """The study's folder, and changes to its settings."""
    parser.add_argument("study", type=Path, metavar="STUDY", help="the folder or workbook of the study")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting, such as rules.slack=some"
    )


def add_plan(parser: ArgumentParser) -> None:
    """The plan that a command works on."""
    parser.add_argument("--plan", type=Path, required=True, metavar="FILE", help="a line_plan.csv")


def add_new_study(parser: ArgumentParser) -> None:
    """Where a command writes the study that it makes."""
    parser.add_argument("--out", type=Path, required=True, metavar="STUDY", help="the folder for the new study")
    parser.add_argument("--overwrite", action="store_true", help="replace a study in that folder")


def add_overwrite(parser: ArgumentParser) -> None:
    """Leave to replace other people's files."""
    parser.add_argument("--overwrite", action="store_true", help="replace even files that lpp_ttp did not write")


def add_limits(parser: ArgumentParser) -> None:
    """The result folder and the limits that every solving command takes."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the result")
    add_overwrite(parser)
    parser.set_defaults(exclusive=True)
    parser.add_argument("--time-limit", type=float, default=600, metavar="SECONDS", help="wall time (default: 600)")
    parser.add_argument("--seed", type=int, default=0, help="varies the search (default: 0)")
    parser.add_argument(
        "--threads", type=int, help="cores to use (default: all); with 1, a run repeats unless the time limit bites"
    )


def add_planning(parser: ArgumentParser) -> None:
    """The options of line planning."""
    parser.add_argument("--gap", type=float, default=0.005, help="stop this close to the bound (default: 0.005)")
    parser.add_argument(
        "--variant", metavar="NAME", help="decomposition (default), full, prune, simple or prune-simple"
    )
    parser.add_argument("--solver", choices=["highs", "gurobi"], default="highs")


def add_engine(parser: ArgumentParser) -> None:
    """The choice of what decides timetables."""
    parser.add_argument("--engine", default="auto", metavar="NAME", help="auto (default), lcg, sat, smt or mip")


def study_of(arguments: Namespace, whole_pool: bool = True) -> "Study":
    """Without `whole_pool`, the pool's frequencies need not fit the period, since a given plan brings its own."""
    from lpp_ttp.formats.study.folder import open_study
    from lpp_ttp.formats.study.settings import parse_override

    return open_study(arguments.study, dict(map(parse_override, arguments.set)), whole_pool=whole_pool)


def limits_of(arguments: Namespace, files: Collection[str] | None = None) -> dict[str, Any]:
    """Call it last, since the time spent so far counts against the limit.

    It refuses an `--out` that has no room for the `files` of the command, by default those of a result.
    """
    from lpp_ttp.api.running import require_number
    from lpp_ttp.formats.atomic import check_free
    from lpp_ttp.formats.result.folder import result_files

    require_number("--time-limit", arguments.time_limit, 0)
    check_free(arguments.out, result_files(arguments.out) if files is None else files, arguments.overwrite)
    left = max(0.0, round(arguments.time_limit - arguments.clock.elapsed, 1))
    return {"time_limit": left, "seed": arguments.seed, "threads": arguments.threads}


def save(write: Callable[..., object], folder: Path, overwrite: bool) -> None:
    """Call a `save` method. If other people's files have got in its way during the run, save beside the folder."""
    from lpp_ttp.formats.atomic import InTheWay, SavedElsewhere, free_name

    with undisturbed():
        try:
            write(folder, **({"overwrite": True} if overwrite else {}))
        except InTheWay as error:
            write(elsewhere := free_name(folder.resolve().parent / f"{folder.resolve().name}-new"))
            remedy = f"Nothing in {folder} has changed. The new files are in {elsewhere}."
            raise SavedElsewhere(replace(error.faults[0], remedy=remedy), elsewhere) from error


def deliver(result: "Result", folder: Path, overwrite: bool = False) -> int:
    """Save and show a result, and give the exit status. A run that found nothing leaves an earlier result alone."""
    from lpp_ttp.tables.text import find_table

    keep = result.status == "unknown" and result.answer.compressed is None and find_table(folder, "line_plan.csv")
    if not keep:
        save(result.save, folder, overwrite)
    print(*closing_lines(result), sep="\n")
    print(f"The earlier result in {folder} is kept." if keep else f"Written to {folder}")
    return EXIT_STATUS[result.status]
