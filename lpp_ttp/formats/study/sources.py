"""Where a study's settings and tables are read from: a folder of files, or one workbook."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lpp_ttp.formats.study import ignored
from lpp_ttp.formats.study import settings as settings_file
from lpp_ttp.formats.study.matrix import is_list, matrix_as_list, require_demand, station_headings
from lpp_ttp.formats.study.schema import REQUIRED_TABLES, TABLES
from lpp_ttp.model import Fault, InputError, Settings
from lpp_ttp.tables.cells import Columns, is_new, rows_of
from lpp_ttp.tables.decoding import read_bytes, read_text
from lpp_ttp.tables.text import Grid, Table, column_name, read_grid, sheet_grid, table_files, table_of
from lpp_ttp.tables.workbooks import Sheet, read_sheets

DRAWING = "drawing.json"
"""What an import from the Netzgrafik-Editor keeps for the export."""
SETTINGS_SHEET = "settings"
SETTINGS_COLUMNS = Columns(("key",), ("value", "default", "meaning"))


class Folder:
    """study.toml, and a file for each table."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read: dict[str, Path] = {}

    def settings(self) -> dict[str, Any]:
        """The settings as written, with dotted keys."""
        return settings_file.read_settings(self.path / settings_file.FILE)

    def drawing(self) -> str:
        """The text of the drawing, if there is one."""
        return read_text(self.path / DRAWING) if (self.path / DRAWING).is_file() else ""

    def table(self, name: str, settings: Settings, stations: Table | None) -> Table | None:
        """A table, if it is there. The `stations` head the rows and columns of a demand matrix."""
        paths = table_files(self.path, settings.files.get(name, f"{name}.csv"))
        if not paths:
            return None
        self._read[name], columns, encoding = paths[0], TABLES[name], settings.files.get("encoding")
        if len(paths) > 1 and name not in settings.files:
            remedy = f'Remove one, or choose in study.toml: files.{name} = "{paths[1].name}".'
            raise InputError(Fault(paths[0].name, f"{paths[1].name} could be the same table.", remedy))
        grid, matrix = read_grid(paths[0], columns.all, encoding, name, columns.required), None
        if name == "demand" and not is_list(grid):
            headings = station_headings(stations)
            other = read_grid(paths[0], headings, encoding, name)
            if matrix := matrix_as_list(other, headings):
                grid = other
            else:
                require_demand(grid)
        for sheet in grid.other_sheets:
            meant = ignored.table_meant(sheet)
            advice = f"Another sheet is read, with the columns of {name}."
            advice = advice if meant in (None, name) else f"In a folder, it needs a file of its own: {meant}.xlsx."
            ignored.name_ignored_sheet(grid.file, sheet, advice)
        return matrix or table_of(grid, columns.all)

    def name_ignored(self) -> None:
        """Name what looks like a table and was not read."""
        ignored.name_ignored_files(self.path, self._read)

    def reworded(self, fault: Fault) -> Fault:
        """Faults speak of a folder's files already."""
        return fault


