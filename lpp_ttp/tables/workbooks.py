"""Reads the sheets of an .xlsx file as the text that a spreadsheet shows."""

import datetime as dt
import io
import re
import warnings
import zipfile
from typing import Any

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables import limits


def read_sheets(data: bytes, file: str) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet, by its name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.WORKBOOK_BYTES.check(file, sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
            )
            visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _rows(sheet, formulas[sheet.title], file) for sheet in visible}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl with errors of any kind
        cause = f"cannot be read as a workbook ({error})."
        raise InputError(Fault(file, cause, "Save it again as .xlsx or as CSV.")) from error


def _rows(sheet: Any, formulas: Any, file: str) -> list[list[str]]:
    sheet.reset_dimensions()  # the stated size can be wrong either way
    formulas.reset_dimensions()
    rows, count = [], 0
    for number, (cells, written) in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        count += len(cells)
        limits.ROWS.check(file, number)
        limits.CELLS.check(file, count)
        for cell, source in zip(cells, written, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                cause = f"the formula in {source.coordinate} has no saved value."
                raise InputError(Fault(file, cause, "Open the file in a spreadsheet and save it.", number))
        rows.append([_shown(cell.value, cell.number_format or "") for cell in cells])
    return rows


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
