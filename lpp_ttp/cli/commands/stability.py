"""Find the shortest cycle that a plan fits into, what limits it, and a timetable with buffers."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared

PASSED_ON = (
    *("timetable", "delays", "routing", "connections", "turnarounds", "max_turnaround_s", "compare"),
    *("method", "max_cycle_s", "engine", "solver"),
)


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_plan(parser)
    shared.add_limits(parser)
    add = parser.add_argument
    add("--timetable", type=Path, metavar="FILE", help="keep the orders of this timetable.csv or result folder")
    add(
        "--delay",
        dest="delays",
        action="append",
        default=[],
        nargs=5,
        metavar=("LINE", "DIRECTION", "RUN", "STATION", "SECONDS"),
        help="follow a late departure until it dies out",
    )
    add("--routing", choices=["flexible", "fixed"], help="the choice of tracks (default: as in the study)")
    add("--no-connections", dest="connections", action="store_false", help="leave out the study's connections")
    add(
        "--turnarounds",
        choices=["study", "none", "platform"],
        default="study",
        help="trains turn on their platform where the study says so (default), nowhere, or everywhere",
    )
    add("--max-turnaround", dest="max_turnaround_s", type=int, metavar="SECONDS", help="the longest turnaround")
    add("--compare", action="store_true", help="also find the cycle with each of those choices changed")
    add("--method", default="search", metavar="NAME", help="search (default), milp, milp-iterative or milp-plain")
    add("--max-cycle", dest="max_cycle_s", type=int, metavar="SECONDS", help="the longest cycle to try")
    shared.add_engine(parser)
    add("--solver", choices=["highs", "gurobi"], default="highs", help="for the MILP")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments, whole_pool=False)
    from lpp_ttp.api.stability import analyse_stability

    options = {name: getattr(arguments, name) for name in PASSED_ON}
    result = analyse_stability(study, arguments.plan, **options, **shared.limits_of(arguments))
    return shared.deliver(result, arguments.out, arguments.overwrite)
