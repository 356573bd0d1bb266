"""Find a timetable for a given plan, or the lines that clash."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_study(parser)
    shared.add_plan(parser)
    shared.add_limits(parser)
    shared.add_engine(parser)
    parser.add_argument("--until", choices=["timetable"], help="stop at the first timetable")


def run(arguments: Namespace) -> int:
    study = shared.study_of(arguments, whole_pool=False)
    from lpp_ttp.api.timetabling import find_timetable

    options = {"engine": arguments.engine, "until": arguments.until}
    return shared.deliver(
        find_timetable(study, arguments.plan, **options, **shared.limits_of(arguments)), arguments.out
    )
