"""Take a timetable to a study of the other level of detail, and list the rules that it breaks there."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT", help="a result folder, its compressed/ folder, or a timetable.csv")
    add("--plan", type=Path, metavar="FILE", help="a line_plan.csv (default: the timetable's own)")
    add("--tolerance", type=int, default=0, metavar="SECONDS", help="how far each time may move (default: 0)")
    shared.add_limits(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments, whole_pool=False)
    from lpp_ttp.api.levels import transfer_timetable
    from lpp_ttp.model.errors import Fault, InputError

    source = (arguments.result if arguments.result.is_dir() else arguments.result.parent).resolve()
    if arguments.out.resolve() in (source, source.parent if source.name == "compressed" else source):
        raise InputError(
            Fault("--out", "this would replace the timetable that is transferred.", "Name another folder.")
        )
    limits = shared.limits_of(arguments)
    result = transfer_timetable(study, arguments.result, arguments.plan, tolerance_s=arguments.tolerance, **limits)
    return shared.deliver(result, arguments.out, arguments.overwrite)
