"""Reads a batch file into scenarios, and finds every fault in it before anything runs."""

import hashlib
import inspect
import itertools
import json
import logging
import os
import re
import tomllib
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from lpp_ttp.api.given_plan import plan_as_given
from lpp_ttp.api.result import Result, load_result
from lpp_ttp.api.running import TIME_LIMIT_S, require_number
from lpp_ttp.formats.result.plan_tables import TIMETABLE, read_timetable
from lpp_ttp.formats.study.folder import Study, open_study
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.formats.study.settings import flatten, settings_used
from lpp_ttp.model import Answer, Fault, InputError, closest, require_choice
from lpp_ttp.model.settings import Category, Settings
from lpp_ttp.scenarios.changes import CHANGES, changed
from lpp_ttp.scenarios.commands import COMMANDS, function_of, options_of, wanted_instead
from lpp_ttp.scenarios.scenario import Scenario, Supervision
from lpp_ttp.tables.decoding import read_text
from lpp_ttp.tables.text import find_table, read_table

BATCH_FORMAT = 1
SUPERVISION = inspect.signature(Supervision).parameters
SETTINGS = {*settings_used(Settings()), *(f"files.{table}" for table in TABLES)}
CATEGORY_SETTINGS = [field.name for field in fields(Category)]
OWN_KEYS = {"study", "command", *CHANGES, *SUPERVISION}
LIMITS = {"time_limit": TIME_LIMIT_S, "seed": 0, "threads": 1}
"""With one thread, a scenario gives the same answer whenever and wherever it runs."""
MOST_SCENARIOS = 10_000
LONGEST_FOLDER = 100
RESERVED = re.compile(r"\..*|.*\.(csv|html|log|)|con|prn|aux|nul|(com|lpt)\d|", re.IGNORECASE)
"""Names that the batch's own files have, or that some file system refuses."""


def read_batch(source: Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Scenario]:
    """`overrides` take the place of the keys at the top of the file."""
    if isinstance(source, Mapping):
        return _BatchReader("the batch", Path(), []).read(source, overrides)
    if not source.is_file():
        raise InputError(
            Fault(str(source), "there is no such file.", "Name a batch file: a TOML file that names a study.")
        )
    lines = re.split(r"\r\n?|\n", unicodedata.normalize("NFC", read_text(source)).replace("\xa0", " "))
    try:
        content = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        remedy = "Correct the syntax (text needs double quotes) and save the file as UTF-8."
        raise InputError(Fault(source.name, f"is not valid TOML: {error}.", remedy)) from error
    return _BatchReader(source.name, source.parent, lines).read(content, overrides)


