"""Rows that are declared as named tuples, to and from text and into DataFrames."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

from lpp_ttp.model import Fault
from lpp_ttp.tables.cells import Cells, Columns, rows_of
from lpp_ttp.tables.text import Table

if TYPE_CHECKING:
    import pandas as pd

DTYPES = {int: "int64", int | None: "Int64", float: "float64", float | None: "float64", bool: "bool"}
"""Every other type is text."""


@cache
def types_of(row_type: Any) -> dict[str, Any]:
    """The type of each column, by its name."""
    return {name.rstrip("_"): kind for name, kind in get_type_hints(row_type).items()}


def columns_of(row_type: Any) -> Columns:
    """The columns of a row type. Those with a default may be left out of a file."""
    names, required = tuple(types_of(row_type)), len(row_type._fields) - len(row_type._field_defaults)
    return Columns(names[:required], names[required:])


def records_of(rows: Iterable[Any]) -> list[dict[str, Any]]:
    """Each row as a dictionary by column."""
    return [{name.rstrip("_"): value for name, value in row._asdict().items()} for row in rows]


def frame_of(row_type: Any, records: list[dict[str, Any]]) -> "pd.DataFrame":
    """A DataFrame with the declared types, whatever the values. Without records, it still has its columns."""
    import pandas as pd

    types = types_of(row_type)
    frame = pd.DataFrame(records, columns=list(records[0] if records else types))
    return frame.astype({column: DTYPES.get(types[column], "str") for column in frame.columns})


def read_rows(table: Table | None, row_type: Any, faults: list[Fault]) -> Iterator[Any]:
    """The rows of a table, with each cell read as its declared type."""
    types = types_of(row_type)
    required = tuple(column for column, kind in types.items() if kind in (int, float))
    for cells in rows_of(table, Columns(required, tuple(column for column in types if column not in required)), faults):
        yield row_type(*(_value(cells, column, kind) for column, kind in types.items()))


def _value(cells: Cells, column: str, kind: Any) -> Any:
    kinds = kind, *get_args(kind)
    if bool in kinds:
        return cells.flag(column, default=False)
    if int not in kinds and float not in kinds:
        return cells.text(column)
    number = cells.number(column, least=-math.inf, small=True)
    return int(number) if number is not None and number.is_integer() else number
