"""Reads the sheets of an .xlsx file as the text that a spreadsheet shows, and writes their cells."""

import datetime as dt
import io
import re
import warnings
import zipfile
from typing import Any, NamedTuple

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables import limits
from lpp_ttp.tables.numbers import TWO_READINGS

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767


class Sheet(NamedTuple):
    """A hidden sheet has no rows. `doubtful` has the numbers such as 1.250 that are stored as text."""

    rows: list[list[str]]
    doubtful: set[str]
    hidden: bool = False


def read_sheets(data: bytes, file: str) -> dict[str, Sheet]:
    """Each sheet by its name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.WORKBOOK_BYTES.check(file, sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            return {sheet.title: _sheet(sheet, formulas[sheet.title], file) for sheet in values.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl with errors of any kind
        cause = f"cannot be read as a workbook ({error})."
        raise InputError(Fault(file, cause, "Save it again as .xlsx or as CSV.")) from error


def _sheet(sheet: Any, formulas: Any, file: str) -> Sheet:
    if sheet.sheet_state != "visible":
        return Sheet([], set(), hidden=True)
    sheet.reset_dimensions()  # the stated size can be wrong either way
    formulas.reset_dimensions()
    rows, count, doubtful = [], 0, set()
    for number, (cells, written) in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        count += len(cells)
        limits.ROWS.check(file, number)
        limits.CELLS.check(file, count)
        for cell, source in zip(cells, written, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                cause = f'on the sheet "{sheet.title}", the formula in {source.coordinate} has no saved value.'
                raise InputError(Fault(file, cause, "Open the file in a spreadsheet and save it.", number))
            if isinstance(cell.value, str) and TWO_READINGS.fullmatch(cell.value.strip()):
                doubtful.add(cell.value.strip())
        rows.append([_shown(cell.value, cell.number_format or "") for cell in cells])
    return Sheet(rows, doubtful)


def _shown(value: object, form: str) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        # A spreadsheet stores a typed 2:30 as hours and minutes, but still shows 2:30.
        clock = f"{minutes // 60}:{minutes % 60:02}"
        return clock if "s" not in form.lower() and not seconds else f"{clock}:{seconds:02}"
    if isinstance(value, int | float) and float(value).is_integer():
        return str(int(value)).zfill(len(form) if re.fullmatch("0+", form) else 0)
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def written_cell(sheet: Any, value: object, bold: bool = False) -> Any:
    """A cell for a sheet that is being written."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    if isinstance(value, bool):
        value = "yes" if value else "no"
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", "@"  # a name that starts with = stays text
    elif isinstance(value, dt.timedelta):
        cell.number_format = "[hh]:mm:ss"
    if bold:
        cell.font = Font(bold=True)
    return cell
