"""Write report.html for a result folder."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of the result")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.reporting import write_report
    from lpp_ttp.formats.result.folder import read_summary
    from lpp_ttp.formats.study.folder import open_study
    from lpp_ttp.formats.study.settings import parse_override, settings_used

    study = shared.study_of(arguments, whole_pool=False)
    # The result may have been solved with --set, and is to be drawn by the settings that it was made with.
    stored, now = read_summary(arguments.result).get("settings"), settings_used(study.settings)
    if isinstance(stored, dict) and (changed := {key: value for key, value in stored.items() if now.get(key) != value}):
        study = open_study(arguments.study, changed | dict(map(parse_override, arguments.set)), whole_pool=False)
    print(f"Written to {write_report(study, arguments.result)}")
    return 0
