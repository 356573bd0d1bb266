"""Propose projects that would end the conflicts of a result, as a table for invest."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared

COSTS = {"loop": "a passing loop", "station_track": "one more station track", "second_track_km": "1 km of second track"}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of a solved study's result")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="such as STUDY/projects.csv")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    for name, what in COSTS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="COST", help=f"of {what} (default: 10)")
    parser.add_argument("--most", type=int, default=30, metavar="N", help="projects to propose (default: 30)")
    parser.add_argument("--time-limit", type=float, default=600, metavar="SECONDS", help="wall time (default: 600)")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.investing import propose_projects
    from lpp_ttp.api.result import load_result
    from lpp_ttp.formats.atomic import write_file
    from lpp_ttp.model import Fault, InputError

    if arguments.out.suffix.lower() != ".csv":
        raise InputError(Fault(str(arguments.out), "this is not a CSV file.", "Name one, such as STUDY/projects.csv."))
    if arguments.out.exists() and not arguments.overwrite:
        raise InputError(Fault(str(arguments.out), "the file is there already.", "Name another, or add --overwrite."))
    costs = {name: cost for name in COSTS if (cost := getattr(arguments, name)) is not None}
    result = load_result(shared.study_of(arguments), arguments.result)
    projects = propose_projects(result, **costs, most=arguments.most, time_limit=arguments.time_limit)
    if projects.empty:
        print("No track was found that would end a conflict of this result, or lift a limit that its plan reaches.")
        return 0
    write_file(arguments.out, projects.to_csv(index=False).encode("utf-8-sig"))
    print(projects.to_string(index=False))
    print(f"Written to {arguments.out}. The costs are flat rates: put in your own estimates.")
    return 0
