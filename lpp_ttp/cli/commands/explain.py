"""Find the smallest changes that give a plan a timetable, or rank changes by the passenger hours they win."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument(
        "--plan", type=Path, metavar="FILE", help="a line_plan.csv; if it has a timetable, or without one, rank changes"
    )
    shared.add_limits(parser)
    shared.add_engine(parser)
    parser.add_argument("--gap", type=float, default=0.001, help="for each solve of a ranking (default: 0.001)")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments)
    from lpp_ttp.api.explaining import explain
    from lpp_ttp.api.explanation import Explanation, require_apart

    require_apart(study, arguments.out)
    saved: list[Explanation] = []

    def save_first(so_far: Explanation) -> None:
        if not saved:
            so_far.save(arguments.out, report=False)
            saved.append(so_far)

    options = {"gap": arguments.gap, "engine": arguments.engine, "on_remedy": save_first}
    explanation = explain(study, arguments.plan, **options, **shared.limits_of(arguments))
    status = shared.deliver(explanation, arguments.out, arguments.overwrite)
    for number, remedy in enumerate(explanation.remedies, start=1):
        print(f"Remedy {number}: {remedy}{'' if remedy.hours_won is None else f': wins {remedy.hours_won:.2f} h'}.")
    return 0 if explanation.remedies else status
