"""Give a study a synthetic layout of platforms, switches and signal blocks."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_new_study(parser)
    parser.add_argument("--stations", nargs="+", metavar="ID", help="only these, and the sections between them")
    parser.add_argument("--block-km", type=float, default=2.0, metavar="KM", help="between signals (default: 2)")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.exchange import refuse_to_overwrite_study
    from lpp_ttp.api.expansion import expand_study

    refuse_to_overwrite_study(arguments.out, arguments.overwrite)
    expanded = expand_study(shared.study_of(arguments), arguments.stations, block_km=arguments.block_km)
    expanded.save(arguments.out)
    moves = sum(map(len, expanded.layout.graphs.values()))
    print(f"{len(expanded.layout.resources):,} resources and {moves:,} moves, all invented. Written to {arguments.out}")
    return 0
