"""Which files of a folder are ours: those in its manifest, or those that the summary of an older result implies."""

import hashlib
import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Any

MANIFEST, STUDY_MANIFEST, MANIFEST_FORMAT = ".lpp_ttp.json", ".lpp_ttp-study.json", 1
Checksums = dict[str, str | None]
"""By each file's path within the folder. None where any content counts as ours, as in a log that grows."""

# What the release without manifests wrote. These lists never grow.
_FIRST_COLUMNS = {
    "line_plan.csv": "line,frequency,",
    "timetable.csv": "line,direction,run,station,arrival_s,",
    "routing.csv": "line,direction,run,",
    "conflicts.csv": "conflict,line,",
    "iterations.csv": "iteration,plan,",
}
_BATCH_COLUMNS = "scenario,command,"


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def manifest_for(names: Collection[str]) -> str:
    """A study has a manifest of its own, so that a result in the same folder never takes its files for old ones."""
    return STUDY_MANIFEST if "study.toml" in names else MANIFEST


def write_manifest(path: Path, files: Mapping[str, str | None]) -> None:
    """List the files as ours."""
    text = json.dumps({"format": MANIFEST_FORMAT, "sha256": dict(sorted(files.items()))}, indent=2)
    path.write_text(text + "\n", "utf-8")


def own_files(folder: Path, manifest: str = MANIFEST) -> Checksums:
    """The files that we wrote into a folder, whether or not they are still there."""
    files = _json(folder / manifest).get("sha256")
    if not isinstance(files, dict):
        files = dict.fromkeys([*_older_result(folder), *_older_batch(folder)] if manifest == MANIFEST else [])
    return {name: content for name, content in files.items() if _lies_within(name)}


def _lies_within(name: str) -> bool:
    path = PureWindowsPath(name)  # which splits at both kinds of slash
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_text("utf-8-sig")), dict):
            return content
    return {}


def _text(path: Path, most: int = -1) -> str:
    with suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(most)
    return ""


def _is_our_page(path: Path) -> bool:
    return '<script type="application/json" id="tip-data">' in _text(path)


def _older_result(folder: Path) -> Iterator[str]:
    summary = _json(folder / "summary.json")
    if not isinstance(versions := summary.get("versions"), dict) or "lpp_ttp" not in versions:
        return
    yield "summary.json"
    if summary.get("command") == "pesp":
        yield from ["Conflict.csv"] if summary.get("conflict") else []
        yield from ["Timetable.csv"] if summary.get("objective") is not None else []
        return
    tables = [f"{name}.csv" for name in summary.get("tables") or ()]
    yield from tables
    yield from ["report.html"] if _is_our_page(folder / "report.html") else []
    yield from ["circulation.csv"] if summary.get("vehicles") is not None else []
    for place in ("", "compressed/") if summary.get("min_cycle_s") else ("",):
        for name, start in _FIRST_COLUMNS.items():
            timed = name in ("timetable.csv", "routing.csv")
            if _text(folder / place / name, len(start)) == start and not (timed and summary.get("command") == "plan"):
                yield place + name
    if isinstance(of_scenario := _json(folder / "checksums.json").get("sha256"), dict):
        yield from ("checksums.json", *of_scenario)
    for remedy in re.findall(r"\bremedy-\d+\b", _text(folder / "remedies.csv")) if "remedies.csv" in tables else ():
        yield from (f"{remedy}/result/{name}" for name in _older_result(folder / remedy / "result"))
        yield from (f"{remedy}/{name}" for name in _older_study(folder / remedy))


def _older_study(folder: Path) -> Iterator[str]:
    yield "study.toml"
    tables = """stations sections lines demand compositions units tracks running_times dwells pins resources
        moves connections journeys line_rules spacings windows"""
    yield from (f"{name}.csv" for name in tables.split() if (folder / f"{name}.csv").exists())


def _older_batch(folder: Path) -> Iterator[str]:
    if _text(folder / "results.csv", len(_BATCH_COLUMNS)) == _BATCH_COLUMNS:
        yield "results.csv"
        yield from ["report.html"] if _is_our_page(folder / "report.html") else []
