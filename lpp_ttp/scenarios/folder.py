"""The folder of a batch. Only the main process writes to it, and every file appears whole or not at all."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from lpp_ttp.formats.atomic import check_writable, replacing
from lpp_ttp.formats.result.folder import OWN, read_summary
from lpp_ttp.model import Fault, InputError
from lpp_ttp.scenarios.batch_file import LIMITS, SUPERVISION, shown
from lpp_ttp.scenarios.scenario import Scenario, ScenarioOutcome

RESULTS, PAGE = "results.csv", "report.html"
CHECKSUMS, CHECKSUMS_FORMAT = "checksums.json", 1
FIGURES = {
    **{name: name for name in ("passenger_hours", "gap", "iterations", "vehicles")},
    "cycle": "min_cycle_s",
    **{name: name for name in ("seconds", "bound_hours", "timetable_hours")},
}
"""The columns of results.csv that come from a summary, with their names there."""


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Keep a second batch out, such as the next night's. The system lifts the lock however this process ends."""
    check_writable(out)
    out.mkdir(parents=True, exist_ok=True)
    with (out / ".lock").open("a") as lock:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            remedy = "Wait for it to end, or name another folder."
            raise InputError(Fault(str(out), "another batch is writing to this folder.", remedy)) from None
        except OSError:
            pass  # some network file systems have no locks
        yield


def check_places(out: Path, scenarios: Sequence[Scenario]) -> None:
    """Refuse a folder in which a result would take the place of a study."""
    studies = {scenario.study.folder for scenario in scenarios}
    for scenario in scenarios:
        check_writable(out / scenario.folder)
        if (place := (out / scenario.folder / "study").resolve()) in studies:
            cause = f'scenario "{scenario.name}" would write over this study.'
            raise InputError(Fault(str(place), cause, "Copy the study to another place, or name another folder."))


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Let `write` fill a new file, which then takes the place of `path`."""
    fresh = path.with_name(f".{path.name}.new")
    try:
        write(fresh)
        with fresh.open("rb+") as file:
            os.fsync(file.fileno())
        fresh.replace(path)
    finally:
        fresh.unlink(missing_ok=True)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace a scenario's result folder. The report has no checksum, since it may be made again."""
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items()) if name != PAGE}
    files = {**files, CHECKSUMS: json.dumps({"format": CHECKSUMS_FORMAT, "sha256": sums}, indent=2).encode()}
    owned = OWN | {name.partition("/")[0] for name in files}
    with suppress(InputError):
        owned |= {f"{table}.csv" for table in read_summary(folder).get("tables") or ()}
    with replacing(folder, owned.__contains__) as fresh:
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
    with suppress(OSError), (out / f"{scenario.folder}.log").open("a", encoding="utf-8", errors="replace") as log:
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
