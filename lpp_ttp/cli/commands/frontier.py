"""Show what more service buys: the fewest passenger hours for each amount of it."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import findings, shared, solving


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument(
        "--by", choices=["train_km", "cost", "vehicles"], default="train_km", help="the measure (default: train_km)"
    )
    parser.add_argument("--points", type=int, default=8, metavar="N", help="plans to look for (default: 8)")
    parser.add_argument("--limits", type=float, nargs="+", metavar="AMOUNT", help="solve for these amounts instead")
    solving.add_method(parser)
    parser.set_defaults(prefer=None)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    study = shared.study_of(arguments)
    from lpp_ttp.api.frontier import frontier

    options = {name: value for name, value in solving.question_options(arguments).items() if value is not None}
    finding = frontier(study, arguments.by, points=arguments.points, limits=arguments.limits, **options)
    return findings.deliver_finding(finding, arguments)
