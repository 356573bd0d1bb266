"""The arguments that `solve` shares with the questions that solve."""

from argparse import ArgumentParser, Namespace
from typing import Any

from lpp_ttp.cli import findings, shared

NAMES = "ban", "gap", "method", "variant", "frequency_rule", "solver", "engine", "until", "prefer", "sharing"


def add_method(parser: ArgumentParser) -> None:
    """The limits, and how the loop is to run."""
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
    parser.add_argument(
        "--prefer",
        choices=["passengers", "vehicles", "stability"],
        default="passengers",
        help="the timetable's first aim",
    )
    parser.add_argument("--sharing", choices=["none", "full"], default="full", help="whether trains may change lines")
    parser.add_argument(
        "--headways-first", action="store_true", help="check the blocks of a microscopic study last, after its headways"
    )


def method_of(arguments: Namespace) -> dict[str, Any]:
    """The options of `solve`, without the limits."""
    return {name: getattr(arguments, name) for name in (*NAMES, "headways_first")}


def question_options(arguments: Namespace) -> dict[str, Any]:
    """The options of `solve`, with the limits."""
    return method_of(arguments) | question_limits(arguments)


def question_limits(arguments: Namespace) -> dict[str, Any]:
    """It refuses an `--out` that the answer could not be saved in."""
    findings.check_out(arguments)
    return shared.limits_of(arguments, ("summary.json", "report.html", "picture.svg"))
