"""The folder of the answer to a question: summary.json, its tables, and the results behind it."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from lpp_ttp.formats.atomic import writing
from lpp_ttp.formats.result.folder import SUMMARY, read_summary
from lpp_ttp.model import Fault, InputError
from lpp_ttp.tables.text import Table, find_table, write_table

FINDING_FORMAT = 1


def finding_summary(
    question: str,
    figures: Mapping[str, Any],
    sentences: Iterable[str],
    tables: Iterable[str],
    results: Iterable[str],
    run: Mapping[str, Any],
) -> dict[str, Any]:
    """The content of summary.json."""
    listed = {"answer": list(sentences), "tables": list(tables), "results": list(results)}
    return {"format": FINDING_FORMAT, "question": question, **figures, **listed, **run}


def check_replaceable(folder: Path) -> None:
    """Refuse the folder of a result or a study, which the answer to a question about it must not replace."""
    summary = read_summary(folder)
    is_result = (summary or find_table(folder, "line_plan.csv")) and "question" not in summary
    if is_result or (folder / "study.toml").exists():
        cause = f"this folder holds a {'result' if is_result else 'study'}, which would be lost."
        raise InputError(Fault(str(folder), cause, "Name another folder, such as a new one within it."))


def write_finding(
    folder: Path, summary: Mapping[str, Any], tables: Mapping[str, Table], add: Callable[[Path], None], overwrite: bool
) -> None:
    """Replace any earlier answer in the folder at one stroke. `add` puts further files into the new folder."""
    check_replaceable(folder)
    with writing(folder, overwrite=overwrite) as fresh:
        for name, table in tables.items():
            write_table(fresh / f"{name}.csv", table)
        (fresh / SUMMARY).write_text(json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n", "utf-8")
        add(fresh)
