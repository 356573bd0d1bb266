"""A study folder: its settings and tables as written, and the railway they describe."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from lpp_ttp.formats.atomic import replacing
from lpp_ttp.formats.study import settings as settings_file
from lpp_ttp.formats.study.advice import warn_of_changes
from lpp_ttp.formats.study.consistency import check_courses, check_frequencies
from lpp_ttp.formats.study.layout_tables import LayoutReader
from lpp_ttp.formats.study.line_tables import LineReader, read_compositions, read_demand, read_units
from lpp_ttp.formats.study.network_tables import name_tracks, read_sections, read_stations
from lpp_ttp.formats.study.schema import REQUIRED_TABLES, TABLES
from lpp_ttp.model import Fault, InputError, Railway, Settings, require_choice
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.requirements.registry import read_requirements
from lpp_ttp.tables import limits
from lpp_ttp.tables.cells import Cells, rows_of
from lpp_ttp.tables.text import Table, read_table, table_files, write_table

logger = logging.getLogger(__name__)
StrPath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Railway):
    """A checked study. It is whole in memory, so it can be changed, saved, or sent to another process."""

    given: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    folder: Path | None = None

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
        study = assemble({**self.given, **changes}, tables, self.folder, swapped)
        warn_of_changes(self.settings, study.settings)
        return study

    def rows(self, table: str) -> list[dict[str, str]]:
        """The rows of a table as text, ready to be changed and given to `with_rows`.

        Args:
            table: Its name, such as "stations".
        """
        require_choice("table", table, TABLES)
        return self.tables[table].records() if table in self.tables else []

    def with_rows(self, **tables: Iterable[Mapping[str, object]]) -> "Study":
        """A copy with other rows in some tables.

        Args:
            tables: The rows of each by its name, as in `study.with_rows(demand=[...])`.
        """
        given = {key: value for key, value in self.given.items() if key not in {f"files.{name}" for name in tables}}
        return assemble(given, {**self.tables, **in_memory(tables)}, self.folder)

    def save(self, folder: StrPath) -> None:
        """Write the study as a folder of plain tables, in place of any study there.

        Args:
            folder: Where to write it.
        """
        write_study(Path(folder), self)


def write_study(folder: Path, study: Study, beside: Iterable[Table] = ()) -> None:
    """Write a study, and further tables `beside` it, at one stroke."""
    names = {settings_file.FILE, *(f"{name}.{kind}" for name in TABLES for kind in ("csv", "xlsx"))}
    files = {f"{name}.csv": table for name, table in study.tables.items()} | {table.file: table for table in beside}
    with replacing(folder, lambda name: name.lower() in names or name in files) as fresh:
        given = {key: value for key, value in study.given.items() if not key.startswith("files.")}
        (fresh / settings_file.FILE).write_text(settings_file.format_settings(given), "utf-8")
        for file, table in files.items():
            write_table(fresh / file, table)


def load_study(folder: StrPath, settings: Mapping[str, Any] | None = None) -> Study:
    """Read a study folder. Raises `InputError` with every fault of the study.

    Args:
        folder: The folder with study.toml.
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
    written = settings_file.read_settings(Path(folder) / settings_file.FILE)
    given = written | settings_file.flatten(settings or {})
    study = assemble(given, {}, Path(folder).resolve(), TABLES, whole_pool, needs_lines)
    own = settings_file.parse_settings({key: written[key] for key in written.keys() & {"rules.headway_s"}}, [])
    warn_of_changes(max(own, Settings(), key=lambda each: each.rules.headway_s), study.settings)
    return study


def make_study(settings: Mapping[str, Any], **tables: Iterable[Mapping[str, object]]) -> Study:
    """A study from rows in memory, checked like one from a folder.

    Args:
        settings: By their keys in study.toml.
        tables: The rows of each table by its name, such as `stations=[{"id": "A", "tracks": 2}]`.
    """
    study = assemble(settings_file.flatten(settings), in_memory(tables), None)
    warn_of_changes(Settings(), study.settings)
    return study


def in_memory(tables: Mapping[str, Iterable[Mapping[str, object]]]) -> dict[str, Table]:
    """Tables from rows, by their names."""
    for name in tables:
        require_choice("table", name, TABLES)
    return {name: Table.of(f"{name}.csv", rows, TABLES[name].required) for name, rows in tables.items()}


