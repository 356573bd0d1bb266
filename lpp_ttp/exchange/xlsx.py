"""Writes a result as a workbook: the plan, the timetable of a period, and a full day."""

import datetime as dt
import io
from collections.abc import Iterable, Sequence
from itertools import groupby

from lpp_ttp.exchange.service_day import Window, trips_of
from lpp_ttp.formats.result.plan_tables import timetable_records
from lpp_ttp.model import Fault, InputError, Plan, Railway, Timetable
from lpp_ttp.tables.workbooks import MOST_COLUMNS, MOST_ROWS, written_cell

Cells = Sequence[object]


def workbook_bytes(railway: Railway, plan: Plan, timetable: Timetable | None, window: Window) -> bytes:
    """An .xlsx file with the sheet "plan" and, given a timetable, the sheets "timetable" and "day"."""
    import openpyxl

    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    ends = {s.line: [railway.stations[railway.lines[s.line].route[i].station].label for i in (0, -1)] for s in plan}
    header = ["line", "frequency", "composition", "category", "from", "to"]
    rows = [[*service, railway.lines[service.line].category, *ends[service.line]] for service in plan]
    sheets: dict[str, list[list[Cells]]] = {"plan": [[header, *rows]]}
    if timetable:
        records = timetable_records(railway, timetable)
        sheets["timetable"] = [[list(records[0]), *(list(record.values()) for record in records)]]
        sheets["day"] = list(_day(railway, timetable, window))
    for name, blocks in sheets.items():
        if sum(len(block) + 1 for block in blocks) > MOST_ROWS or any(len(b[0]) > MOST_COLUMNS for b in blocks):
            raise InputError(Fault("--window", f'the sheet "{name}" is too large for a workbook.', "Shorten it."))
    for name, blocks in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "C1" if name == "day" else "A2"
        for column in "A" if name == "day" else "ABCDEFGHIJ":
            sheet.column_dimensions[column].width = 32 if name == "day" else 16
        for number, block in enumerate(blocks):
            if number:
                sheet.append([])
            for position, row in enumerate(block):
                sheet.append([written_cell(sheet, value, bold=position == 0) for value in row])
    book.save(data)
    return data.getvalue()


def _day(railway: Railway, timetable: Timetable, window: Window) -> Iterable[list[Cells]]:
    """A block for each line and direction, as in a printed timetable: a row per stop, and a column per train."""
    trips = trips_of(timetable, railway.settings.period_s, window)
    for (line, direction), group in groupby(trips, lambda trip: (trip[0].line, trip[0].direction)):
        runs = list(group)
        calls = runs[0][0].calls
        block: list[Cells] = [[line, direction, *range(1, len(runs) + 1)]]
        for i, call in enumerate(calls):
            last, label = i == len(calls) - 1, railway.stations[call.station].label
            if call.stop and (last or (i and call.arrival_s < call.departure_s)):
                times = (dt.timedelta(seconds=run.calls[i].arrival_s + shift) for run, shift in runs)
                block.append([label, "arr", *times])
            if call.stop and not last:
                times = (dt.timedelta(seconds=run.calls[i].departure_s + shift) for run, shift in runs)
                block.append([label, "dep", *times])
        yield block
