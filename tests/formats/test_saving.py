"""Saving loses nothing: neither the user's files, nor the old result, nor the new one."""

import json
import os
import shutil
import sys
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

import lpp_ttp
from lpp_ttp.cli.shared import deliver
from lpp_ttp.formats import transaction
from lpp_ttp.formats.atomic import SavedElsewhere, claimed, write_file, writing
from lpp_ttp.formats.manifest import MANIFEST
from tests.support import ROOT, cli

FIVE = ROOT / "data" / "five-stations"
OLD = {"summary.json": "old", "a.csv": "old", "deep/b.csv": "old", "stale.csv": "old"}
NEW = {"summary.json": "new", "a.csv": "new", "deep/b.csv": "new", "c.csv": "new"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def save(folder, files, **options):
    with writing(folder, **options) as fresh:
        put(fresh, files)


def texts(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


@pytest.fixture(scope="module")
def solved(five_stations):
    return lpp_ttp.solve(five_stations, until="timetable", threads=1)


@pytest.fixture
def open_in_excel(monkeypatch):
    """Windows really refuses to move a file that is open. Elsewhere, we refuse for it."""

    def guarded(move):
        def refusing(source, target):
            if held & {Path(source), Path(target)}:
                raise PermissionError(13, "Permission denied", str(source))
            return move(source, target)

        return refusing

    @contextmanager
    def hold(path):
        with path.open():
            held.add(path)
            yield

    held = set()
    for name in ("rename", "replace") if sys.platform != "win32" else ():
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return hold


@pytest.mark.parametrize("name", ["timetable.csv", "Routing.CSV", "compressed/timetable.csv", "report.html"])
def test_the_users_file_is_refused_before_solving(name, tmp_path, capsys):
    put(tmp_path, {name: "mine"})
    assert cli("plan", FIVE, "--out", tmp_path) == 2
    said = capsys.readouterr().err
    assert f"{name} would be overwritten" in said
    assert "passenger hours" not in said
    assert texts(tmp_path) == {name: "mine"}


def test_overwrite_replaces_only_what_is_written_again(tmp_path):
    put(tmp_path, {"line_plan.csv": "mine", "timetable.csv": "mine", "notes.txt": "mine"})
    assert cli("plan", FIVE, "--out", tmp_path, "--overwrite") == 0
    mine = {name.partition("-")[0] for name, text in texts(tmp_path).items() if text == "mine"}
    assert mine == {"notes.txt", "kept"}
    assert cli("check", FIVE, tmp_path) == 0


def test_our_stale_files_go_and_one_that_the_user_edited_is_kept(tmp_path):
    save(tmp_path, OLD)
    put(tmp_path, {"a.csv": "edited", "deep/notes.txt": "mine"})
    save(tmp_path, NEW)
    (kept,) = tmp_path.glob("kept-*")
    assert texts(tmp_path) == NEW | {"deep/notes.txt": "mine", f"{kept.name}/a.csv": "edited"}


def test_a_result_of_the_first_release_is_known_by_its_summary(solved, five_stations, tmp_path):
    solved.save(tmp_path, report=False)
    (tmp_path / MANIFEST).unlink()
    lpp_ttp.plan_lines(five_stations).save(tmp_path, report=False)
    assert not list(tmp_path.rglob("timetable.csv"))


def test_a_manifest_cannot_claim_files_outside_its_folder(tmp_path):
    put(tmp_path, {"mine.txt": "mine", f"out/{MANIFEST}": json.dumps({"sha256": {"../mine.txt": None}})})
    save(tmp_path / "out", NEW)
    assert (tmp_path / "mine.txt").exists()


def test_a_result_leaves_a_study_in_the_same_folder_whole(solved, five_stations, tmp_path):
    five_stations.save(tmp_path)
    study = texts(tmp_path)
    for _ in range(2):
        solved.save(tmp_path, report=False)
    assert study.items() <= texts(tmp_path).items()
    assert lpp_ttp.check(lpp_ttp.load_study(tmp_path), tmp_path) == []


@pytest.mark.parametrize("held", OLD)
def test_with_a_file_open_in_excel_the_old_stays_and_the_new_lies_beside_it(held, open_in_excel, tmp_path):
    save(tmp_path / "out", OLD)
    with open_in_excel(tmp_path / "out" / held), pytest.raises(SavedElsewhere, match=r"(?s)Excel.*out-new"):
        save(tmp_path / "out", NEW)
    assert (texts(tmp_path / "out"), texts(tmp_path / "out-new")) == (OLD, NEW)


def test_so_does_a_single_file(open_in_excel, tmp_path):
    write_file(tmp_path / "plan.xlsx", b"old")
    with open_in_excel(tmp_path / "plan.xlsx"), pytest.raises(SavedElsewhere, match=r"plan-new\.xlsx"):
        write_file(tmp_path / "plan.xlsx", b"new")
    assert texts(tmp_path) == {"plan.xlsx": "old", "plan-new.xlsx": "new"}


def test_a_crash_at_any_move_is_undone_by_the_next_reader(tmp_path, monkeypatch):
    out, rename, moves = tmp_path / "out", os.rename, count()
    save(out, OLD)

    def photographed(source, target):
        unlocked = shutil.ignore_patterns(transaction.LOCK)
        shutil.copytree(out, tmp_path / f"crash-{next(moves)}", ignore=unlocked, copy_function=shutil.copyfile)
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", photographed)
        save(out, NEW)
    crashes = list(tmp_path.glob("crash-*"))
    assert len(crashes) > len(OLD) + len(NEW)
    for crash in crashes:
        for work in crash.glob(f"{transaction.PREFIX}*"):
            (work / transaction.LOCK).touch()
        transaction.recover(crash)
        assert texts(crash) == OLD


def test_a_second_run_on_a_folder_is_refused_while_the_first_is_running(tmp_path, capsys):
    with claimed(tmp_path / "out"):
        assert cli("plan", FIVE, "--out", tmp_path / "out") == 2
    assert "another run" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_file_that_gets_in_the_way_during_a_run_costs_no_result(solved, tmp_path):
    put(tmp_path / "out", {"timetable.csv": "mine"})
    with pytest.raises(SavedElsewhere, match="out-new"):
        deliver(solved, tmp_path / "out")
    assert texts(tmp_path / "out") == {"timetable.csv": "mine"}
    assert cli("check", FIVE, tmp_path / "out-new") == 0


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_colleagues_can_read_what_is_saved(tmp_path):
    put(tmp_path / "plain", {"deep/b.csv": ""})
    save(tmp_path / "out", NEW)
    write_file(tmp_path / "out/deep/b.csv", b"")
    for name in ("", "deep", "deep/b.csv"):
        assert (tmp_path / "out" / name).stat().st_mode == (tmp_path / "plain" / name).stat().st_mode
