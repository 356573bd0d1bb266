"""Names the files, sheets and columns that a study holds and nothing reads, with what was probably meant."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.tables.text import Table, column_name

logger = logging.getLogger(__name__)

READ_FORMATS = (".csv", ".xlsx")
OTHER_FORMATS = (".tsv", ".xls", ".xlsm", ".xlsb", ".ods", ".fods", ".numbers", ".parquet")
WRITTEN_BY_IMPORTS = ("plan.csv", "times.csv", "guesses.csv", "moved.csv", "left_out.csv")
REMARKS = re.compile(r"#.*|(notes?|comments?|remarks?|read_?me|about|sources?|bemerkung(en)?|kommentar)", re.IGNORECASE)
PLAN_HEADERS = ({"line", "frequency"}, {"line", "direction", "departure_s"})


def table_meant(name: str, header: Collection[str] = ()) -> str | None:
    """The table that a file or sheet was probably meant to be, by its name or else by its header."""
    stem = column_name(name.partition(".")[0])
    within = [table for table in TABLES if f"_{table}_" in f"_{stem}_" or table.replace("_", "") == stem]
    fitting = [
        table for table, own in TABLES.items() if {*own.required} <= {*header} and len({*own.all} & {*header}) > 1
    ]
    fitting.sort(key=lambda table: (-len({*TABLES[table].all} & {*header}), len(TABLES[table].all)))
    return next(iter(within or get_close_matches(stem, TABLES, n=1, cutoff=0.75) or fitting), None)


def name_ignored_files(folder: Path, read: Mapping[str, Path]) -> None:
    """Name each file of a folder that looks like a table and is not among those `read`, by table."""
    harmless = []
    for path in sorted(folder.iterdir()):
        if path in read.values() or path.name.startswith((".", "~$")) or path.name.lower() in WRITTEN_BY_IMPORTS:
            continue
        suffix, plain = path.suffix.lower(), path.suffix.lower() in ("", ".txt")
        if not (plain or suffix in READ_FORMATS + OTHER_FORMATS) or not path.is_file():
            continue
        header = _header(path)
        meant = table_meant(path.name, header)
        if plain and not meant:
            continue
        variant = meant in read and re.fullmatch(rf"{meant}([-_]\w[\w-]*)?\.(csv|xlsx)", path.name, re.IGNORECASE)
        if variant or any(own <= header for own in PLAN_HEADERS):
            harmless.append(path.name)
        else:
            logger.warning("%s is ignored. %s", path.name, _file_advice(suffix, meant, read))
    if harmless:
        logger.info("Not read: %s", ", ".join(harmless))


def _file_advice(suffix: str, meant: str | None, read: Mapping[str, Path]) -> str:
    if meant is None:
        return f"The tables of a study are called {', '.join(TABLES)}."
    if meant in read:
        return f"The {meant} come from {read[meant].name}."
    if suffix in OTHER_FORMATS:
        return f"To use it, save it as {meant}.csv or {meant}.xlsx."
    return f'Did you mean "{meant}{suffix if suffix in READ_FORMATS else ".csv"}"?'


def _header(path: Path) -> set[str]:
    with suppress(OSError), path.open("rb") as file:
        return set(map(column_name, re.split("[,;\t|]", file.readline(1000).decode("utf-8-sig", "replace"))))
    return set()


def name_ignored_sheet(file: str, sheet: str, advice: str) -> None:
    """A sheet of remarks is no cause for a warning."""
    level = logging.INFO if REMARKS.fullmatch(sheet) else logging.WARNING
    logger.log(level, '%s: the sheet "%s" is ignored. %s', file, sheet, advice)


def ignored_columns(tables: Mapping[str, Table]) -> Iterator[str]:
    """A line for each table with columns that mean nothing to a study, those for remarks aside."""
    for name, table in tables.items():
        columns = TABLES[name]
        unknown = [own for own in table.columns if own not in columns.all and not REMARKS.fullmatch(own)]
        if not unknown:
            continue
        listed = ", ".join(f'"{own}"' for own in unknown)
        text = f"{table.file}: " + (f"the columns {listed} are" if unknown[1:] else f"the column {listed} is")
        meant = {own: likely for own in unknown if (likely := columns.meant_by(own, table.columns))}
        hints = [
            f'Did you mean "{likely}"{", in seconds" * likely.endswith("_s")}'
            + f' for "{own}"' * (len(unknown) > 1)
            + "?"
            for own, likely in meant.items()
        ]
        absent = ", ".join(own for own in columns.all if own not in table.columns)
        yield " ".join([f"{text} ignored.", *(hints or [f"The table can also have: {absent}."] * bool(absent))])
