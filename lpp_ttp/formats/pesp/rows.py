"""The semicolon tables of PESPlib, TimPassLib and LinTim, whose columns go by position."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from lpp_ttp.model import Fault, InputError, closest
from lpp_ttp.tables.decoding import read_text

LARGEST = 10**12


class FileLine:
    """One line of a file. A cell that cannot be used adds a fault, and reads as 0."""

    def __init__(self, file: str, number: int, cells: dict[str, str], faults: list[Fault]) -> None:
        self.file, self.number, self.cells, self._faults, self.sound = file, number, cells, faults, True

    def fault(self, column: str | None, cause: str, remedy: str) -> None:
        """Record a fault of this line."""
        self._faults.append(Fault(self.file, cause, remedy, self.number, column))
        self.sound = False

    def amount(self, column: str, least: float = 0) -> float:
        """A number of at least `least`."""
        text = self.cells[column]
        value = float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else math.nan
        if math.isnan(value):
            self.fault(column, f'"{text}" is not a number.', "Write digits, with a point for any decimals.")
        elif not least <= value <= LARGEST:
            self.fault(column, f"{text} is out of range.", f"Give a number from {least:g} to {LARGEST:g}.")
        else:
            return value
        return 0

    def whole(self, column: str, least: float = -LARGEST) -> int:
        """A whole number of at least `least`."""
        if (value := self.amount(column, least)) != int(value):
            self.fault(column, f"{self.cells[column]} is not a whole number.", "Round it, or use a finer unit.")
        return int(value)

    def choice(self, column: str, choices: Collection[str]) -> str:
        """One of some keywords, in lower case."""
        if (word := self.cells[column].lower()) not in choices:
            cause = f'"{self.cells[column]}" is not a known type{closest(word, choices)}.'
            self.fault(column, cause, f"Use one of: {', '.join(choices)}.")
        return word


def filled_lines(path: Path) -> list[tuple[int, str]]:
    """The lines that hold more than a comment, with their numbers."""
    lines = enumerate(re.split(r"\r\n|\r|\n", read_text(path)), start=1)
    return [(number, text) for number, line in lines if (text := line.partition("#")[0].strip()).strip(";")]


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def rows(
    path: Path, columns: Sequence[str], faults: list[Fault], lines: list[tuple[int, str]] | None = None
) -> Iterator[FileLine]:
    """The lines with at least these columns. A first line without any digit is a header."""
    for position, (number, text) in enumerate(filled_lines(path) if lines is None else lines):
        cells = [_unquoted(cell) for cell in text.split(";")]
        if len(cells) < len(columns):
            cause = f"{len(columns)} fields are needed, and the line has {len(cells)}."
            faults.append(Fault(path.name, cause, f"Write it as: {'; '.join(columns)}", number))
        elif position or re.search(r"\d", text):
            yield FileLine(path.name, number, dict(zip(columns, cells, strict=False)), faults)


def read_config(path: Path, faults: list[Fault], within: tuple[Path, ...] = ()) -> dict[str, FileLine]:
    """The last line that sets each key, in this file and those that it includes. Its one cell is named by the key."""
    settings = {}
    for number, text in filled_lines(path):
        key, _, value = map(_unquoted, text.partition(";"))
        line = FileLine(path.name, number, {key: value}, faults)
        if key not in ("include", "include_if_exists"):
            settings[key] = line
        elif (other := (path.parent / value.replace("\\", "/")).resolve()) in (*within, path.resolve()):
            raise InputError(Fault(path.name, f'"{value}" includes itself.', "Remove this line.", number))
        elif other.is_file():
            settings |= read_config(other, faults, (*within, path.resolve()))
        elif key == "include":
            line.fault(None, f'the included file "{value}" is missing.', "Put it there, or use include_if_exists.")
    return settings
