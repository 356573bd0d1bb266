"""The changes to a study that a scenario can ask for, besides its settings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Fault, InputError, closest
from lpp_ttp.model.requirements import LineRule
from lpp_ttp.remedies.edits import with_loop, with_second_track
from lpp_ttp.requirements.registry import KINDS
from lpp_ttp.tables.cells import split_list

LINE_COLUMNS = {"lines": ("id",), "moves": ("line",)} | {kind.table: kind.line_columns for kind in KINDS}
"""Where tables name a single line."""


def _refusal(key: str, cause: str, remedy: str) -> InputError:
    return InputError(Fault(key, cause, remedy))


def _texts(key: str, value: Any, example: str) -> list[str]:
    texts = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(text, str) for text in texts):
        raise _refusal(key, f"cannot be {value!r}.", f'Write {key} = "{example}", or a list of such texts.')
    return [text.strip() for text in texts if text.strip()]


def _known(key: str, name: str, known: Mapping[str, object], kind: str) -> str:
    if name not in known:
        raise _refusal(key, f'{kind} "{name}" is not listed in {kind}s.csv.', f"Correct it{closest(name, known)}.")
    return name


def scale_demand(study: Study, factor: Any) -> Study:
    """Multiply the passengers of every pair."""
    if isinstance(factor, bool) or not isinstance(factor, int | float) or not 0 < factor < math.inf:
        raise _refusal("scale_demand", f"cannot be {factor!r}.", "Give a factor above 0, such as 1.2.")
    rows = [{"origin": a, "destination": b, "passengers": count * factor} for (a, b), count in study.demand.items()]
    return study.with_rows(demand=rows)


def _places(key: str, value: Any, least: int) -> list[list[str]]:
    """Each place is "A > B" or, if `least` is 1, a single station."""
    places = [[end.strip() for end in text.split(">")] for text in _texts(key, value, "A > B")]
    for ends in places:
        if not least <= len(ends) <= 2:
            remedy = f'Write two stations as "A > B"{", or one alone" if least == 1 else ""}.'
            raise _refusal(key, f'"{" > ".join(ends)}" is not a place for it.', remedy)
    return places


def add_second_track(study: Study, value: Any) -> Study:
    """Double the track between each pair of stations, given as "A > B"."""
    for start, end in _places("add_second_track", value, least=2):
        study = with_second_track(study, start, end)
    return study


def add_loop(study: Study, value: Any) -> Study:
    """Add a passing loop at each station, or between each pair given as "A > B"."""
    for ends in _places("add_loop", value, least=1):
        study = with_loop(study, *ends)
    return study


def _forced(value: Any) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else dict.fromkeys(_texts("force", value, "IR1"))


def force(study: Study, value: Any) -> Study:
    """Make lines mandatory. A mapping also gives the frequency of each."""
    wanted = _forced(value)
    for line, frequency in wanted.items():
        frequencies = study.lines[_known("force", line, study.lines, "line")].frequencies
        if frequency is not None and (type(frequency) is not int or frequency not in frequencies):
            remedy = f"Use one of: {', '.join(map(str, frequencies))}."
            raise _refusal("force", f"the pool does not have {line} at frequency {frequency!r}.", remedy)
    rows = [
        row | {"mandatory": "yes", "frequencies": str(wanted[row["id"]] or row["frequencies"])}
        if row.get("id") in wanted
        else row
        for row in study.rows("lines")
    ]
    return study.with_rows(lines=rows) if wanted else study


def forbid(study: Study, value: Any) -> Study:
    """Take lines out of the pool, with the lines that require them and the requirements that name them."""
    gone = {_known("forbid", line, study.lines, "line") for line in _texts("forbid", value, "IR1")}
    while tied := [
        r
        for r in study.requirements.of_kind(LineRule)
        if r.rule == "requires" and r.other in gone and r.line not in gone
    ]:
        if study.lines[tied[0].line].mandatory:
            cause = f"the mandatory line {tied[0].line} requires {tied[0].other}."
            raise _refusal("forbid", cause, "Forbid both lines, or neither.")
        gone.add(tied[0].line)
    tables = {
        table: [row for row in study.rows(table) if gone.isdisjoint(row.get(column) for column in columns)]
        for table, columns in LINE_COLUMNS.items()
    }
    tables["spacings"] = [
        row | {"lines": "; ".join(left)} if len(left) < len(listed) else row
        for row in study.rows("spacings")
        for listed in [split_list(row.get("lines", ""), study.lines)]
        if len(left := [line for line in listed if line not in gone]) > 1
    ]
    return study.with_rows(**{table: rows for table, rows in tables.items() if rows != study.rows(table)})


CHANGES: dict[str, Callable[[Study, Any], Study]] = {
    "scale_demand": scale_demand,
    "add_second_track": add_second_track,
    "add_loop": add_loop,
    "force": force,
    "forbid": forbid,
}


def changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """The study with each change made."""
    faults = []
    for key, change in CHANGES.items():
        try:
            study = change(study, changes[key]) if key in changes else study
        except InputError as error:
            faults += [fault if fault.row else replace(fault, file=key) for fault in error.faults]
    if not faults:
        lost = [line for line in _forced(changes.get("force", ())) if line not in study.lines]
        cause = "is forbidden too, or requires a line that is."
        faults += [Fault("force", f"{line} {cause}", "Keep one of the two.") for line in lost]
    if faults:
        raise InputError(*faults)
    return study
