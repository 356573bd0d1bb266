"""Move a timetable as little as the rules need, or fit further lines into it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared
from lpp_ttp.model import Fault, InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    add = parser.add_argument
    add("timetable", type=Path, metavar="TIMETABLE", help="a result folder, or a timetable of times alone")
    add("--add", action="append", nargs=2, metavar=("LINE", "FREQUENCY"), help="a further line to fit in")
    add("--most-move", type=float, metavar="SECONDS", help="how far a time may move (default: any; 0 with --add)")
    shared.add_limits(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study, source = shared.study_of(arguments, whole_pool=False), arguments.timetable
    from lpp_ttp.api.repairing import repair

    if arguments.out.resolve() == (source if source.is_dir() else source.parent).resolve():
        raise InputError(Fault("--out", "this folder holds the timetable that is repaired.", "Name another folder."))
    result = repair(study, source, add=arguments.add, most_move_s=arguments.most_move, **shared.limits_of(arguments))
    return shared.deliver(result, arguments.out, arguments.overwrite)
