"""A study: its settings and tables as written, and the railway they describe."""

import logging
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpp_ttp.formats.atomic import free_name, write_file, writing
from lpp_ttp.formats.study import settings as settings_file
from lpp_ttp.formats.study.advice import warn_of_changes
from lpp_ttp.formats.study.frames import Rows, frame_of, is_frame
from lpp_ttp.formats.study.frames import in_memory as in_memory
from lpp_ttp.formats.study.ignored import ignored_columns
from lpp_ttp.formats.study.parsing import check_sizes, parse_railway
from lpp_ttp.formats.study.plausibility import implausible_values
from lpp_ttp.formats.study.schema import LATER_TABLES, REQUIRED_TABLES, TABLES
from lpp_ttp.formats.study.sources import DRAWING, Folder, Workbook, is_workbook, source_at
from lpp_ttp.formats.study.template import study_workbook
from lpp_ttp.model import Fault, InputError, Railway, Settings, require_choice
from lpp_ttp.tables.text import Table, write_table

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)
StrPath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Railway):
    """A checked study. It is whole in memory, so it can be changed, saved, or sent to another process.

    `folder` or `workbook` is where it was read. `warnings` names its ignored columns and its implausible values.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    folder: Path | None = None
    workbook: Path | None = None
    drawing: str = ""
    warnings: tuple[str, ...] = ()

    def with_settings(self, settings: Mapping[str, Any]) -> "Study":
        """A copy with other settings.

        Args:
            settings: By their keys in study.toml, such as `{"rules.slack": "some"}`. None restores a default.
        """
        changes = settings_file.flatten(settings)
        swapped = [name for name in TABLES if f"files.{name}" in changes]
        if "files.encoding" in changes and self.folder:
            swapped = list(TABLES)
        tables = {name: table for name, table in self.tables.items() if name not in swapped}
        study = self._changed({**self.given, **changes}, tables, swapped)
        warn_of_changes(self.settings, study.settings)
        return study

    def frame(self, table: str) -> "pd.DataFrame":
        """A table as a DataFrame of numbers, lists, truth values and text, to be changed and given to `with_rows`.

        It has every column that the table can have. An empty cell is NaN, an empty list, or the default of a yes or
        no. Durations are seconds.

        Args:
            table: Its name, such as "demand".
        """
        require_choice("table", table, TABLES)
        return frame_of(table, self.tables.get(table), {*self.stations, *self.lines, *self.layout.resources})

    def rows(self, table: str) -> list[dict[str, str]]:
        """The rows of a table as written. Every cell is text, so "12" * 2 is "1212": to calculate, use `frame`.

        Args:
            table: Its name, such as "stations".
        """
        require_choice("table", table, TABLES)
        return self.tables[table].records() if table in self.tables else []

    def with_rows(self, **tables: Rows) -> "Study":
        """A copy with other rows in some tables.

        Args:
            tables: A DataFrame or a list of dictionaries for each, as in `study.with_rows(demand=frame)`.
        """
        # A frame that comes back as it was must not change the fingerprint.
        changed = {name: rows for name, rows in tables.items() if not (is_frame(rows) and self._has(name, rows))}
        given = {key: value for key, value in self.given.items() if key not in {f"files.{name}" for name in changed}}
        return self._changed(given, {**self.tables, **in_memory(changed)})

    def _has(self, table: str, frame: Any) -> bool:
        return self.frame(table).equals(frame)

    def _changed(self, given: Mapping[str, Any], tables: Mapping[str, Table], to_read: Collection[str] = ()) -> "Study":
        path = self.folder or self.workbook
        source = source_at(path) if path else None
        return assemble(given, tables, source, to_read, drawing=self.drawing, warned=self.warnings)

    def save(self, folder: StrPath, *, overwrite: bool = False) -> None:
        """Write the study, in place of any study there. Files that lpp_ttp did not write are kept under another name.

        Args:
            folder: A folder for plain tables, or a name ending in .xlsx for one workbook.
            overwrite: Keep no copy of the files that are replaced.
        """
        write_study(Path(folder), self, overwrite=overwrite)


def write_study(folder: Path, study: Study, beside: Iterable[Table] = (), overwrite: bool = False) -> None:
    """Write a study, and further tables `beside` it, at one stroke. Other files of the folder stay."""
    given = {key: value for key, value in study.given.items() if not key.startswith("files.")}
    files = {table.file: table for table in beside}
    if is_workbook(folder):
        if files:
            cause = f"a workbook has no place for {', '.join(files)}."
            raise InputError(Fault(str(folder), cause, "Name a folder."))
        _write_workbook(folder, study, given, overwrite)
        return
    files = {f"{name}.csv": table for name, table in study.tables.items()} | files
    claims = [DRAWING, *(f"{name}.{kind}" for name in TABLES for kind in ("csv", "xlsx"))]
    with writing(folder, overwrite=overwrite, claims=claims, keep_copies=True, adding=True) as fresh:
        (fresh / settings_file.FILE).write_text(settings_file.format_settings(given), "utf-8")
        if study.drawing:
            (fresh / DRAWING).write_text(study.drawing, "utf-8")
        for file, table in files.items():
            write_table(fresh / file, table)


def _write_workbook(path: Path, study: Study, given: Mapping[str, Any], overwrite: bool) -> None:
    categories = dict.fromkeys([*study.settings.categories, *(line.category for line in study.lines.values())])
    content = study_workbook(given, study.tables, categories)
    if path.exists() and not overwrite:
        kept = shutil.copy2(path, free_name(path.with_name(f"{path.stem}-kept"), path.suffix))
        logger.warning("The earlier %s is kept as %s.", path.name, kept)
    if study.drawing:
        logger.warning("%s has no place for %s. To keep that, save the study as a folder.", path.name, DRAWING)
    write_file(path, content)


def load_study(folder: StrPath, settings: Mapping[str, Any] | None = None) -> Study:
    """Read a study. Raises `InputError` with every fault of the study.

    Args:
        folder: The folder with study.toml, or one .xlsx workbook with a sheet for each table.
        settings: In place of those in study.toml, such as `{"rules.slack": "some"}`.
    """
    return open_study(folder, settings, whole_pool=True)


def as_study(study: Study | StrPath, *, whole_pool: bool = True) -> Study:
    """The study itself, or the one at a path. A job on a given plan needs no `whole_pool`."""
    if isinstance(study, str | os.PathLike):
        return open_study(study, None, whole_pool=whole_pool)
    if not isinstance(study, Railway):
        remedy = "Give the path of a study, or what load_study or make_study returns."
        raise InputError(Fault("study", f"a {type(study).__name__} is not a study.", remedy))
    return study


def open_study(
    folder: StrPath, settings: Mapping[str, Any] | None, *, whole_pool: bool, needs_lines: bool = True
) -> Study:
    """Without `whole_pool`, the pool's frequencies need not fit the period: a given plan brings its own."""
    source = source_at(Path(folder))
    written = source.settings()
    given = written | settings_file.flatten(settings or {})
    study = assemble(given, {}, source, TABLES, whole_pool, needs_lines, drawing=source.drawing())
    logger.info("Read %s", ", ".join(f"{name} ({len(table.rows):,})" for name, table in _read_as(study).items()))
    own = settings_file.parse_settings({key: written[key] for key in written.keys() & {"rules.headway_s"}}, [])
    warn_of_changes(max(own, Settings(), key=lambda each: each.rules.headway_s), study.settings)
    return study


