"""Writes docs/reference from the declarations and docstrings. Run it after changing any of those."""

import argparse
import dataclasses
import inspect
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import lpp_ttp
from lpp_ttp.api.finding import Finding
from lpp_ttp.cli import EXIT_STATUS, build_parser
from lpp_ttp.formats.result.folder import HOURS, RESULT_FORMAT, ROW_TYPES
from lpp_ttp.formats.study.meanings import MEANINGS, defaults
from lpp_ttp.formats.study.schema import REQUIRED_TABLES, TABLES
from lpp_ttp.formats.study.settings import choices_of
from lpp_ttp.model import Figures
from lpp_ttp.report.gallery import Pictures
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.tables.typed import types_of

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written by docs/tools/reference.py. Change the declaration in the code, and run that. -->"
KINDS = {int: "whole number", float: "number", bool: "yes or no", str: "text"}
RUN_KEYS = {
    "format": f"{RESULT_FORMAT}. A result of a newer format is refused.",
    "iterations": "How many plans were tried.",
    "notes": "What else a reader must know.",
    "tables": "The further tables in the folder.",
    "command": "What made the result.",
    "seconds": "How long that took by the clock.",
    "cut_short": "Whether the time limit ended a stage early.",
    "options": "The options of the run.",
    "settings": "Every setting of the study, defaults included.",
    "versions": "The versions of lpp_ttp and its solvers.",
    "inputs": "A hash of the study's settings and tables.",
}
ANSWER_KEYS = {
    "question": "The function that asked it.",
    "answer": "The answer in sentences.",
    "tables": "The tables in the folder.",
    "results": "The folders of the results behind it.",
}


def pages() -> dict[str, str]:
    """The text of each page, by the name of its file."""
    makers = {"columns": columns, "settings": settings, "commands": commands, "functions": functions}
    makers |= {"result-tables": result_tables, "summary": summary}
    return {f"{name}.md": "\n\n".join(filter(None, [NOTICE, *make()])) + "\n" for name, make in makers.items()}


def columns() -> Iterator[str]:
    """Every column of a study."""
    yield "# Columns of a study"
    yield (
        "Only required columns must be there. A duration is seconds, or minutes and seconds as in `2:30`. A list has "
        "spaces between its items, or commas if an item holds a space. See also [a study](../study.md)."
    )
    for name, table in TABLES.items():
        yield f"## {name}"
        yield f"`{name}.csv`, {'required' if name in REQUIRED_TABLES else 'optional'}. {table.meaning}"
        rows = []
        for own in table.declared:
            default = f" By default {'yes' if own.default else 'no'}." if own.kind == "yes or no" else ""
            rows.append(
                (f"`{own.name}`", own.kind + ", required" * (own.name in table.required), own.meaning + default)
            )
        yield _table(("column", "holds", "meaning"), rows)


def settings() -> Iterator[str]:
    """Every setting."""
    yield "# Settings"
    yield (
        "`rules.slack` is the key `slack` under `[rules]` in study.toml. A name that ends in `_s` is in seconds. NAME "
        "stands for a category of lines.csv. See also [a study](../study.md#settings)."
    )
    standard, rows = defaults(), []
    for key, meaning in MEANINGS.items():
        choices = f" One of {_codes(choices_of(key))}." if choices_of(key) else ""
        rows.append((f"`{key}`", "" if standard.get(key) in (None, "") else f"`{standard[key]}`", meaning + choices))
    yield _table(("setting", "default", "meaning"), rows)


