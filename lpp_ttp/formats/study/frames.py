"""The tables of a study to and from DataFrames, and from rows in memory."""

import math
import sys
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeAlias

from lpp_ttp.formats.study.matrix import matrix_as_list
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Fault, InputError, require_choice
from lpp_ttp.tables.cells import YES, split_list
from lpp_ttp.tables.columns import NUMERIC, Column
from lpp_ttp.tables.decoding import folded, tidy
from lpp_ttp.tables.numbers import number_in
from lpp_ttp.tables.text import Grid, Table, column_name

if TYPE_CHECKING:
    import pandas as pd

Rows: TypeAlias = "Iterable[Mapping[str, object]] | pd.DataFrame"


def typed_value(column: Column, text: str, ids: Collection[str] = ()) -> Any:
    """A cell as a number, a list, a truth value or text. An empty one is NaN, an empty list, or the default."""
    if column.kind == "yes or no":
        return folded(text) in YES if text else column.default
    if column.kind == "list":
        return split_list(text, ids)
    if column.kind == "list of numbers":
        return [int(number_in(word) or 0) for word in text.split()]
    number = number_in(text) if column.kind in NUMERIC else None
    if number is None:
        return text or math.nan
    return int(number) if column.kind == "whole number" and number.is_integer() else number


def frame_of(name: str, table: Table | None, ids: Collection[str]) -> "pd.DataFrame":
    """Every column that the table can have, then the user's own. A list's cell that is one of the `ids` is one item."""
    import pandas as pd

    series = {}
    for heading in dict.fromkeys([*TABLES[name].all, *(table.columns if table else ())]):
        column = TABLES[name].column(heading)
        values = [typed_value(column, row.cells.get(heading, ""), ids) for row in (table.rows if table else ())]
        if all(isinstance(value, float) and math.isnan(value) for value in values):
            blank = float if column.kind in NUMERIC else bool if column.kind == "yes or no" else object
            series[heading] = pd.Series(values, dtype=blank)
        else:
            series[heading] = pd.Series(values)
    return pd.DataFrame(series)


def in_memory(tables: Mapping[str, Rows]) -> dict[str, Table]:
    """Tables from rows or DataFrames, by their names."""
    for name in tables:
        require_choice("table", name, TABLES)
    return {name: _of_frame(name, rows) if is_frame(rows) else _of_rows(name, rows) for name, rows in tables.items()}


def is_frame(rows: object) -> bool:
    """Whoever has a DataFrame has imported pandas, so nobody else has to wait for that."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(rows, pandas.DataFrame | pandas.Series)


def _of_rows(name: str, rows: Any) -> Table:
    records = list(rows) if isinstance(rows, Iterable) and not isinstance(rows, str | Mapping) else None
    if records is None or not all(hasattr(record, "keys") for record in records):
        remedy = "Give a DataFrame, or a list with a dictionary for each row."
        raise InputError(Fault(name, f"this {type(rows).__name__} is not a table.", remedy))
    cells = ({key: _plain(value) for key, value in record.items()} for record in records)
    return Table.of(f"{name}.csv", cells, TABLES[name].required)


def _of_frame(name: str, frame: Any) -> Table:
    columns, frame = TABLES[name], frame.to_frame() if frame.ndim == 1 else frame
    keys = [key for key in frame.index.names if key in columns.all and key not in frame.columns]
    listed = frame.reset_index(keys) if keys else frame
    listed = listed.rename(columns=lambda own: plain if (plain := column_name(str(own))) in columns.all else str(own))
    if name == "demand" and len({*columns.required} & {*listed.columns}) < 2 and (matrix := _of_matrix(frame)):
        return matrix
    if listed.columns.has_duplicates:
        twice = listed.columns[listed.columns.duplicated()][0]
        raise InputError(Fault(name, f'the column "{twice}" is there twice.', "Drop or rename one."))
    records = [{key: _cell(value) for key, value in row.items()} for row in listed.to_dict("records")]
    unused = {own for own in columns.optional if all(row.get(own) in ("", None) for row in records)}
    used = [own for own in listed.columns if own not in unused]
    return Table.of(f"{name}.csv", ({own: row[own] for own in used} for row in records), used or columns.required)


def _of_matrix(frame: Any) -> Table | None:
    """The origins are the index, or the first column if that holds text."""
    if frame.shape[1] > 1 and len(frame) and all(isinstance(cell, str) for cell in frame.iloc[:, 0]):
        frame = frame.set_index(frame.columns[0])
    origins, destinations = ([tidy(str(_cell(label))) for label in labels] for labels in (frame.index, frame.columns))
    if frame.index.name != "origin" and {*origins}.isdisjoint(destinations):
        return None
    cells = ([str(_cell(value) or "") for value in row] for row in frame.itertuples(index=False))
    lines = [["", *destinations], *([origin, *row] for origin, row in zip(origins, cells, strict=True))]
    return matrix_as_list(Grid("demand.csv", list(enumerate(lines, 1))), {own: own for own in origins + destinations})


def _cell(value: Any) -> Any:
    """pandas makes 85.0 of the id 85 as soon as the column has a gap."""
    value = _plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _plain(value: Any) -> Any:
    """A value as one that `Table.of` writes the way a person would."""
    if value is None or type(value) in (str, int, float, bool):
        return None if isinstance(value, float) and math.isnan(value) else value
    if "pandas" in sys.modules and sys.modules["pandas"].isna(value) is True:
        return None
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Mapping):
        return " ".join(f"{unit}:{_cell(count)}" for unit, count in value.items())
    if isinstance(value, Collection) and not isinstance(value, str):
        words = [str(_cell(item)) for item in value]
        separator = next(mark for mark in (" ", ",", ";") if mark == ";" or not any(mark in word for word in words))
        return f"{separator.strip()} ".join(sorted(words) if isinstance(value, set | frozenset) else words)
    return value
