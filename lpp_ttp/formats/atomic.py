"""Saves files and folders: all or nothing, and never at the cost of a file that we did not write."""

import logging
import os
import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from lpp_ttp.formats.manifest import (
    MANIFEST,
    STUDY_MANIFEST,
    Checksums,
    checksum,
    manifest_for,
    own_files,
    write_manifest,
)
from lpp_ttp.formats.transaction import flush, move_all, recover, remove_empty, workspace
from lpp_ttp.model import Fault, InputError
from lpp_ttp.runtime.locks import Locked, locked

logger = logging.getLogger(__name__)
MARKERS = ("summary.json", "study.toml")
"""These leave first and arrive last, so that a folder half-way through saving never passes for a result or study."""


class InTheWay(InputError):
    """Saving would cost files that we did not write."""


class SavedElsewhere(InputError):
    """The folder could not be changed and is as it was. The new files are at `place`, as the message says."""

    def __init__(self, fault: Fault, place: Path) -> None:
        super().__init__(fault)
        self.args, self.place = (fault, place), place


class _Found(NamedTuple):
    """The entries of a folder that have to make room."""

    own: list[str]
    edited: list[str]
    foreign: list[str]


def check_writable(folder: Path) -> None:
    """Refuse, before any long work, a place where no folder can be written."""
    nearest = next((path for path in (folder.resolve(), *folder.resolve().parents) if path.exists()), folder)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(Fault(str(folder), f"{nearest} is not a folder that can be written.", "Name another folder."))


def check_free(folder: Path, names: Collection[str], overwrite: bool = False) -> None:
    """Refuse, before any long work, a folder in which other people's files have one of these relative paths."""
    check_writable(folder)
    recover(folder)
    if not overwrite:
        _refuse(folder, _find(folder, names, own_files(folder, manifest_for(names))).foreign)


@contextmanager
def writing(
    folder: Path,
    *,
    overwrite: bool = False,
    claims: Iterable[str] = (),
    keep_copies: bool = False,
    adding: bool = False,
    manifest: bool = True,
) -> Iterator[Path]:
    """Give an empty folder to fill. If the block succeeds, its files take the place of those that we wrote before.

    Other files stay. Those of ours that someone has edited since are moved to a subfolder "kept-DATE".

    Args:
        folder: Where the files go.
        overwrite: Replace other people's files of the same names, rather than raise `InTheWay`.
        claims: Further relative paths that must not stay, since they would be read as part of the new content.
        keep_copies: Move other people's files to "kept-DATE", rather than raise `InTheWay`.
        adding: Leave our earlier files where they are, unless they are written again.
        manifest: Whether to list the files as ours. Other programs' folders get no list.
    """
    recover(folder)
    with _made(folder) as place, workspace(place) as work:
        (fresh := work / "new").mkdir()
        yield fresh
        files: Checksums = {}
        for path in filter(Path.is_file, fresh.rglob("*")):
            flush(path)
            files[path.relative_to(fresh).as_posix()] = checksum(path)
        listing = manifest_for(files)
        own = own_files(place, listing)
        found = _find(place, [*files, *claims, *(() if adding else own)], own, files)
        if not (overwrite or keep_copies):
            _refuse(folder, found.foreign)
        if manifest:
            write_manifest(fresh / listing, (own if adding else {}) | files)
        new = [*files, *([listing] if manifest else [])]
        if (place / listing).exists() and (manifest or not adding):
            found.own.append(listing)
        spared = [*found.edited, *found.foreign]
        replaced = [name for name in spared if overwrite and name in files and (place / name).is_file()]
        try:
            _swap(work, new, [*found.own, *replaced], [name for name in spared if name not in replaced])
        except OSError as error:
            if not files:
                raise
            raise _saved_elsewhere(fresh, place, error) from error


def write_files(folder: Path, files: Mapping[str, bytes], *, claims: Iterable[str] = ()) -> None:
    """Write another program's folder by relative paths, in place of any files of these names."""
    with writing(folder, overwrite=True, claims=claims, adding=True, manifest=False) as fresh:
        for name, content in files.items():
            (fresh / name).parent.mkdir(parents=True, exist_ok=True)
            (fresh / name).write_bytes(content)


def write_file(path: Path, content: bytes) -> None:
    """Write a single file in place of any that is there. No manifest lists it."""
    if path.is_dir():
        raise InputError(Fault(str(path), "is a folder.", "Name a file."))
    with _made(path.parent) as place:
        fresh = place / f".{path.name}.{secrets.token_hex(4)}"
        try:
            fresh.write_bytes(content)
            flush(fresh)
            try:
                fresh.replace(path)
            except OSError as error:
                elsewhere = fresh.rename(free_name(place / f"{path.stem}-new", path.suffix))
                raise SavedElsewhere(_not_replaced(path, error, f"The new file is {elsewhere}."), elsewhere) from error
        finally:
            fresh.unlink(missing_ok=True)


