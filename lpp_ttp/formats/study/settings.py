"""Reads and writes study.toml. Settings travel as a flat mapping with dotted keys, such as `rules.slack`."""

import json
import math
import tomllib
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from lpp_ttp.formats.study.schema import STUDY_FORMAT, TABLES
from lpp_ttp.model import Fault, InputError, closest
from lpp_ttp.model.settings import Category, LinePlanning, Rules, Settings
from lpp_ttp.tables import limits
from lpp_ttp.tables.cells import Cells
from lpp_ttp.tables.decoding import folded, read_text

FILE = "study.toml"
POSITIVE = {"period_s", "step_s", "headway_s", "reserve", "run_factor", "speed_m_s"}
LARGEST = 1e12
FIRST_SETTINGS = """name period_s step_s headway_s crossing_s turnaround_s transfer_s reversal_s slack run_slack_s
    dwell_slack_s routing spacing_tolerance_s symmetry_minute symmetry_tolerance_s reserve transfer_penalty_s fleet
    max_trains_single max_trains_double max_train_km max_cost max_detour dwell_s run_factor speed_m_s start_s stop_s"""
"""Stored fingerprints cover these whatever their values. Never add to them."""


def read_settings(path: Path) -> dict[str, Any]:
    """The settings of study.toml as written, with dotted keys."""
    if not path.is_file():
        remedy = 'Name the folder of a study. "lpp-ttp example valley --out my-study" makes one to start from.'
        for other in sorted(path.parent.glob(f"{FILE}.*")) or sorted(path.parent.glob("[!~]*.xlsx")):
            if other.suffix != ".xlsx":
                remedy = f"Rename {other.name} to {FILE}."
            elif other.stem.lower() not in TABLES:
                remedy = f"If {other.name} holds the whole study, name that file in place of its folder."
        raise InputError(Fault(str(path), "the file is missing.", remedy))
    text = unicodedata.normalize("NFC", read_text(path)).replace("\xa0", " ")
    try:
        return flatten(tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n")))
    except (ValueError, RecursionError) as error:
        remedy = "Correct the syntax (text needs double quotes) and save the file as UTF-8."
        raise InputError(Fault(path.name, f"is not valid TOML: {error}.", remedy)) from error


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def parse_override(text: str) -> tuple[str, Any]:
    """Split `rules.slack=some` from the command line."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(Fault("--set", f'"{text}" has no value.', "Write KEY=VALUE, such as rules.slack=some."))
    try:
        return key, value if key == "name" or key.startswith("files.") else json.loads(value)
    except ValueError:
        return key, value


def value_in(row: Cells, key: str) -> Any:
    """The value of a setting in a row of a workbook. That of an unknown one stays text."""
    kind = setting_types().get(_pattern(key), str)
    if kind is str or get_origin(kind) is Literal:
        return row.text("value") if kind is str else folded(row.text("value"))
    if kind is bool:
        return row.flag("value", default=False)
    number = row.seconds("value") if key.endswith("_s") else row.number("value")
    return int(number) if number is not None and number.is_integer() else number


def choices_of(key: str) -> tuple[str, ...]:
    """The words that a setting may be, if it is one of a few."""
    kind = setting_types().get(_pattern(key))
    return get_args(kind) if get_origin(kind) is Literal else ()


def _pattern(key: str) -> str:
    group, _, name = key.rpartition(".")
    return f"categories.NAME.{name}" if group.startswith("categories.") else key


@cache
def setting_types() -> dict[str, Any]:
    """The type of every setting by its key, with NAME in place of a category."""
    kinds = {"format": int, "name": str, "period_s": int, "step_s": int} | {f"files.{name}": str for name in TABLES}
    kinds["files.encoding"] = str
    for prefix, record in (("rules", Rules), ("line_planning", LinePlanning), ("categories.NAME", Category)):
        kinds |= {f"{prefix}.{name}": kind for name, kind in get_type_hints(record).items()}
    return kinds


def parse_settings(flat: Mapping[str, Any], faults: list[Fault]) -> Settings:
    """Typed settings. A faulty one is recorded and keeps its default; None stands for the default too."""
    version = flat.get("format", STUDY_FORMAT)
    if isinstance(version, int | float) and version > STUDY_FORMAT:
        cause = f"the study has format {version}, and this lpp_ttp reads up to format {STUDY_FORMAT}."
        raise InputError(Fault(FILE, cause, "Upgrade lpp_ttp."))
    groups: dict[str, dict[str, Any]] = {"": {}, "rules": {}, "line_planning": {}, "files": {}}
    for key, value in flat.items():
        group, _, name = unicodedata.normalize("NFC", key).rpartition(".")
        pattern = _pattern(key)
        if pattern not in setting_types():
            remedy = f"Correct it{closest(pattern, setting_types())} or remove it."
            faults.append(Fault(FILE, f'"{key}" is not a setting.', remedy))
        elif value is not None and (typed := _typed(key, value, setting_types()[pattern], faults)) is not None:
            groups.setdefault(group, {})[name] = typed
    groups[""].pop("format", None)
    categories = {g.removeprefix("categories."): Category(**v) for g, v in groups.items() if "." in g}
    settings = Settings(
        **groups[""],
        rules=Rules(**groups["rules"]),
        line_planning=LinePlanning(**groups["line_planning"]),
        categories=categories,
        files=groups["files"],
    )
    limits.STEPS.check(FILE, settings.period_s // settings.step_s)
    if settings.period_s % settings.step_s:
        cause = f"period_s ({settings.period_s}) is not a multiple of step_s ({settings.step_s})."
        faults.append(Fault(FILE, cause, "Choose a step that divides the period."))
    return settings


def _typed(key: str, value: Any, kind: Any, faults: list[Fault]) -> Any:
    if get_origin(kind) is Literal:
        if value in get_args(kind):
            return value
        wanted = f"one of: {', '.join(get_args(kind))}"
    elif kind is str:
        if isinstance(value, str):
            return value
        wanted = "text in double quotes"
    else:
        whole, positive = int in (kind, *get_args(kind)), key.rpartition(".")[2] in POSITIVE
        value = value.item() if hasattr(value, "item") else value  # a NumPy scalar from a script
        numeric = isinstance(value, int | float) and not isinstance(value, bool)
        if (
            numeric
            and 0 <= value <= LARGEST
            and (value > 0 or not positive)
            and (value == math.floor(value) or not whole)
        ):
            return int(value) if whole else value
        wanted = f"a {'whole ' if whole else ''}number {'above 0' if positive else 'of 0 or more'}"
    faults.append(Fault(FILE, f'the setting "{key}" cannot be {value!r}.', f"Give {wanted}."))
    return None


def settings_used(settings: Settings) -> dict[str, Any]:
    """Every setting with its value, defaults included."""
    return flatten(asdict(settings))


def decisive_settings(settings: Settings) -> dict[str, Any]:
    """The settings that a study's fingerprint covers. A new one counts only once it differs from its default."""
    defaults = settings_used(Settings(categories=dict.fromkeys(settings.categories, Category())))
    return {
        key: value
        for key, value in settings_used(settings).items()
        if not key.startswith("files.")
        if key.rpartition(".")[2] in FIRST_SETTINGS.split() or value != defaults[key]
    }


def format_settings(flat: Mapping[str, Any]) -> str:
    """The text of study.toml."""
    groups: dict[str, list[str]] = {"": []}
    for key, value in ({"format": STUDY_FORMAT} | dict(flat)).items():
        group, _, name = key.rpartition(".")
        if value is not None:
            groups.setdefault(group, []).append(f"{name} = {_toml(value)}\n")
    text = "".join(groups.pop(""))
    for group, entries in groups.items():
        table, _, category = group.partition(".")
        heading = group if not category or (category.isascii() and category.isalnum()) else f"{table}.{_toml(category)}"
        text += f"\n[{heading}]\n{''.join(entries)}"
    return text


def _toml(value: Any) -> str:
    return json.dumps(value.item() if hasattr(value, "item") else value, ensure_ascii=False)
