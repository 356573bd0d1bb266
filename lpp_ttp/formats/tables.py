"""The one reader and writer of tables."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from lpp_ttp.model.errors import Fault, InputError


class Row(NamedTuple):
    """`number` counts as a spreadsheet does."""

    number: int
    cells: dict[str, str]


@dataclass(frozen=True, slots=True)
class Table:
    """The text of a table, with the name of its file for messages."""

    file: str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]

    @classmethod
    def of(cls, file: str, records: Iterable[Mapping[str, object]], columns: Sequence[str] = ()) -> Self:
        """A table made in memory. Its columns are `columns` and then any other key of a record."""
        records = list(records)
        names = tuple(dict.fromkeys([*columns, *(name for record in records for name in record)]))
        rows = (Row(n, {name: _text(record.get(name)) for name in names}) for n, record in enumerate(records, start=2))
        return cls(file, names, tuple(rows))

    def records(self) -> list[dict[str, str]]:
        return [dict(row.cells) for row in self.rows]


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def find_table(folder: Path, file: str) -> Path | None:
    """The file of a table within a folder, if it has one."""
    return folder / file if (folder / file).is_file() else None


def read_table(path: Path, expected: Collection[str]) -> Table:
    """Read a table whose header is likely to hold the `expected` columns."""
    try:
        lines = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"), newline="")))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(Fault(path.name, f"cannot be read ({error}).", "Save it as CSV in UTF-8.")) from error
    filled = [(number, [cell.strip() for cell in line]) for number, line in enumerate(lines, start=1) if any(line)]
    if not filled:
        raise InputError(Fault(path.name, "is empty.", f"Start it with the header {','.join(expected)}."))
    columns = tuple(name.lower() for name in filled[0][1])
    return Table(path.name, columns, tuple(Row(n, dict(zip(columns, cells, strict=False))) for n, cells in filled[1:]))


def write_table(path: Path, table: Table) -> None:
    """Write a table as plain UTF-8 CSV that `read_table` gives back unchanged."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.columns)
        writer.writerows([row.cells.get(name, "") for name in table.columns] for row in table.rows)
