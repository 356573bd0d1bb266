"""Find the best line plan, without a timetable."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_limits(parser)
    shared.add_planning(parser)
    parser.add_argument(
        "--method", choices=["default", "paper"], default="default", help="paper: the Pyomo model as published"
    )


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments)
    from lpp_ttp.api.solving import plan_lines

    options = {name: getattr(arguments, name) for name in ("method", "variant", "solver", "gap")}
    return shared.deliver(
        plan_lines(study, **options, **shared.limits_of(arguments)), arguments.out, arguments.overwrite
    )