def _read_as(study: Study) -> dict[str, Table]:
    return {name if study.workbook else table.file: table for name, table in study.tables.items()}


def make_study(settings: Mapping[str, Any], **tables: Rows) -> Study:
    """A study from rows in memory, checked like one from a folder.

    Args:
        settings: By their keys in study.toml.
        tables: A DataFrame or a list of dictionaries for each table, as in `stations=[{"id": "A", "tracks": 2}]`.
    """
    study = assemble(settings_file.flatten(settings), in_memory(tables), None)
    warn_of_changes(Settings(), study.settings)
    return study


def assemble(
    given: Mapping[str, Any],
    tables: Mapping[str, Table],
    source: Folder | Workbook | None,
    to_read: Collection[str] = (),
    whole_pool: bool = True,
    needs_lines: bool = True,
    *,
    drawing: str = "",
    warned: Collection[str] = (),
) -> Study:
    """Check settings and tables, reading those in `to_read` first. The user has been `warned` of some things."""
    faults: list[Fault] = []
    settings = settings_file.parse_settings(given, faults)
    tables, unreadable = dict(tables), set()
    for name in TABLES:
        try:
            if name in to_read and source and (table := source.table(name, settings, tables.get("stations"))):
                tables[name] = table
            elif name not in tables and (name in REQUIRED_TABLES or name in settings.files):
                remedy = f"Add it to the study, with the columns {', '.join(TABLES[name].required)}."
                raise InputError(Fault(settings.files.get(name, f"{name}.csv"), "the file is missing.", remedy))
        except InputError as error:
            if name in LATER_TABLES and name not in settings.files:
                logger.warning("The table %s is ignored. %s", name, error.faults[0])
            else:
                faults += error.faults
                unreadable.add(name)
    if source and to_read is TABLES:
        source.name_ignored()
    check_sizes(tables)
    unreadable |= {name for name, table in tables.items() if not {*TABLES[name].required} <= {*table.columns}}
    # These come first, since a wrong unit or heading often explains a fault.
    warnings = (*ignored_columns(tables), *implausible_values(settings, tables))
    for warning in warnings:
        if warning not in warned:
            logger.warning("%s", warning)
    railway = parse_railway(settings, tables, unreadable, faults, whole_pool)
    if needs_lines and "lines" in tables and not tables["lines"].rows:
        remedy = 'Add at least one candidate line, or let "lpp-ttp pool" generate some.'
        faults.append(Fault(tables["lines"].file, "there are no lines.", remedy))
    if faults:
        raise InputError(*dict.fromkeys(map(source.reworded, faults) if source else faults))
    parts = {part.name: getattr(railway, part.name) for part in fields(Railway)}
    folder, workbook = (source.path.resolve() if isinstance(source, kind) else None for kind in (Folder, Workbook))
    return Study(
        **parts, given=dict(given), tables=tables, folder=folder, workbook=workbook, drawing=drawing, warnings=warnings
    )