def commands() -> Iterator[str]:
    """Every command with its arguments."""
    yield "# Commands"
    yield f"`python -m lpp_ttp` is the same program as `lpp-ttp`. {EXIT_STATUS}"
    (group,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    parsers = dict(sorted(group.choices.items()))
    yield _table(
        ("command", "what it does"), ((f"[{name}](#{name})", own.description) for name, own in parsers.items())
    )
    for name, parser in parsers.items():
        actions = [own for own in parser._actions if own.dest != "help" and own.help != argparse.SUPPRESS]
        needed = [_invocation(own) for own in actions if own.required or not own.option_strings]
        yield f"## {name}"
        yield parser.description
        yield f"```text\nlpp-ttp {' '.join([name, *needed])}\n```"
        meanings = ((own.help or "One of these.") % vars(own) for own in actions)
        yield _table(("argument", "meaning"), zip((f"`{_invocation(own)}`" for own in actions), meanings, strict=True))


def _invocation(action: argparse.Action) -> str:
    value = action.metavar or (
        "{" + ",".join(map(str, action.choices)) + "}" if action.choices else action.dest.upper()
    )
    value = " ".join(value) if isinstance(value, tuple) else value + " ..." * (action.nargs in ("+", "*"))
    return " ".join([*action.option_strings[-1:], *([] if action.nargs == 0 else [value])])


def functions() -> Iterator[str]:
    """Every public function and class."""
    public = {name: getattr(lpp_ttp, name) for name in lpp_ttp.__all__}
    yield "# Functions and classes"
    yield "These are the names of `import lpp_ttp`. See also [scripts and notebooks](../python.md)."
    for name, value in sorted(public.items(), key=lambda item: (inspect.isclass(item[1]), item[0])):
        yield f"## {name}"
        yield from _class(name, value, public.values()) if inspect.isclass(value) else _function(name, value)
    yield "## Pictures"
    yield from _class("Pictures", Pictures, ())
    yield "## Picture.save"
    yield from _function("save", Picture.save)


def _function(name: str, function: Any) -> Iterator[str]:
    signature = inspect.signature(function)
    bare = [own.replace(annotation=own.empty) for own in signature.parameters.values() if own.name != "self"]
    yield f"```text\n{name}{inspect.Signature(bare)}\n```"
    text, _, arguments = (inspect.getdoc(function) or "").partition("Args:\n")
    yield text.strip()
    described = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", arguments, re.MULTILINE)
    yield _table(("argument", "meaning"), ((f"`{own}`", meaning) for own, meaning in described))


def _class(name: str, kind: type, public: Iterable[Any]) -> Iterator[str]:
    yield inspect.getdoc(kind) or ""
    parent = next((base for base in kind.__mro__[1:] if base in public), None)
    if parent:
        yield f"It has all that a [{parent.__name__}](#{parent.__name__.lower()}) has."
    members = {
        own: value
        for own, value in inspect.getmembers(kind)
        if not own.startswith("_") and value is not getattr(parent, own, None)
    }
    yield _table(
        ("attribute", "meaning"),
        ((f"`{own}`", inspect.getdoc(v)) for own, v in members.items() if isinstance(v, property | cached_property)),
    )
    if dataclasses.is_dataclass(kind) and not parent:
        yield f"Fields: {_codes(field.name for field in dataclasses.fields(kind) if field.name[0] != '_')}."
    for own, method in members.items():
        if inspect.isfunction(method):
            yield f"### {name}.{own}"
            yield from _function(own, method)


def _questions() -> list[type[Finding]]:
    """The kinds of answers that the public functions give."""
    for name in lpp_ttp.__all__:
        getattr(lpp_ttp, name)  # which imports it
    return sorted(Finding.__subclasses__(), key=lambda kind: kind.QUESTION)


def result_tables() -> Iterator[str]:
    """Every table of a result, and of the answer to each question."""
    yield "# Result tables"
    yield (
        "`result.table(NAME)` is the file NAME.csv as a DataFrame. A name that ends in `_s` is in seconds. See also "
        "[reading a result](../results.md)."
    )
    yield "## Of a result"
    yield from _row_types({name: row for name, row in ROW_TYPES.items() if "/" not in name})
    yield f"At the shortest cycle, there are also {_codes(name for name in ROW_TYPES if '/' in name)}."
    for kind in _questions():
        yield f"## Of {kind.QUESTION}"
        yield from _row_types(kind.ROW_TYPES)


def _row_types(row_types: Mapping[str, Any]) -> Iterator[str]:
    for name, row_type in row_types.items():
        yield f"### {name}"
        yield inspect.getdoc(row_type) or ""
        yield _table(("column", "holds"), ((f"`{own}`", _kind(kind)) for own, kind in types_of(row_type).items()))


def _kind(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(f"`{word}`" for word in get_args(kind))
    return ", or ".join("empty" if own is type(None) else KINDS.get(own, "text") for own in get_args(kind) or [kind])


def summary() -> Iterator[str]:
    """Every key of summary.json."""
    yield "# Summary keys"
    yield "`result.summary` is the file summary.json. A figure that was not computed is null or absent."
    yield "## Of a result"
    keys = {name: inspect.getdoc(getattr(lpp_ttp.Result, name)) for name in ("status", *HOURS, "gap", "reasons")}
    yield _keys(keys | _figures(Figures) | RUN_KEYS)
    yield "## Of the answer to any question"
    yield _keys(ANSWER_KEYS)
    for kind in _questions():
        yield f"## Of {kind.QUESTION}"
        yield _keys(kind.FIGURES)


def _keys(meanings: Mapping[str, str | None]) -> str:
    return _table(("key", "meaning"), ((f"`{key}`", meaning) for key, meaning in meanings.items()))


def _figures(declaration: Any) -> dict[str, str]:
    meanings = {key: kind.__metadata__[0] for key, kind in get_type_hints(declaration, include_extras=True).items()}
    return {key: f"{text[0].upper()}{text[1:]}." for key, text in meanings.items()}


def _codes(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: Sequence[str], rows: Iterable[Sequence[str | None]]) -> str:
    lines = [
        "| " + " | ".join(" ".join((cell or "").split()).replace("|", r"\|") for cell in row) + " |" for row in rows
    ]
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines]) if lines else ""


if __name__ == "__main__":
    for file, page in pages().items():
        (FOLDER / file).write_text(page, "utf-8", newline="\n")
