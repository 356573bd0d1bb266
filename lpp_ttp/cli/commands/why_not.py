"""Tell why a result lacks a line: what forcing it in costs and displaces, or what rules it out."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import findings, shared, solving


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of its result, whose options are used")
    parser.add_argument("line", metavar="LINE", help="the id of the line")
    parser.add_argument("frequency", type=int, nargs="?", metavar="FREQUENCY", help="by default, the best of the pool")
    shared.add_limits(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.result import load_result
    from lpp_ttp.api.why_not import why_not

    result = load_result(shared.study_of(arguments), arguments.result)
    finding = why_not(result, arguments.line, arguments.frequency, **solving.question_limits(arguments))
    return findings.deliver_finding(finding, arguments)
