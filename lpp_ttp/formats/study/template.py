"""Writes a study as one workbook, with every table, column and setting that it could have."""

import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lpp_ttp.formats.study.meanings import MEANINGS, defaults
from lpp_ttp.formats.study.schema import STUDY_FORMAT, TABLES
from lpp_ttp.formats.study.settings import choices_of
from lpp_ttp.formats.study.sources import SETTINGS_COLUMNS, SETTINGS_SHEET
from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables.columns import NUMERIC, Column
from lpp_ttp.tables.numbers import PLAIN
from lpp_ttp.tables.text import Table
from lpp_ttp.tables.workbooks import MOST_CHARACTERS, MOST_ROWS, written_cell

WIDEST = 100


def study_workbook(given: Mapping[str, Any], tables: Mapping[str, Table], categories: Iterable[str]) -> bytes:
    """An .xlsx file that reads as the same study. Each heading has its meaning as a note."""
    import openpyxl

    for table in tables.values():
        longest = max((len(cell) for row in table.rows for cell in row.cells.values()), default=0)
        if len(table.rows) >= MOST_ROWS or longest > MOST_CHARACTERS:
            raise InputError(Fault(table.file, "is too large for a sheet.", "Save the study as a folder."))
    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    _add_settings(book.create_sheet(SETTINGS_SHEET), given, categories)
    for name in sorted(TABLES, key=lambda name: name not in tables):
        _add_table(book.create_sheet(name), name, tables.get(name))
    book.save(data)
    return data.getvalue()


def _add_settings(sheet: Any, given: Mapping[str, Any], categories: Iterable[str]) -> None:
    given, standard = {"format": STUDY_FORMAT, **given}, defaults()
    patterns = {key: key for key in standard if ".NAME." not in key}
    patterns |= {key.replace("NAME", own): key for own in categories for key in standard if ".NAME." in key}
    rows = [[key, given.get(key), standard[own], MEANINGS.get(own)] for key, own in patterns.items()]
    for number, pattern in enumerate(patterns.values(), start=2):
        if choices := choices_of(pattern):
            _offer(sheet, f"B{number}", choices)
    _fill(sheet, [Column(name, "number", "") for name in SETTINGS_COLUMNS.all], rows, ("key", "value"))


def _add_table(sheet: Any, name: str, table: Table | None) -> None:
    from openpyxl.utils import get_column_letter

    declared = TABLES[name]
    columns = [declared.column(own) for own in dict.fromkeys([*declared.all, *(table.columns if table else ())])]
    for number, column in enumerate(columns, start=1):
        letter = get_column_letter(number)
        if column.kind == "yes or no":
            _offer(sheet, f"{letter}2:{letter}{MOST_ROWS}", ("yes", "no"))
        elif column.kind not in NUMERIC:
            sheet.column_dimensions[letter].number_format = "@"  # or a spreadsheet makes a date of the id 1-2
    rows = [[_value(own, row.cells.get(own.name, "")) for own in columns] for row in (table.rows if table else ())]
    _fill(sheet, columns, rows, declared.required)


def _value(column: Column, text: str) -> object:
    """A spreadsheet keeps 15 digits, so a longer number stays text."""
    if column.kind in NUMERIC and PLAIN.fullmatch(text) and float(f"{float(text):.15g}") == float(text):
        return float(text)
    return text or None


def _offer(sheet: Any, cells: str, choices: Sequence[str]) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    sheet.data_validations.append(DataValidation("list", f'"{",".join(choices)}"', allow_blank=True, sqref=cells))


def _fill(sheet: Any, columns: Sequence[Column], rows: Sequence[Sequence[object]], required: Sequence[str]) -> None:
    from openpyxl.comments import Comment
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    header = [written_cell(sheet, column.name, bold=column.name in required) for column in columns]
    for i, column in enumerate(columns):
        longest = max(len(str(value or "")) for value in (column.name, *(row[i] for row in rows)))
        sheet.column_dimensions[get_column_letter(i + 1)].width = min(max(longest, 8) + 3, WIDEST)
        if column.meaning:
            kind = 'Seconds, or minutes and seconds as in "2:30".' if column.kind == "duration" else ""
            header[i].comment = Comment(f"{column.meaning} {kind}".strip(), "lpp_ttp", height=110, width=300)
    sheet.append(header)
    for row in rows:
        sheet.append([None if value is None else written_cell(sheet, value) for value in row])
