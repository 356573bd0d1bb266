"""Find the best line plan that has a timetable."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_study(parser)
    shared.add_limits(parser)
    shared.add_planning(parser)
    shared.add_engine(parser)
    parser.add_argument("--ban", choices=["conflicts", "plans"], default="conflicts", help="what a failed plan bans")
    parser.add_argument(
        "--method", choices=["default", "paper"], default="default", help="paper: the loop as published"
    )
    parser.add_argument(
        "--frequency-rule",
        choices=["multiples", "higher"],
        help="ban a conflict at multiples of its frequencies (default), or at all higher ones, which proves no bound",
    )
    parser.add_argument("--until", choices=["timetable"], help="stop after the loop")


def run(arguments: Namespace) -> int:
    study = shared.study_of(arguments)
    from lpp_ttp.api.solving import solve

    names = "ban", "gap", "method", "variant", "frequency_rule", "solver", "engine", "until"
    options = {name: getattr(arguments, name) for name in names}
    return shared.deliver(solve(study, **options, **shared.limits_of(arguments)), arguments.out)
