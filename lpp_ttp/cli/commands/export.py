"""Write a result as GTFS, a LinTim dataset, a Netzgrafik-Editor file or a workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("format", choices=["gtfs", "lintim", "netzgrafik", "xlsx"])
    shared.add_study(parser)
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of the result")
    parser.add_argument("--out", type=Path, required=True, metavar="TARGET", help="the file or folder to write")
    parser.add_argument("--window", metavar="FROM-TO", help="the service day, for gtfs and xlsx (default: 05:00-24:00)")
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="for gtfs (default: today)")
    parser.add_argument("--timezone", metavar="NAME", help="for gtfs, such as Europe/Zurich (default: UTC)")
    parser.add_argument("--overwrite", action="store_true", help="replace the target")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.exchange import export_result
    from lpp_ttp.api.result import load_result

    result = load_result(shared.study_of(arguments, whole_pool=False), arguments.result)
    options = {name: getattr(arguments, name) for name in ("date", "window", "timezone", "overwrite")}
    export_result(arguments.format, result, arguments.out, **options)
    print(f"Written to {arguments.out}")
    return 0
