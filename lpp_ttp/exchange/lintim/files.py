"""LinTim's files: semicolon tables whose columns go by position, and Config.cnf."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables import limits
from lpp_ttp.tables.cells import Cells, Columns, rows_of
from lpp_ttp.tables.decoding import read_text, tidy
from lpp_ttp.tables.text import Row, Table, as_text, unescaped

logger = logging.getLogger(__name__)

CONFIG, EXTRAS = "basis/Config.cnf", "lpp_ttp.json"
STOPS, POSITIONS, EDGES, DEMAND = "basis/Stop.giv", "basis/Stop.giv.geo", "basis/Edge.giv", "basis/OD.giv"
POOL, COSTS, LOADS, HEADWAYS = "basis/Pool.giv", "basis/Pool-Cost.giv", "basis/Load.giv", "basis/Headway.giv"
CONCEPT, EVENTS = "line-planning/Line-Concept.lin", "timetabling/Events-periodic.giv"
ACTIVITIES, TIMES = "timetabling/Activities-periodic.giv", "timetabling/Timetable-periodic.tim"
COLUMNS = {
    STOPS: Columns(("stop-id",), ("short-name", "long-name", "x-coordinate", "y-coordinate")),
    POSITIONS: Columns(("stop-id", "latitude", "longitude")),
    EDGES: Columns(("edge-id", "left-stop-id", "right-stop-id", "length", "lower-bound", "upper-bound")),
    DEMAND: Columns(("left-stop-id", "right-stop-id", "customers")),
    POOL: Columns(("line-id", "edge-order", "edge-id")),
    COSTS: Columns(("line-id", "length", "cost")),
    LOADS: Columns(("edge-id", "load", "lower-frequency", "upper-frequency")),
    HEADWAYS: Columns(("edge-id", "headway")),
    CONCEPT: Columns(("line-id", "edge-order", "edge-id", "frequency")),
    EVENTS: Columns(("event-id", "type", "stop-id", "line-id", "passengers", "line-direction", "line-freq-repetition")),
    ACTIVITIES: Columns(("activity-id", "type", "from-event", "to-event", "lower-bound", "upper-bound", "passengers")),
    TIMES: Columns(("event-id", "time")),
}
DEEPEST_INCLUDE = 8


def _lines(path: Path, splits: int = -1) -> Iterator[tuple[int, list[str]]]:
    text = read_text(path)
    limits.ROWS.check(path.name, text.count("\n") - 1)
    for number, line in enumerate(text.splitlines(), start=1):
        if content := line.partition("#")[0].strip():
            cells = (tidy(cell) for cell in content.split(";", splits))
            yield number, [unescaped(_unquoted(cell)) for cell in cells]


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def read_rows(folder: Path, file: str, faults: list[Fault]) -> Iterator[Cells]:
    """The rows of one of a dataset's tables; none if the file is absent."""
    columns = COLUMNS[file]
    lines = _lines(folder / file) if (folder / file).is_file() else iter(())
    rows = tuple(Row(number, dict(zip(columns.all, cells, strict=False))) for number, cells in lines)
    return rows_of(Table(file, columns.all, rows), columns, faults)


def read_config(path: Path, within: tuple[Path, ...] = ()) -> dict[str, str]:
    """Settings with those of included files. Datasets are often copied without the global file that they include."""
    config = {}
    for number, (key, *value) in _lines(path, splits=1):
        if key not in ("include", "include_if_exists"):
            config[key] = "".join(value)
            continue
        other = (path.parent / "".join(value)).resolve()
        if other in within or len(within) > DEEPEST_INCLUDE:
            raise InputError(Fault(path.name, "the included files never end.", "Remove the circle.", number))
        if other.is_file():
            config |= read_config(other, (*within, other))
        elif key == "include":
            logger.warning("%s includes %s, which is missing. Defaults stand in for it.", path.name, other.name)
    return config


def plain(name: str) -> str:
    """A name without LinTim's separator, comment mark and line breaks, which it has no way to escape."""
    return as_text(" ".join(name.translate(str.maketrans(';#"', ",_'")).split()))


def table_text(file: str, rows: Iterable[Sequence[object]]) -> str:
    """One of a dataset's tables, with the header as the comment line that LinTim expects."""
    lines = ["# " + "; ".join(COLUMNS[file].all), *("; ".join(map(str, row)) for row in rows)]
    return "\n".join(lines) + "\n"
