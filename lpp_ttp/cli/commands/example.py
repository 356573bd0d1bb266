"""Copy a shipped study, to solve or to start from."""

import shutil
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.model import Fault, InputError


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("name", metavar="NAME", help="five-stations, mountain or mountain-blocks")
    parser.add_argument("--out", type=Path, required=True, metavar="STUDY", help="the folder for the copy")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.examples import EXPANDED, example, example_folder

    with tempfile.TemporaryDirectory() as scratch:
        folder = example_folder(arguments.name)
        if arguments.name in EXPANDED:
            example(arguments.name).save(folder := Path(scratch) / "study")
        return _copy(folder, arguments)


def _copy(folder: Path, arguments: Namespace) -> int:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    for file in files:
        if (arguments.out / file.name).exists() and (arguments.out / file.name).read_bytes() != file.read_bytes():
            raise InputError(Fault(str(arguments.out / file.name), "would be overwritten.", "Name a new folder."))
    arguments.out.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, arguments.out / file.name)
    print(f"Written to {arguments.out}")
    return 0