def assemble(
    given: Mapping[str, Any],
    tables: Mapping[str, Table],
    folder: Path | None,
    to_read: Iterable[str] = (),
    whole_pool: bool = True,
    needs_lines: bool = True,
) -> Study:
    """Check settings and tables, reading those in `to_read` from the folder first."""
    faults: list[Fault] = []
    settings = settings_file.parse_settings(given, faults)
    tables, unreadable = dict(tables), set()
    for name in TABLES:
        file = settings.files.get(name, f"{name}.csv")
        try:
            if name in to_read and folder and (paths := table_files(folder, file)):
                if len(paths) > 1 and name not in settings.files:
                    remedy = f'Remove one, or choose in study.toml: files.{name} = "{paths[1].name}".'
                    raise InputError(Fault(paths[0].name, f"{paths[1].name} could be the same table.", remedy))
                tables[name] = read_table(paths[0], TABLES[name].all, settings.files.get("encoding"))
            elif name not in tables and (name in REQUIRED_TABLES or name in settings.files):
                remedy = f"Add it to the study, with the columns {', '.join(TABLES[name].required)}."
                raise InputError(Fault(file, "the file is missing.", remedy))
        except InputError as error:
            faults += error.faults
            unreadable.add(name)
    _check_sizes(tables)
    unreadable |= {name for name, table in tables.items() if not {*TABLES[name].required} <= {*table.columns}}
    railway = _parse(settings, tables, unreadable, faults, whole_pool)
    if needs_lines and "lines" in tables and not tables["lines"].rows:
        remedy = 'Add at least one candidate line, or let "lpp-ttp pool" generate some.'
        faults.append(Fault(tables["lines"].file, "there are no lines.", remedy))
    if faults:
        raise InputError(*dict.fromkeys(faults))
    parts = {part.name: getattr(railway, part.name) for part in fields(Railway)}
    return Study(**parts, given=dict(given), tables=tables, folder=folder)


def _check_sizes(tables: Mapping[str, Table]) -> None:
    most = {"stations": limits.STATIONS, "sections": limits.SECTIONS, "lines": limits.LINES}
    for name, table in tables.items():
        most.get(name, limits.ROWS).check(table.file, len(table.rows))
    if lines := tables.get("lines"):
        rows = [row.cells for row in lines.rows]
        limits.ROUTE_POINTS.check(lines.file, max((row.get("route", "").count(">") + 1 for row in rows), default=0))
        choices = ([len(row.get(name, "").split()) or 1 for name in ("frequencies", "compositions")] for row in rows)
        limits.POOL.check(lines.file, sum(frequencies * compositions for frequencies, compositions in choices))


def _parse(
    settings: Settings, tables: Mapping[str, Table], unreadable: set[str], faults: list[Fault], whole_pool: bool
) -> Railway:
    def rows(name: str, *needs: str) -> Iterator[Cells]:
        # Where a table that this one refers to is unreadable, every row would repeat that fault.
        return (row for row in rows_of(tables.get(name), TABLES[name], faults) if unreadable.isdisjoint(needs))

    stations = read_stations(rows("stations"))
    sections = read_sections(rows("sections", "stations"), stations)
    stations = name_tracks(rows("tracks", "stations", "sections"), stations, sections)
    units = read_units(rows("units"))
    limited = "units" in tables and "units" not in unreadable
    compositions = read_compositions(rows("compositions"), units if limited else None)
    line_reader = LineReader(settings, stations, sections, compositions)
    needs = "stations", "sections", "compositions"
    lines = line_reader.read(rows("lines", *needs))
    demand = read_demand(rows("demand", "stations"), stations)
    reader = RequirementReader(
        Railway(settings, stations, sections, lines, demand, compositions, units), line_reader.rows
    )
    railway = replace(reader.railway, requirements=read_requirements(reader, lambda name: rows(name, *needs, "lines")))
    if whole_pool:
        check_frequencies(railway, line_reader.rows)
    check_courses(railway, line_reader.rows, reader.rows)
    layout_reader = LayoutReader(railway, line_reader.rows)
    layout = layout_reader.read(rows("resources", "stations"), rows("moves", *needs, "lines", "resources"))
    if layout.resources and not layout and not faults:
        logger.warning("%s is not used: without rows in moves.csv, the study is macroscopic.", tables["resources"].file)
    return layout_reader.checked(layout) if layout and not faults else railway
