"""Add candidate lines to a study: variants of its lines, or a first pool if it has none."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_new_study(parser)
    parser.add_argument("--variants", type=int, metavar="N", help="the most lines to add (default: half as many again)")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.exchange import generate_pool, refuse_to_overwrite_study
    from lpp_ttp.api.today import load_today
    from lpp_ttp.formats.result.today import FOLDER
    from lpp_ttp.formats.study.folder import open_study
    from lpp_ttp.formats.study.settings import parse_override

    refuse_to_overwrite_study(arguments.out, arguments.overwrite)
    study = open_study(arguments.study, dict(map(parse_override, arguments.set)), whole_pool=True, needs_lines=False)
    larger = generate_pool(study, arguments.variants)
    today = load_today(study)
    larger.save(arguments.out, overwrite=arguments.overwrite)
    if today and study.folder != arguments.out.resolve():
        today.save(arguments.out / FOLDER, report=False, overwrite=arguments.overwrite)
    for row in larger.rows("lines")[len(study.lines) :]:
        print(f"{row['id']}: {row['route']}")
    print(f"{len(larger.lines) - len(study.lines)} lines added. Written to {arguments.out}")
    return 0
