"""Judge a result, or a timetable of your own, by the rules."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import findings, shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="a result folder, or a timetable of times alone")
    parser.add_argument("--no-demand", action="store_true", help="judge the timetable's rules alone")
    findings.add_out(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.checking import check

    findings.check_out(arguments)
    faults = check(shared.study_of(arguments, whole_pool=False), arguments.result, demand=not arguments.no_demand)
    findings.deliver_finding(faults, arguments)
    return 1 if faults else 0
