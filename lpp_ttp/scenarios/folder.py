"""The folder of a batch. Only the main process writes to it, and every file appears whole or not at all."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from lpp_ttp.formats.atomic import check_free, writing
from lpp_ttp.formats.manifest import MANIFEST, STUDY_MANIFEST
from lpp_ttp.formats.result.folder import ALWAYS_READ, result_files
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Fault, InputError
from lpp_ttp.scenarios.batch_file import LIMITS, SUPERVISION, shown
from lpp_ttp.scenarios.scenario import Scenario, ScenarioOutcome

RESULTS, PAGE = "results.csv", "report.html"
CHECKSUMS, CHECKSUMS_FORMAT = "checksums.json", 1
STUDY_FILES = ("study/study.toml", *(f"study/{name}.csv" for name in TABLES))
FIGURES = {
    **{name: name for name in ("passenger_hours", "gap", "iterations", "vehicles")},
    "cycle": "min_cycle_s",
    **{name: name for name in ("seconds", "bound_hours", "timetable_hours")},
}
"""The columns of results.csv that come from a summary, with their names there."""


def check_places(out: Path, scenarios: Sequence[Scenario], overwrite: bool) -> None:
    """Refuse a folder in which a result would take the place of a study, or of files that we did not write."""
    studies = {scenario.study.folder for scenario in scenarios}
    check_free(out, (RESULTS, PAGE), overwrite)
    for scenario in scenarios:
        if (place := (out / scenario.folder / "study").resolve()) in studies:
            cause = f'scenario "{scenario.name}" would write over this study.'
            raise InputError(Fault(str(place), cause, "Copy the study to another place, or name another folder."))
        check_free(own := out / scenario.folder, (*result_files(own), CHECKSUMS, *STUDY_FILES), overwrite)
        if not overwrite and not _is_our_log(log := _log_of(out, scenario)):
            cause = "lpp_ttp did not write it, and would add its log to it."
            raise InputError(Fault(str(log), cause, "Name another folder, or give --overwrite."))


def _log_of(out: Path, scenario: Scenario) -> Path:
    return out / f"{scenario.folder}.log"


def _is_our_log(path: Path) -> bool:
    if not path.is_file():
        return True
    with path.open("rb") as file:
        return bool(re.fullmatch(rb"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d )?", file.read(20)))


def write_files(folder: Path, files: Mapping[str, bytes], overwrite: bool = False) -> None:
    """Replace a scenario's result folder. The report has no checksum, since it may be made again."""
    files = {name: content for name, content in files.items() if name != MANIFEST}
    sums = {
        name: hashlib.sha256(content).hexdigest()
        for name, content in sorted(files.items())
        if name != PAGE and not name.endswith((MANIFEST, STUDY_MANIFEST))
    }
    files[CHECKSUMS] = json.dumps({"format": CHECKSUMS_FORMAT, "sha256": sums}, indent=2).encode()
    with writing(folder, overwrite=overwrite, claims=ALWAYS_READ) as fresh:
        for name, content in files.items():
            (fresh / name).parent.mkdir(parents=True, exist_ok=True)
            (fresh / name).write_bytes(content)


def is_intact(folder: Path) -> bool:
    """Whether every file of a result is as it was written, and so as it was verified."""
    try:
        record = json.loads((folder / CHECKSUMS).read_bytes())
        found = {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in record["sha256"]}
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return bool(record == {"format": CHECKSUMS_FORMAT, "sha256": found})


def append_log(out: Path, scenario: Scenario, text: str) -> None:
    """Add a line with the time to a scenario's log."""
    with suppress(OSError), _log_of(out, scenario).open("a", encoding="utf-8", errors="replace") as log:
        log.write(f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S} {text.rstrip()}\n")


def setting_keys(scenarios: Sequence[Scenario]) -> list[str]:
    """The keys that get a column: all that the file gives, and the limits."""
    keys = dict.fromkeys([*(key for scenario in scenarios for key in scenario.given), *LIMITS])
    return [key for key in keys if key != "command" and key not in SUPERVISION]


def row_of(outcome: ScenarioOutcome, keys: Sequence[str]) -> dict[str, Any]:
    """A row of results.csv."""
    scenario, summary = outcome.scenario, outcome.result.summary if outcome.result else {}
    settings = {key: scenario.value_of(key) for key in keys}
    return {
        "scenario": scenario.name,
        "command": scenario.command,
        **{
            "asked_gap" if key == "gap" else key: value
            if value is None or type(value) in (int, float)
            else shown(value)
            for key, value in settings.items()
        },
        "status": outcome.status,
        **{column: summary.get(name) for column, name in FIGURES.items()},
        "cause": outcome.cause or " ".join(summary.get("reasons", ())) or None,
        "folder": scenario.folder,
        "inputs": scenario.inputs,
        "version": summary.get("versions", {}).get("lpp_ttp"),
    }
