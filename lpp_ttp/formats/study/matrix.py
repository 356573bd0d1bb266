"""Demand as a matrix, with a row for each origin and a column for each destination."""

from collections import Counter
from collections.abc import Mapping

from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Fault, InputError, closest
from lpp_ttp.tables.numbers import plain_number
from lpp_ttp.tables.text import HEADER_WITHIN, TOTAL, Grid, Row, Table, find_header

NOBODY = ("", "-", "\u2013", "\u2014")


def station_headings(stations: Table | None) -> dict[str, str]:
    """The id of each station, by that id and by its name unless another has the same."""
    rows = [(row.cells.get("id", ""), row.cells.get("name", "")) for row in stations.rows] if stations else []
    counts = Counter(name for _, name in rows)
    return {name: own for own, name in rows if name and counts[name] == 1} | {own: own for own, _ in rows if own}


def is_list(grid: Grid) -> bool:
    """Whether the header has more of a list's columns than a matrix could have in its corner."""
    return find_header(grid.lines, TABLES["demand"].required)[0] > 1


def matrix_as_list(grid: Grid, stations: Mapping[str, str]) -> Table | None:
    """The trips of a matrix, each under the number of its row. None if the grid is no matrix of these stations."""
    position = _header_position(grid, stations)
    if position is None:
        return None
    header_row, header = grid.lines[position]
    header = ["", *header] if header[0] in stations else header
    body = [line for line in grid.lines[position + 1 :] if not _is_total(line[1][0], stations)]
    columns = {i: name for i, name in enumerate(header) if i and name and not _is_total(name, stations)}
    headings = [(header_row, name) for name in columns.values()], [(number, cells[0]) for number, cells in body]
    faults = [fault for own in headings for fault in _heading_faults(grid.file, own, stations)]
    rows = []
    for number, cells in body:
        for i, cell in enumerate(cells[1:], start=1):
            if cell in NOBODY or float(plain_number(cell) or 1) == 0:
                continue
            if i >= len(header) or not header[i]:
                faults.append(Fault(grid.file, f'"{cell}" stands under no station.', "Head its column.", number))
            elif i in columns and plain_number(cell) is None:
                faults.append(Fault(grid.file, f'"{cell}" is not a number.', "Correct it.", number, columns[i]))
            elif i in columns and not faults:
                trip = stations[cells[0]], stations[columns[i]], cell
                rows.append(Row(number, dict(zip(TABLES["demand"].required, trip, strict=True))))
    if faults:
        raise InputError(*faults[:100])
    return Table(grid.file, TABLES["demand"].required, tuple(rows), header_row, grid.decimal, set(grid.doubtful))


def require_demand(grid: Grid) -> None:
    """Refuse a grid that is no matrix and has none of a list's columns either."""
    if grid.lines and not find_header(grid.lines, TABLES["demand"].required)[0]:
        cause = 'the header has neither "origin", "destination" and "passengers", nor the stations of a matrix.'
        remedy = "Head a list with these columns. Head a matrix's rows and columns with ids or names from stations.csv."
        raise InputError(Fault(grid.file, cause, remedy, grid.lines[0][0]))


def _is_total(heading: str, stations: Mapping[str, str]) -> bool:
    return heading not in stations and TOTAL.fullmatch(heading) is not None


def _header_position(grid: Grid, stations: Mapping[str, str]) -> int | None:
    """The header lists stations, and no row of an origin comes before it."""
    for position, (_, cells) in enumerate(grid.lines[:HEADER_WITHIN]):
        if cells[0] in stations:
            # R writes no cell for the corner.
            below = grid.lines[position + 1 :]
            return position if below and all(len(row) == len(cells) + 1 for _, row in below) else None
        known = sum(cell in stations for cell in cells[1:])
        if known and 2 * known >= sum(map(bool, cells[1:])):
            return position
    return None


def _heading_faults(file: str, headings: list[tuple[int, str]], stations: Mapping[str, str]) -> list[Fault]:
    faults, seen = list[Fault](), set[str]()
    for number, name in headings:
        if name not in stations:
            remedy = f"Correct it{closest(name, stations)} or add the station to stations.csv."
            faults.append(Fault(file, f'station "{name}" is not listed in stations.csv.', remedy, number))
        elif stations[name] in seen:
            faults.append(Fault(file, f'"{name}" has two rows or two columns.', "Keep one of them.", number))
        seen.add(stations.get(name, name))
        if len(faults) == 50:
            break
    return faults