def shown(value: Any) -> str:
    """A value of a batch file as short text."""
    if isinstance(value, Mapping):
        return " ".join(f"{key}:{shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return " ".join(map(shown, value))
    if isinstance(value, Study):
        return value.settings.name
    return json.dumps(value) if isinstance(value, bool) else "" if value is None else str(value)


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys. The value of a change or a plan may be a table itself."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= {key: value} if key in CHANGES or key == "plan" else flatten({key: value})
    return flat


def _is_setting(key: str) -> bool:
    return key in SETTINGS or (key.startswith("categories.") and key.rpartition(".")[2] in CATEGORY_SETTINGS)


def _folders(names: list[str]) -> list[str]:
    """A folder for each name, which every file system takes and tells apart from the others."""
    plain = [re.sub(r"[^\w.,=+-]+", "_", name) for name in names]
    uses = Counter(folder.casefold() for folder in plain)
    return [
        f"{folder.encode()[:LONGEST_FOLDER].decode(errors='ignore').lstrip('.')}_{digest[:6]}"
        if uses[folder.casefold()] > 1 or RESERVED.fullmatch(folder) or len(folder.encode()) > LONGEST_FOLDER
        else folder
        for name, folder in zip(names, plain, strict=True)
        for digest in [hashlib.sha256(name.encode()).hexdigest()]
    ]


def _timetable_in(path: Path, study: Study) -> Result:
    """A timetable.csv, or a result folder. It is read now, since a worker may not see the file."""
    if path.is_dir():
        return load_result(study, path)
    faults: list[Fault] = []
    runs = read_timetable(read_table(path, TIMETABLE.all), study, faults)
    if faults:
        raise InputError(*faults)
    return Result(study, Answer("feasible", timetable=runs), {})


@contextmanager
def _without_logs() -> Iterator[None]:
    logger = logging.getLogger("lpp_ttp")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class _BatchReader:
    def __init__(self, file: str, base: Path, lines: list[str]) -> None:
        self.file, self.base, self.lines = file, base, lines
        self._studies: dict[str, Study] = {}
        self._rehearsed: set[str] = set()

    def read(self, content: Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Scenario]:
        top = dict(content)
        version, grid, named = top.pop("format", BATCH_FORMAT), top.pop("grid", {}), top.pop("scenarios", {})
        if version != BATCH_FORMAT:
            cause = f"the file has format {version!r}, and this lpp_ttp reads format {BATCH_FORMAT}."
            raise InputError(Fault(self.file, cause, "Upgrade lpp_ttp."))
        tables = isinstance(named, Mapping) and all(isinstance(own, Mapping) for own in named.values())
        if not tables or "scenario" in top:
            remedy = "Give each scenario a table of its own, headed [scenarios.NAME]."
            raise InputError(Fault(self.file, "the scenarios are not tables with names.", remedy))
        common, cells = _flat(top) | _flat(overrides), self._cells(grid)
        entries = [(name, common | cell, set[str]()) for name, cell in cells]
        entries += [(name, common | _flat(own), {*_flat(own)}) for name, own in named.items()]
        entries = entries or [("base", common, set())]
        self._check_keys(entries, {*common, *(key for _, cell in cells for key in cell)})
        scenarios, faults = [], defaultdict[Fault, list[str]](list)
        for (name, given, _), folder in zip(entries, _folders([name for name, _, _ in entries]), strict=True):
            try:
                scenarios.append(self._scenario(name, folder, given))
            except InputError as error:
                for fault in error.faults:
                    faults[fault].append(name)
        if faults:
            raise InputError(*(self._placed(fault, names) for fault, names in faults.items()))
        return scenarios

    def _row(self, key: str) -> int | None:
        """The line of the file that sets a key, if only one does."""
        setter = re.compile(rf"""(^|[\s.{{,"']){re.escape(key.rpartition(".")[2])}["']?\s*=""")
        rows = [number for number, line in enumerate(self.lines, 1) if setter.search(line.partition("#")[0])]
        return rows[0] if len(rows) == 1 else None

    def _placed(self, fault: Fault, names: list[str]) -> Fault:
        where = f'in scenario "{names[0]}"' + (f" and {len(names) - 1} more" if len(names) > 1 else "")
        if fault.file.isidentifier() or _is_setting(fault.file):
            return Fault(self.file, f"{fault.file}, {where}: {fault.cause}", fault.remedy, self._row(fault.file))
        return Fault(fault.file, f"{where}: {fault.cause}", fault.remedy, fault.row, fault.column)

    def _cells(self, grid: Any) -> list[tuple[str, dict[str, Any]]]:
        if not isinstance(grid, Mapping):
            raise InputError(Fault(self.file, "grid is not a table.", "Head it [grid], with a list for each key."))
        axes, size = _flat(grid), 1
        for key, values in axes.items():
            if not isinstance(values, list | tuple) or not values:
                remedy = f"List its values in square brackets, or move {key} to the top of the file."
                raise InputError(
                    Fault(self.file, f'"{key}" in the grid has no list of values.', remedy, self._row(key))
                )
            size *= len(values)
        if size > MOST_SCENARIOS:
            cause = f"the grid has {size:,} combinations, and a batch takes {MOST_SCENARIOS:,}."
            raise InputError(Fault(self.file, cause, "Split it into several files."))
        cells = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()) if axes]
        return [(",".join(f"{key}={shown(value)}" for key, value in cell.items()), cell) for cell in cells]

    def _check_keys(self, entries: list[tuple[str, dict[str, Any], set[str]]], common: set[str]) -> None:
        """An option that many scenarios share must fit one of them, and a scenario's own must fit that scenario."""
        faults, taken = [], set[str]()

        def unknown(key: str, options: set[str], where: str) -> Fault:
            known = {*SETTINGS, *OWN_KEYS, *options, *(f"categories.NAME.{name}" for name in CATEGORY_SETTINGS)}
            whole = [name for name in sorted(known) if name.endswith(f".{key.rpartition('.')[2]}")]
            hint = f' (closest match: "{whole[0]}")' if whole else closest(key, known)
            cause = f'"{key}" is not a setting, a change or an option of {where}.'
            return Fault(self.file, cause, f"Correct it{hint} or remove it.", self._row(key))

        for name, count in Counter(name for name, _, _ in entries).items():
            if count > 1:
                faults.append(Fault(self.file, f'{count} scenarios are called "{name}".', "List each only once."))
        for name, given, own in entries:
            try:
                require_choice("command", command := given.get("command", "solve"), COMMANDS)
            except InputError as error:
                raise InputError(self._placed(error.faults[0], [name])) from None
            taken |= (options := {*options_of(command)})
            strange = sorted(key for key in own - options - OWN_KEYS if not _is_setting(key))
            faults += [unknown(key, options, f'{command}, in scenario "{name}"') for key in strange]
        strange = sorted(key for key in common - taken - OWN_KEYS if not _is_setting(key))
        faults += [unknown(key, taken, "the commands in this batch") for key in strange]
        if faults:
            raise InputError(*faults)

    def _scenario(self, name: str, folder: str, given: dict[str, Any]) -> Scenario:
        command = given.get("command", "solve")
        parameters = {**options_of(command), **SUPERVISION}
        given = {key: v for key, v in given.items() if key in parameters or key in OWN_KEYS or _is_setting(key)}
        faults = [
            Fault(key, f"cannot be {value!r}.", f"Give {wanted}.")
            for key, value in given.items()
            if key in parameters and (wanted := wanted_instead(parameters[key], value))
        ]
        needed = ["study", *(key for key, parameter in parameters.items() if parameter.default is parameter.empty)]
        faults += [
            Fault(key, "is missing.", f'Add {key} = "...", with a path from the batch file.')
            for key in needed
            if key not in given
        ]
        if faults:
            raise InputError(*faults)
        options = LIMITS | {key: value for key, value in given.items() if key in options_of(command)}
        for key, least in (("time_limit", 0), ("threads", 1), ("memory_limit_gb", 0.001), ("kill_after_s", 0.001)):
            if given.get(key) is not None:
                require_number(key, given[key], least)
        options["time_limit"] = float(options["time_limit"])
        study = self._study(given, whole_pool="plan" not in options)
        if "plan" in options:
            plan = given["plan"]
            try:
                options["plan"] = plan_as_given(
                    study, self.base / plan if isinstance(plan, str | os.PathLike) else plan
                )
            except TypeError:
                raise InputError(Fault("plan", f"cannot be {plan!r}.", "Name a line_plan.csv.")) from None
        if isinstance(options.get("timetable"), str | os.PathLike):
            options["timetable"] = _timetable_in(self.base / given["timetable"], study)
        self._rehearse(command, study, options)
        if options.get("objective"):  # the study that is saved with the result must be the one that was solved
            study = study.with_settings({"line_planning.objective": options["objective"]})
        supervision = Supervision(**{key: given[key] for key in SUPERVISION if key in given})
        return Scenario(name, folder, command, study, options, given, supervision)

    def _study(self, given: Mapping[str, Any], whole_pool: bool) -> Study:
        source, settings = given["study"], {key: value for key, value in given.items() if _is_setting(key)}
        changes = {key: given[key] for key in CHANGES if key in given}
        if not isinstance(source, str | os.PathLike | Study):
            raise InputError(Fault("study", f"cannot be {source!r}.", "Name the folder of a study."))
        identity = repr([id(source) if isinstance(source, Study) else source, settings, changes, whole_pool])
        if identity not in self._studies:
            try:
                study = self._with_settings(source, settings, whole_pool)
            except InputError as error:
                raise InputError(*(self._blamed(fault, settings) for fault in error.faults)) from None
            used = {line.category for line in study.lines.values()}
            for key in settings:
                category = key.removeprefix("categories.").rpartition(".")[0]
                if key.startswith("categories.") and category not in used:
                    cause = f'no line has the category "{category}".'
                    raise InputError(Fault(key, cause, f"Correct it{closest(category, used)}."))
            self._studies[identity] = changed(study, changes)
        return self._studies[identity]

    def _with_settings(self, source: Any, settings: Mapping[str, Any], whole_pool: bool) -> Study:
        if isinstance(source, Study):
            return source.with_settings(settings) if settings else source
        folder, settings = self.base / source, dict(settings)
        for key, file in settings.items():
            swapped = key.startswith("files.") and isinstance(file, str)
            if swapped and not find_table(folder, file) and (beside := find_table(self.base, file)):
                settings[key] = str(beside.resolve())
        return open_study(folder, settings, whole_pool=whole_pool)

    @staticmethod
    def _blamed(fault: Fault, settings: Mapping[str, Any]) -> Fault:
        """A bad value that the batch file gave is not the fault of study.toml."""
        key = next((key for key in settings if f'"{key}"' in fault.cause), None)
        return Fault(key, fault.cause, fault.remedy) if key else fault

    def _rehearse(self, command: str, study: Study, options: Mapping[str, Any]) -> None:
        """Let the command itself judge its options: given no time, it makes its checks and searches nothing."""
        asked = repr([command, {key: v for key, v in options.items() if key not in (*LIMITS, "plan")}])
        if asked not in self._rehearsed or "timetable" in options:
            try:
                with _without_logs():
                    rehearsal = function_of(command)(study, **{**options, "time_limit": 0})
            except TypeError as error:
                cause = f"an option has a value of the wrong kind ({error})."
                raise InputError(Fault(command, cause, f'See "lpp-ttp {command} --help".')) from error
            if rehearsal.answer.figures.get("interrupted"):
                raise KeyboardInterrupt
            self._rehearsed.add(asked)