def remove_own(folder: Path) -> None:
    """Remove the files that we wrote and nobody has edited, and the folder if that leaves it empty."""
    if folder.is_dir():
        with writing(folder, manifest=False):
            pass
        with suppress(OSError):
            folder.rmdir()


def companion(out: Path, purpose: str) -> Path:
    """A hidden place for what a run needs while it writes to `out`: beside that, so that it stays as it is."""
    out = out.resolve()
    # What lies beside a mounted folder is neither seen by other containers, nor does it outlive its own.
    inside = not out.name or os.path.ismount(out) or (out.is_dir() and not os.access(out.parent, os.W_OK))
    return out / f".{purpose}" if inside else out.with_name(f".{out.name}.{purpose}")


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Keep a second run out of a folder, such as the next night's."""
    check_writable(out)
    lock = companion(out, "lock")
    with _made(lock.parent), ExitStack() as stack:
        try:
            stack.enter_context(locked(lock))
        except Locked:
            remedy = "Wait for it to end, or name another folder."
            raise InputError(Fault(str(out), "another run is writing to this folder.", remedy)) from None
        except PermissionError as error:  # Windows does not tell beforehand whether a folder can be written
            logger.debug("No lock can be taken: %s", error)
        yield


def free_name(path: Path, ending: str = "") -> Path:
    """The path, or the first of path-2, path-3 ... that is not taken."""
    names = (path.with_name(f"{path.name}{'' if number == 1 else f'-{number}'}{ending}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def _made(folder: Path) -> Iterator[Path]:
    """The folders made for the block go again if it fails and leaves them empty."""
    check_writable(folder)
    folder = folder.resolve()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield folder
    except BaseException:
        remove_empty(folder, existing)
        raise


def _find(folder: Path, names: Iterable[str], own: Checksums, new: Mapping[str, str | None] | None = None) -> _Found:
    """Names count in any letter case, as they do on Windows and for our readers."""
    found, new = _Found([], [], []), new or {}
    for name in _entries(folder, {name.casefold() for name in names}):
        path = folder / name
        plain = path.is_file() and not path.is_symlink()
        try:
            content = checksum(path) if plain else "no file"
        except OSError:  # another program holds it, so it cannot be moved either
            content = own.get(name) or "unreadable"
        listing = path.name in (MANIFEST, STUDY_MANIFEST)
        if plain and (listing or content == new.get(name) or own.get(name, "") in (None, content)):
            found.own.append(name)
        else:
            (found.edited if plain and name in own else found.foreign).append(name)
    return found


def _entries(folder: Path, names: Collection[str]) -> Iterator[str]:
    """What has one of the paths, or is no folder though a path leads through it."""
    parents = {str(parent) for name in names for parent in PurePosixPath(name).parents}
    places = [folder] if folder.is_dir() else []
    for place in places:
        for entry in sorted(place.iterdir()):
            name = entry.relative_to(folder).as_posix()
            if name.casefold() in parents and entry.is_dir():
                places.append(entry)
            elif name.casefold() in names or name.casefold() in parents:
                yield name


def _refuse(folder: Path, foreign: Collection[str]) -> None:
    if foreign:
        shown = ", ".join(sorted(foreign)[:8]) + (f" and {len(foreign) - 8} more" if len(foreign) > 8 else "")
        cause = f"{shown} would be overwritten, and lpp_ttp did not write {'them' if len(foreign) > 1 else 'it'}."
        raise InTheWay(Fault(str(folder), cause, "Name another folder, or give --overwrite."))


def _swap(work: Path, new: Collection[str], dropped: Collection[str], spared: Collection[str]) -> None:
    folder = work.parent
    kept = free_name(folder / f"kept-{datetime.now():%Y-%m-%d}")
    out = [(folder / name, (kept if name in spared else work / "old") / name) for name in (*dropped, *spared)]
    into = [(work / "new" / name, folder / name) for name in new]
    out.sort(key=lambda move: move[0].name not in MARKERS)
    into.sort(key=lambda move: move[0].name in MARKERS)
    move_all(work, [*out, *into])
    if spared:
        logger.warning("Moved to %s, since lpp_ttp did not write them as they are: %s.", kept, ", ".join(spared))


def _saved_elsewhere(fresh: Path, folder: Path, error: OSError) -> SavedElsewhere:
    try:
        elsewhere = fresh.rename(free_name(folder.parent / f"{folder.name}-new"))
    except OSError:
        elsewhere = fresh.rename(free_name(folder / "new"))
    held = Path(error.filename) if error.filename and fresh.parent not in Path(error.filename).parents else folder
    whereabouts = f"Nothing in {folder} has changed. The new files are in {elsewhere}."
    return SavedElsewhere(_not_replaced(held, error, whereabouts), elsewhere)


def _not_replaced(path: Path, error: OSError, whereabouts: str) -> Fault:
    cause = f"cannot be replaced ({error.strerror or error}). Is it open in another program, such as Excel?"
    return Fault(str(path), cause, whereabouts)
