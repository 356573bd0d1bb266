"""Find the timetable and the rotations of a given plan that need the fewest vehicles."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_plan(parser)
    shared.add_limits(parser)
    parser.add_argument(
        "--sharing",
        choices=["none", "full"],
        default="full",
        help="none: a train stays on its line; full (default): it may take any line of the same composition",
    )
    parser.add_argument(
        "--timetable", type=Path, metavar="FILE", help="a timetable.csv to keep, or with --method to start from"
    )
    parser.add_argument(
        "--method",
        choices=["integrated", "sequential", "matching"],
        help="choose times, tracks and turnarounds together (default), in turn, or the turnarounds alone",
    )
    parser.add_argument("--engine", default="race", metavar="NAME", help="race (default), lcg, sat, smt or mip")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments, whole_pool=False)
    from lpp_ttp.api.circulation import circulate

    options = {name: getattr(arguments, name) for name in ("sharing", "method", "timetable", "engine")}
    result = circulate(study, arguments.plan, **options, **shared.limits_of(arguments))
    return shared.deliver(result, arguments.out, arguments.overwrite)
