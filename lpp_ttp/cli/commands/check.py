"""Judge a result folder by the rules."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared

MOST_SHOWN = 100


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of the result")
    parser.add_argument("--no-demand", action="store_true", help="judge the timetable's rules alone")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.checking import check

    faults = check(shared.study_of(arguments, whole_pool=False), arguments.result, demand=not arguments.no_demand)
    for fault in faults[:MOST_SHOWN]:
        print(fault)
    print(f"{len(faults)} broken rules")
    return 1 if faults else 0
