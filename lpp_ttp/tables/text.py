"""The one reader and writer of tables."""

import csv
import io
import logging
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, Self

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables import limits
from lpp_ttp.tables.columns import Columns
from lpp_ttp.tables.decoding import decode, folded, read_bytes, tidy
from lpp_ttp.tables.numbers import decimal_mark, plain_number
from lpp_ttp.tables.workbooks import Sheet, read_sheets

logger = logging.getLogger(__name__)

SEPARATORS = ",;\t|"
HEADER_WITHIN = 50
FORMULA = re.compile(r"'*[=+\-@]")
SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|somme|gesamt):?", re.IGNORECASE)
THREE_DECIMALS = re.compile(r"\.\d{3}(?!\d)")
NumberedRow = tuple[int, list[str]]


class Row(NamedTuple):
    """`number` counts as a spreadsheet does."""

    number: int
    cells: dict[str, str]


@dataclass(frozen=True, slots=True)
class Table:
    """The text of a table, with the name of its file for messages. `decimal` is the mark that its numbers use.

    The `doubtful` numbers may hold a thousands separator, and have not been warned of yet.
    """

    file: str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    header_row: int = 1
    decimal: str = "."
    doubtful: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def of(cls, file: str, records: Iterable[Mapping[str, object]], columns: Sequence[str] = ()) -> Self:
        """A table made in memory. Its columns are `columns` and then any other key of a record."""
        records = list(records)
        names = tuple(dict.fromkeys([*columns, *(name for record in records for name in record)]))
        rows = (Row(n, {name: _text(record.get(name)) for name in names}) for n, record in enumerate(records, start=2))
        return cls(file, names, tuple(rows))

    def records(self) -> list[dict[str, str]]:
        """A copy of each row's cells, by column."""
        return [dict(row.cells) for row in self.rows]


class Grid(NamedTuple):
    """The rows of a file that are not empty, each with its number, before any is taken as the header.

    `other_sheets` are those of its workbook that were passed over.
    """

    file: str
    lines: list[NumberedRow]
    decimal: str = "."
    doubtful: Collection[str] = ()
    other_sheets: tuple[str, ...] = ()


def _text(value: object) -> str:
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else tidy(str(value))


def table_files(folder: Path, file: str) -> list[Path]:
    """The files that could hold a table: its name in any letter case, and .xlsx in place of .csv."""
    path = folder / file
    names = [tidy(name).lower() for name in (path.name, f"{path.stem}.xlsx")][: 2 if path.suffix == ".csv" else 1]
    found = [p for p in path.parent.iterdir() if tidy(p.name).lower() in names] if path.parent.is_dir() else []
    found.sort(key=lambda p: (names.index(tidy(p.name).lower()), p.name != path.name))
    return [p for p in found if p.is_file()]


def find_table(folder: Path, file: str) -> Path | None:
    """The file of a table within a folder, if it has one."""
    return next(iter(table_files(folder, file)), None)


def column_name(heading: str) -> str:
    """`Length (km)` is `length_km`."""
    return re.sub(r"[\W_]+", "_", folded(heading)).strip("_")


def find_header(lines: Iterable[NumberedRow], expected: Collection[str]) -> tuple[int, int]:
    """How many expected names the likeliest header holds, and its position among the lines."""
    names = {column_name(name) for name in expected} - {""}
    scores = [len(names.intersection(map(column_name, cells))) for _, cells in islice(lines, HEADER_WITHIN)] or [0]
    return max(scores), scores.index(max(scores))


def read_table(path: Path, expected: Collection[str], encoding: str | None = None) -> Table:
    """Read a table whose header is likely to hold the `expected` columns."""
    table = table_of(read_grid(path, expected, encoding), expected)
    for name in table.columns:
        if name not in expected and (meant := Columns((), tuple(expected)).meant_by(name, table.columns)):
            logger.warning('%s: the column "%s" is ignored. Did you mean "%s"?', table.file, name, meant)
    return table


