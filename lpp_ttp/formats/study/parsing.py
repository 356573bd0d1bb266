"""Turns the tables of a study into a railway, and records their faults."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace

from lpp_ttp.formats.study.consistency import check_courses, check_frequencies
from lpp_ttp.formats.study.layout_tables import LayoutReader
from lpp_ttp.formats.study.line_tables import LineReader, read_compositions, read_demand, read_units
from lpp_ttp.formats.study.network_tables import name_tracks, read_sections, read_stations
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Fault, Railway, Settings
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.requirements.registry import read_requirements
from lpp_ttp.tables import limits
from lpp_ttp.tables.cells import Cells, rows_of
from lpp_ttp.tables.text import Table

logger = logging.getLogger(__name__)


def check_sizes(tables: Mapping[str, Table]) -> None:
    """Refuse tables beyond the limits, before any work on them."""
    most = {"stations": limits.STATIONS, "sections": limits.SECTIONS, "lines": limits.LINES}
    for name, table in tables.items():
        most.get(name, limits.ROWS).check(table.file, len(table.rows))
    if lines := tables.get("lines"):
        rows = [row.cells for row in lines.rows]
        limits.ROUTE_POINTS.check(lines.file, max((row.get("route", "").count(">") + 1 for row in rows), default=0))
        choices = ([len(row.get(name, "").split()) or 1 for name in ("frequencies", "compositions")] for row in rows)
        limits.POOL.check(lines.file, sum(frequencies * compositions for frequencies, compositions in choices))


def parse_railway(
    settings: Settings, tables: Mapping[str, Table], unreadable: set[str], faults: list[Fault], whole_pool: bool
) -> Railway:
    """The railway of the sound rows. Without `whole_pool`, the pool's frequencies need not fit the period."""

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
