"""Writes folders so that a crash leaves either the old content or the new, never a mixture."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lpp_ttp.model import Fault, InputError


def _beside(folder: Path, purpose: str) -> Path:
    return folder.with_name(f".{folder.name}.{purpose}")


def recover(folder: Path) -> None:
    """Put the earlier folder back if a writer died in the instant between taking it away and replacing it."""
    folder = folder.resolve()
    if folder.name and not folder.exists() and _beside(folder, "old").is_dir():
        _beside(folder, "old").rename(folder)


def check_writable(folder: Path) -> None:
    """Refuse, before any long work, a place where no folder can be written."""
    nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(Fault(str(folder), f"{nearest} is not a folder that can be written.", "Name another folder."))


@contextmanager
def replacing(folder: Path, owned: Callable[[str], bool]) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if the block succeeds.

    Entries of the earlier folder go if `owned` says that their names are the writer's. All others are kept.
    """
    check_writable(folder)
    recover(folder)
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    foreign = [entry for entry in folder.iterdir() if not owned(entry.name)]
    # A folder with other people's files, a shell in it or a mount on it has to stay where it is.
    stays = foreign or Path.cwd().is_relative_to(folder) or folder.is_mount() or not os.access(folder.parent, os.W_OK)
    fresh = folder / f".new{os.getpid()}" if stays else _beside(folder, f"new{os.getpid()}")
    shutil.rmtree(fresh, ignore_errors=True)
    fresh.mkdir()
    try:
        yield fresh
        for path in fresh.rglob("*"):
            if path.is_file():
                with path.open("rb+") as file:
                    os.fsync(file.fileno())
        if stays:
            _move_entries(fresh, folder, owned)
        else:
            old = _beside(folder, "old")
            shutil.rmtree(old, ignore_errors=True)
            folder.rename(old)
            fresh.rename(folder)
            shutil.rmtree(old)
    finally:
        recover(folder)
        shutil.rmtree(fresh, ignore_errors=True)


def _move_entries(fresh: Path, folder: Path, owned: Callable[[str], bool]) -> None:
    """The file that marks a result or study goes first and comes last, so a torn one never passes for whole."""

    def is_marker(entry: Path) -> bool:
        return entry.name in ("summary.json", "study.toml")

    new = sorted(fresh.iterdir(), key=is_marker)
    names = {entry.name for entry in new}
    for entry in sorted(folder.iterdir(), key=is_marker, reverse=True):
        if owned(entry.name) or entry.name in names:
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()
    for entry in new:
        entry.replace(folder / entry.name)