def read_grid(
    path: Path, expected: Collection[str], encoding: str | None = None, name: str = "", required: Collection[str] = ()
) -> Grid:
    """Read CSV or a workbook. The `expected` names of the header tell its separator.

    A sheet that is called like the file, or `name`, is taken if it has the `required` columns. Otherwise the header
    tells the sheet too.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Fault(path.name, "is an .xls workbook, or has a password.", "Save it as plain .xlsx or CSV."))
    if data.startswith(b"PK\x03\x04"):
        return _sheet(path, read_sheets(data, path.name), expected, name, required)
    text = decode(data, path.name, encoding)
    limits.ROWS.check(path.name, max(text.count("\n"), text.count("\r")) - 1)
    separator = max(SEPARATORS, key=lambda mark: _fit(text[:200_000], mark, expected))
    limits.CELLS.check(path.name, text.count(separator))
    lines = list(_filled(_split(text, separator, path.name), unescape=True))
    if separator == "," and '"' not in text and not THREE_DECIMALS.search(text):
        return Grid(path.name, lines)
    return Grid(path.name, lines, *decimal_mark((cell for _, cells in lines for cell in cells), separator))


def _filled(rows: Iterable[list[str]], unescape: bool = False) -> Iterator[NumberedRow]:
    for number, row in enumerate(rows, start=1):
        cells = [tidy(cell) for cell in row]
        if unescape:
            cells = list(map(unescaped, cells))
        if any(cells) and not (cells[0].startswith("```") and len(cells) == 1):
            yield number, cells


def sheet_grid(file: str, sheet: Sheet) -> Grid:
    """The rows of a sheet. `file` is what messages call it."""
    return Grid(file, list(_filled(sheet.rows)), doubtful=sheet.doubtful)


def _sheet(
    path: Path, sheets: Mapping[str, Sheet], expected: Collection[str], name: str, required: Collection[str]
) -> Grid:
    def score(title: str, sheet: Sheet) -> tuple[int, int, int, bool]:
        named = 2 if column_name(title) == column_name(path.stem) else int(column_name(title) == name)
        fit = find_header(_filled(sheet.rows), expected)[0]
        usable = fit > 0 and find_header(_filled(sheet.rows), required)[0] == len(required)
        return named * usable, fit, named, any(map(any, sheet.rows))

    scores = {title: score(title, sheet) for title, sheet in sheets.items() if not sheet.hidden}
    best = [title for title, own in scores.items() if own == max(scores.values())]
    if not best:
        return Grid(path.name, [])
    if len(best) > 1 and scores[best[0]][1]:
        cause = f'the sheets "{best[0]}" and "{best[1]}" could both be the table.'
        raise InputError(Fault(path.name, cause, f'Name the right one "{path.stem}", or delete the other.'))
    others = [title for title, sheet in sheets.items() if title != best[0] and (sheet.hidden or scores[title][-1])]
    return sheet_grid(path.name, sheets[best[0]])._replace(other_sheets=tuple(others))


def _reader(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)


def _fit(start: str, separator: str, expected: Collection[str]) -> tuple[int, int]:
    try:
        lines = list(islice(_filled(_reader(start, separator)), HEADER_WITHIN))
    except csv.Error:
        return 0, 0
    score, position = find_header(lines, expected)
    return score, len(lines[position][1]) if lines else 0


def _split(text: str, separator: str, file: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, separator, strict=True))
    except csv.Error as error:
        fault = Fault(
            file, "a quotation mark is not closed.", 'Close it. Within quotes, write it as "".', len(rows) + 1
        )
        try:
            rows = list(_reader(text, separator))
        except csv.Error:
            cause = "a cell is endless: a quotation mark is not closed, or this is not a table."
            raise InputError(Fault(file, cause, "Correct the row, or save the file as CSV.", fault.row)) from error
        # Text after a closing quotation mark does no harm, unless the cell has swallowed other rows.
        if "end of data" in str(error) or any("\n" in cell or "\r" in cell for row in rows for cell in row):
            raise InputError(fault) from error
    return rows


def table_of(grid: Grid, expected: Collection[str]) -> Table:
    """The rows below the header. Whatever stands above it is a title."""
    if not grid.lines:
        raise InputError(Fault(grid.file, "is empty.", f"Start it with the header {','.join(expected)}."))
    score, position = find_header(grid.lines, expected)
    (header_row, header), body = grid.lines[position], without_total(grid.file, grid.lines[position + 1 :])
    names = [column_name(heading) if column_name(heading) in expected else heading for heading in header]
    faults = [
        Fault(grid.file, f'the column "{name}" is there twice.', "Delete or rename one.", header_row, name)
        for name in expected
        if names.count(name) > 1
    ]
    width = max((i for i, name in enumerate(names, start=1) if name), default=0)
    for number, cells in body if score else ():
        if len(cells) > len(header) and any(cells[width:]):
            cause = f"the row has {len(cells)} cells, and the header {len(header)}."
            remedy = "Put quotes around a cell that holds the separator, or give the column a name."
            faults.append(Fault(grid.file, cause, remedy, number))
    if faults:
        raise InputError(*faults[:100])
    longer = [number for number, cells in body if len(cells) > len(header)]
    if 0 < len(longer) < len(body):
        logger.warning("%s, row %d has more cells than the header. Has a comma split a value?", grid.file, longer[0])
    rows = (Row(n, {name: cell for name, cell in zip(names, cells, strict=False) if name}) for n, cells in body)
    columns = tuple(dict.fromkeys(filter(None, names)))
    return Table(grid.file, columns, tuple(rows), header_row, grid.decimal, set(grid.doubtful))


def without_total(file: str, body: list[NumberedRow]) -> list[NumberedRow]:
    """Leave out a last row that is called a total and does hold the sum of a column."""
    if len(body) < 2 or not TOTAL.fullmatch(next(filter(None, body[-1][1]))):
        return body

    def amount(cells: list[str], column: int) -> float:
        return float(plain_number("".join(cells[column : column + 1])) or 0)

    for column in range(len(body[-1][1])):
        total = amount(body[-1][1], column)
        if total and math.isclose(total, sum(amount(cells, column) for _, cells in body[:-1]), rel_tol=1e-3):
            logger.warning("%s, row %d holds totals and is left out.", file, body[-1][0])
            return body[:-1]
    return body


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula. Reading removes it."""
    return f"'{cell}" if FORMULA.match(cell) and not SIGNED_NUMBER.fullmatch(cell) else cell


def unescaped(cell: str) -> str:
    """A cell without the apostrophe that `as_text` put before it."""
    return cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell


def write_table(path: Path, table: Table) -> None:
    """Write a table as UTF-8 CSV that `read_table` gives back unchanged.

    Excel shows accents only after a byte-order mark, so a .csv file that has any gets one. Others, such as the
    .txt files of a feed, are for programs that may stumble over it.
    """
    texts = chain(table.columns, (cell for row in table.rows for cell in row.cells.values()))
    encoding = "utf-8-sig" if path.suffix == ".csv" and not all(map(str.isascii, texts)) else "utf-8"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, table.columns))
        writer.writerows([as_text(row.cells.get(name, "")) for name in table.columns] for row in table.rows)
