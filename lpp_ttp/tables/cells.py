"""Typed values out of a table's text. A bad cell is recorded and reading goes on, so all faults show at once."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeVar

from lpp_ttp.model import Fault, closest
from lpp_ttp.tables.columns import Columns as Columns
from lpp_ttp.tables.decoding import folded
from lpp_ttp.tables.numbers import in_seconds, is_ambiguous, plain_number
from lpp_ttp.tables.text import Row, Table

logger = logging.getLogger(__name__)
Word = TypeVar("Word", bound=str)

# Spreadsheets save TRUE and FALSE in their own language.
YES = {"yes", "y", "true", "x", "1", "1.0", "1,0", "ja", "wahr", "oui", "vrai", "vero", "waar", "verdadero"}
NO = {"no", "n", "false", "0", "0.0", "0,0", "nein", "falsch", "non", "faux", "falso", "nee", "onwaar"}
MOST_FAULTS, MOST_HINTS = 1000, 50
LARGEST_NUMBER = 1e9


def rows_of(table: Table | None, columns: Columns, faults: list[Fault]) -> Iterator["Cells"]:
    """The rows of a table that has its required columns."""
    if table is None:
        return
    missing = [name for name in columns.required if name not in table.columns]
    for name in missing:
        hint = closest(name, set(table.columns) - set(columns.all))
        cause = f'the column "{name}" is missing{hint}.'
        faults.append(Fault(table.file, cause, "Add it to the header.", table.header_row, name))
    for row in () if missing else table.rows:
        if len(faults) >= MOST_FAULTS:
            faults.append(Fault(table.file, "is not checked from here on.", "Correct the faults above.", row.number))
            return
        yield Cells(table, row, columns, faults)


class Cells:
    """One row. An empty or faulty cell reads as None, and `sound` tells whether the row had a fault."""

    def __init__(self, table: Table, row: Row, columns: Columns, faults: list[Fault]) -> None:
        self.table, self.row, self._columns, self._faults = table, row, columns, faults
        self.sound = True

    def fault(self, column: str | None, cause: str, remedy: str) -> None:
        """Record a fault of this row."""
        self.sound = False
        self._faults.append(Fault(self.table.file, cause, remedy, self.row.number, column))

    def text(self, column: str) -> str:
        """A cell as it is written. In a required column, an empty one is a fault."""
        text = self.row.cells.get(column, "")
        if not text and column in self._columns.required:
            self.fault(column, "the cell is empty.", "Fill it in, or delete the row.")
        return text

    def known(
        self, column: str, known: Collection[str], kind: str, listing: str, text: str | None = None, where: str = ""
    ) -> str:
        """An id that another table must list. `where` goes before the cause."""
        text = self.text(column) if text is None else text
        if text and text not in known:
            hint = closest(text, known) if len(self._faults) < MOST_HINTS else ""  # slow among many names
            remedy = f"Correct it{hint} or add the {kind} to {listing}."
            self.fault(column, f'{where}{kind} "{text}" is not listed in {listing}.', remedy)
        return text

    def choice(self, column: str, choices: Sequence[Word], text: str | None = None) -> Word | None:
        """One of some keywords, in any letter case. `text` stands for a part of the cell."""
        text = self.text(column) if text is None else text
        match = next((choice for choice in choices if choice == folded(text)), None)
        if text and match is None:
            self.fault(column, f'"{text}" is not a choice here.', f"Write one of: {', '.join(choices)}.")
        return match

    def flag(self, column: str, default: bool) -> bool:
        """Yes or no, in the words of several languages."""
        text = folded(self.text(column))
        if text and text not in YES and text not in NO:
            self.fault(column, f'"{self.text(column)}" is neither yes nor no.', "Write yes or no.")
        return text in YES if text else default

    def number(self, column: str, least: float = 0, text: str | None = None, *, small: bool = False) -> float | None:
        """A number of at least `least`, with either decimal mark. A `small` one cannot be meant as thousands."""
        text = self.text(column) if text is None else text
        if not text:
            return None
        plain = plain_number(text)
        if plain is None:
            self.fault(column, f'"{text}" is not a number.', "Write a number such as 12 or 3.5.")
        elif is_ambiguous(text, self.table.decimal):
            cause = f'"{text}" is ambiguous: its mark could set off decimals or thousands.'
            self.fault(column, cause, f"Write {text[:-4]}{text[-3:]} for thousands, or {text}0 for decimals.")
        elif not least <= (value := float(plain)) <= LARGEST_NUMBER:
            self.fault(column, f"{text} is out of range.", f"Write a number from {least:g} to {LARGEST_NUMBER:g}.")
        else:
            if text in self.table.doubtful and not small:
                self._warn_of_thousands(column, text, value)
            if plain != text and text == self.row.cells.get(column):
                # The row may be saved or copied, away from the file that tells how to read it.
                self.row.cells[column] = f"{plain}0" if is_ambiguous(plain, self.table.decimal) else plain
            return value
        return None

    def _warn_of_thousands(self, column: str, text: str, value: float) -> None:
        logger.warning(
            '%s, row %d, column "%s": %s is read as the decimal number %g, and others like it too. '
            "Write %s for thousands, or %s0 for decimals.",
            *(self.table.file, self.row.number, column, text, value, text[:-4] + text[-3:], text),
        )
        self.table.doubtful.clear()  # once is enough

    def whole(self, column: str, least: int = 0, text: str | None = None) -> int | None:
        """A whole number of at least `least`."""
        return self._rounded(column, self.number(column, least, text))

    def seconds(self, column: str, least: float = 0) -> float | None:
        """A duration: seconds, minutes:seconds, hours:minutes:seconds, or :minutes."""
        text = self.text(column)
        if clock := re.fullmatch(r"0?([1-9]\d*):([0-5]\d):00", text):
            # A spreadsheet turns a typed 2:30 into 2:30:00.
            message = "%s, row %d: %s is read as %s h %s min. For minutes and seconds, write the number of seconds."
            logger.warning(message, self.table.file, self.row.number, text, *clock.groups())
        return self.number(column, least, in_seconds(text))

    def whole_seconds(self, column: str, least: int = 0) -> int | None:
        """A duration that is a whole number of seconds."""
        return self._rounded(column, self.seconds(column, least))

    def _rounded(self, column: str, value: float | None) -> int | None:
        if value is not None and not value.is_integer():
            self.fault(column, f"{value:g} is not a whole number.", "Round it.")
            return None
        return None if value is None else int(value)


def is_new(row: Cells, column: str, key: object, seen: dict[object, int], what: str) -> bool:
    """Whether a row is the first with its key. A later one is a fault."""
    if seen.setdefault(key, row.row.number) != row.row.number:
        row.fault(column, f"{what} is already in row {seen[key]}.", "Keep one of the two rows.")
        return False
    return True


def split_list(text: str, known: Iterable[str]) -> list[str]:
    """Ids with spaces between them. Where an id holds a space itself, commas or semicolons part them."""
    if text in known:
        return [text]
    separator = next((mark for mark in ";," if mark in text), None)
    return [part.strip() for part in text.split(separator) if part.strip()]
