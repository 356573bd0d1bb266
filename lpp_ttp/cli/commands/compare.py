"""Show who gains and who loses from one result to another."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from lpp_ttp.cli import findings, shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    add = parser.add_argument
    add("before", metavar="BEFORE", help='a result folder or a timetable, or "today" for that of the study')
    add("after", type=Path, metavar="AFTER", help="a result folder or a timetable")
    add("--study-before", type=Path, metavar="STUDY", help="the study of BEFORE, if it is another")
    clock = "passengers turn up at any time and take the best train (default: only against an import)"
    add("--by-clock", action=BooleanOptionalAction, help=clock)
    findings.add_out(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.comparing import compare, today_of
    from lpp_ttp.api.given_timetable import given_result
    from lpp_ttp.formats.study.folder import as_study

    findings.check_out(arguments)
    study = shared.study_of(arguments, whole_pool=False)
    earlier = as_study(arguments.study_before or study, whole_pool=False)
    before = today_of(earlier) if arguments.before == "today" else given_result(earlier, arguments.before)
    found = compare(before, given_result(study, arguments.after), by_clock=arguments.by_clock)
    return findings.deliver_finding(found, arguments)
