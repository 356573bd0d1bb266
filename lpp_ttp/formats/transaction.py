"""Moves files into and out of a folder, all of them or none, even if the process dies half-way."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lpp_ttp.runtime.locks import Locked, locked

PREFIX, JOURNAL, LOCK = ".saving-", "moves.json", "lock"
Move = tuple[Path, Path]


@contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """A hidden folder within `folder`, for the files on their way in and out.

    It is no `TemporaryDirectory`, since files from one of those stay readable by their owner alone on Windows.
    """
    work = folder / f"{PREFIX}{secrets.token_hex(4)}"
    work.mkdir()
    try:
        with locked(work / LOCK):
            yield work
    finally:
        if not (work / JOURNAL).exists():  # or it holds earlier files that are yet to be put back
            shutil.rmtree(work, ignore_errors=True)


def flush(path: Path) -> None:
    """Wait until a file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def move_all(work: Path, moves: Sequence[Move]) -> None:
    """Make the moves in their order, each to a free place within the workspace's folder. A failure undoes them."""
    journal, draft = work / JOURNAL, work / f"{JOURNAL}.new"
    names = [[path.relative_to(work.parent).as_posix() for path in move] for move in moves]
    draft.write_text(json.dumps(names), "utf-8")
    flush(draft)
    draft.rename(journal)
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
        journal.unlink()
    except BaseException:
        _undo(work)
        raise
    for source, _ in moves:
        remove_empty(source.parent, work.parent)


def _undo(work: Path) -> None:
    """Going backwards, a move has been made if its source is gone. That holds also after a broken-off undoing."""
    if not (work / JOURNAL).exists():
        return
    for names in reversed(json.loads((work / JOURNAL).read_text("utf-8"))):
        source, target = (work.parent / name for name in names)
        if not os.path.lexists(source) and os.path.lexists(target):
            source.parent.mkdir(parents=True, exist_ok=True)
            target.rename(source)
        remove_empty(target.parent, work.parent)
    (work / JOURNAL).unlink()


def remove_empty(folder: Path, within: Path) -> None:
    """Remove a folder and its parents below `within`, as far as they are empty."""
    with suppress(OSError):
        while within in folder.parents:
            folder.rmdir()
            folder = folder.parent


def recover(folder: Path) -> None:
    """Put a folder back as it was if a writer died in the middle of saving."""
    folder = folder.resolve()
    taken_away = folder.parent / f".{folder.name}.old"  # by the first release
    if not folder.exists() and taken_away.is_dir():
        taken_away.rename(folder)
    for work in folder.glob(f"{PREFIX}{'[0-9a-f]' * 8}"):
        with suppress(Locked, OSError):
            if (work / LOCK).exists() or (work / JOURNAL).exists():
                with locked(work / LOCK):
                    _undo(work)
                shutil.rmtree(work)
