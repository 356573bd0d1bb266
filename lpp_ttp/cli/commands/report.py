"""Write report.html for a result folder."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of the result")
    shared.add_overwrite(parser)


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.given_timetable import given_result
    from lpp_ttp.api.reporting import add_report
    from lpp_ttp.formats.result.folder import read_summary
    from lpp_ttp.formats.study.folder import open_study
    from lpp_ttp.formats.study.settings import parse_override, settings_used

    study = now = shared.study_of(arguments, whole_pool=False)
    # The result may have been solved with --set, and is to be drawn by the settings that it was made with.
    stored, used = read_summary(arguments.result).get("settings"), settings_used(study.settings)
    changed = {key: own for key, own in stored.items() if used.get(key) != own} if isinstance(stored, dict) else {}
    if changed:
        study = open_study(arguments.study, changed | dict(map(parse_override, arguments.set)), whole_pool=False)
    written = add_report(given_result(study, arguments.result), arguments.result, arguments.overwrite, now)
    print(f"Written to {written}")
    return 0