class Workbook:
    """A sheet for each table, and one for the settings."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read: set[str] = set()

    @cached_property
    def _sheets(self) -> Mapping[str, Sheet]:
        data = read_bytes(self.path)
        if not data.startswith(b"PK\x03\x04"):
            remedy = "Name the folder of a study, or save the workbook as .xlsx without a password."
            raise InputError(Fault(str(self.path), "is neither a folder nor an .xlsx workbook.", remedy))
        return read_sheets(data, self.path.name)

    def _grid(self, name: str) -> Grid | None:
        titles = [title for title in self._sheets if column_name(title.removesuffix(".csv")) == column_name(name)]
        titles = [title for title in titles if not self._sheets[title].hidden]
        self._read.update(titles)
        if len(titles) > 1:
            cause = f'the sheets "{titles[0]}" and "{titles[1]}" could both be the table.'
            raise InputError(Fault(self.path.name, cause, "Rename one."))
        return sheet_grid(self._label(titles[0]), self._sheets[titles[0]]) if titles else None

    def _label(self, sheet: str) -> str:
        return f'{self.path.name}, sheet "{sheet}"'

    def settings(self) -> dict[str, Any]:
        """The settings that have a value, with dotted keys."""
        grid = self._grid(SETTINGS_SHEET)
        if grid is None or not grid.lines:
            return {}
        table = table_of(grid, SETTINGS_COLUMNS.all)
        if not {"key", "value"} <= {*table.columns}:
            raise InputError(Fault(grid.file, 'the columns "key" and "value" are needed.', "Add them as the header."))
        given, faults, seen = {}, list[Fault](), dict[object, int]()
        for row in rows_of(table, SETTINGS_COLUMNS, faults):
            if row.text("value") and (key := row.text("key")) and is_new(row, "key", key, seen, f'"{key}"'):
                given[key] = settings_file.value_in(row, key)
        if faults:
            raise InputError(*faults)
        return given

    def drawing(self) -> str:
        """A workbook has none."""
        return ""

    def table(self, name: str, settings: Settings, stations: Table | None) -> Table | None:
        """A table, unless its sheet is missing, or optional and not filled in."""
        grid = self._grid(settings.files.get(name, name))
        if grid is None:
            return Folder(self.path.parent).table(name, settings, stations) if name in settings.files else None
        if name == "demand" and not is_list(grid):
            if matrix := matrix_as_list(grid, station_headings(stations)):
                return matrix
            require_demand(grid)
        needed = name in REQUIRED_TABLES or name in settings.files
        table = table_of(grid, TABLES[name].all) if grid.lines or needed else None
        return _without_empty_columns(table, name) if table and (table.rows or needed) else None

    def name_ignored(self) -> None:
        """Name the sheets that were not read."""
        for title, sheet in self._sheets.items():
            filled = [row for row in sheet.rows if any(row)]
            if title in self._read or not (sheet.hidden or filled):
                continue
            header = set(map(column_name, filled[0])) if filled else set()
            meant = SETTINGS_SHEET if {"key", "value"} <= header else ignored.table_meant(title, header)
            advice = f"The sheets of a study are called {', '.join([SETTINGS_SHEET, *TABLES])}."
            if sheet.hidden:
                advice = "It is hidden."
            elif meant:
                advice = f'Its rows belong on "{meant}".' if meant in self._read else f'Did you mean "{meant}"?'
            ignored.name_ignored_sheet(self.path.name, title, advice)

    def reworded(self, fault: Fault) -> Fault:
        """A fault with the sheets in place of the files that a folder would have."""
        files = {f"{name}.csv": name for name in TABLES} | {settings_file.FILE: SETTINGS_SHEET}
        pattern = "|".join(rf"\b{re.escape(file)}" for file in files)
        cause, remedy = (
            re.sub(pattern, lambda match: f'the sheet "{files[match[0]]}"', text)
            for text in (fault.cause, fault.remedy)
        )
        if fault.file not in files:
            return replace(fault, cause=cause, remedy=remedy)
        cause = cause.replace("the file is", "the sheet is")
        return replace(fault, file=self._label(files[fault.file]), cause=cause, remedy=remedy)


def _without_empty_columns(table: Table, name: str) -> Table:
    """A template shows every column, used or not."""
    unused = {own for own in TABLES[name].optional if not any(row.cells.get(own) for row in table.rows)}
    columns = tuple(own for own in table.columns if own not in unused)
    rows = (row._replace(cells={own: row.cells.get(own, "") for own in columns}) for row in table.rows)
    return replace(table, columns=columns, rows=tuple(rows))


def source_at(path: Path) -> Folder | Workbook:
    """A study is named by its folder, its study.toml or its workbook."""
    if path.name == settings_file.FILE and not path.is_dir():
        return Folder(path.parent)
    return Workbook(path) if path.is_file() or is_workbook(path) else Folder(path)


def is_workbook(path: Path) -> bool:
    """Whether a study at this path is, or would be, one workbook."""
    return path.suffix.lower() == ".xlsx" and not path.is_dir()
