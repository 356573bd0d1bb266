"""Find a good timetable for a given plan, or the lines that clash."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_plan(parser)
    shared.add_limits(parser)
    shared.add_engine(parser)
    parser.add_argument("--until", choices=["timetable"], help="stop at the first timetable")
    parser.add_argument(
        "--method", choices=["search", "mip", "trips"], help="how to improve the timetable (default: search)"
    )
    parser.add_argument("--basis", choices=["span", "bfs"], default="span", help="the cycle basis of the MIP")
    parser.add_argument(
        "--keep-order", type=Path, metavar="TIMETABLE", help="keep this timetable's tracks and order, improve its times"
    )
    parser.add_argument("--orders", type=Path, metavar="FILE", help="orders of trains to keep at some places")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments, whole_pool=False)
    from lpp_ttp.api.timetabling import find_timetable

    options = {
        name: getattr(arguments, name) for name in ("engine", "until", "method", "basis", "keep_order", "orders")
    }
    return shared.deliver(
        find_timetable(study, arguments.plan, **options, **shared.limits_of(arguments)),
        arguments.out,
        arguments.overwrite,
    )
