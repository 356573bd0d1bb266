"""Choose the projects to build within a budget, with their line plan and timetable."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import findings, shared, solving


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("--budget", type=float, required=True, help="in the unit of the costs in projects.csv")
    solving.add_method(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments)
    from lpp_ttp.api.investing import invest

    return findings.deliver_finding(invest(study, arguments.budget, **solving.question_options(arguments)), arguments)
