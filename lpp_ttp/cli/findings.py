"""How a command prints and saves the answer to a question."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from lpp_ttp.cli import shared

if TYPE_CHECKING:
    from lpp_ttp.api.finding import Finding


def add_out(parser: ArgumentParser) -> None:
    """The folder of a quick answer, which is only printed without one."""
    parser.add_argument("--out", type=Path, metavar="DIR", help="a folder for the tables and the picture")
    shared.add_overwrite(parser)


def check_out(arguments: Namespace) -> None:
    """Refuse, before any long work, an `--out` that the answer could not be saved in."""
    from lpp_ttp.formats.result.finding import check_replaceable

    if arguments.out:
        check_replaceable(arguments.out)


def deliver_finding(finding: "Finding", arguments: Namespace) -> int:
    """Show the answer, save it in any `--out`, and give the exit status of its figure "status", if any."""
    print(*finding.sentences, sep="\n")
    if arguments.out:
        shared.save(finding.save, arguments.out, arguments.overwrite)
        print(f"Written to {arguments.out}")
    return shared.EXIT_STATUS.get(finding.figures.get("status", ""), 0)
