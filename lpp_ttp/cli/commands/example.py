"""Copy a shipped study, to solve or to start from."""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.model import Fault, InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("name", metavar="NAME", help="valley, mountain, mountain-blocks or five-stations")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="STUDY", help="the folder for the copy, or a name ending in .xlsx"
    )


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.examples import EXPANDED, example, example_folder
    from lpp_ttp.formats.study.sources import is_workbook

    if is_workbook(arguments.out):
        if arguments.out.exists():
            raise InputError(Fault(str(arguments.out), "would be overwritten.", "Name a new file."))
        example(arguments.name).save(arguments.out)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            folder = example_folder(arguments.name)
            if arguments.name in EXPANDED:
                example(arguments.name).save(folder := Path(scratch) / "study")
            _copy(folder, arguments.out)
    print(f"Written to {arguments.out}")
    return 0


def _copy(folder: Path, out: Path) -> None:
    from lpp_ttp.formats.atomic import write_files

    paths = (path for path in sorted(folder.rglob("[!.]*")) if path.is_file())
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    for name, content in files.items():
        if (out / name).exists() and (out / name).read_bytes() != content:
            raise InputError(Fault(str(out / name), "would be overwritten.", "Name a new folder."))
    write_files(out, files)
