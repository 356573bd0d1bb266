"""Run a timetable on many days with random delays, and show how punctual it is."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from lpp_ttp.cli import findings, shared

OPTIONS = "days", "hours", "at_start", "at_stops", "on_the_way", "delays", "late_s", "seed"


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="a result folder, or a timetable of times alone")
    add = partial(parser.add_argument, default=SUPPRESS)
    add("--days", type=int, help="how many days to run (default: 1000)")
    add("--hours", type=float, help="for how long trains start each day (default: 18)")
    risk = partial(add, type=float, nargs=2, metavar=("CHANCE", "MEAN_S"))
    risk("--at-start", help="a train is not ready to start (default: 0.2 60)")
    risk("--at-stops", help="a stop takes longer (default: 0.1 30)")
    risk("--on-the-way", help="time is lost in ten minutes of running (default: 0.02 120)")
    parts = "LINE", "DIRECTION", "RUN", "STATION", "SECONDS"
    add("--delay", dest="delays", action="append", nargs=5, metavar=parts, help="a late departure, once each day")
    add("--late", dest="late_s", type=float, metavar="SECONDS", help="from when an arrival is late (default: 180)")
    add("--seed", type=int, help="varies the random delays (default: 0)")
    findings.add_out(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.given_timetable import given_result
    from lpp_ttp.api.simulating import simulate_delays

    findings.check_out(arguments)
    result = given_result(shared.study_of(arguments, whole_pool=False), arguments.result)
    options = {name: value for name, value in vars(arguments).items() if name in OPTIONS}
    return findings.deliver_finding(simulate_delays(result, **options), arguments)
