"""Run the loop banning conflicts and banning whole plans, with all else equal."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import findings, shared, solving


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="how many, from --seed on (default: 3)")
    shared.add_limits(parser)
    shared.add_planning(parser)
    shared.add_engine(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments)
    from lpp_ttp.api.ban_comparison import compare_bans

    options = {name: getattr(arguments, name) for name in ("gap", "variant", "solver", "engine")}
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)
    finding = compare_bans(study, seeds, time_limit=solving.question_limits(arguments)["time_limit"], **options)
    return findings.deliver_finding(finding, arguments)
