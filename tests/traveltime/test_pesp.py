"""Plain periodic event scheduling: readers, all engines against brute force, and the libraries' known values."""

import json
import random
import shutil
from dataclasses import replace
from itertools import product

import pytest

from lpp_ttp.api.pesp import solve_pesp
from lpp_ttp.formats.pesp.instance import read_instance
from lpp_ttp.model import InputError
from lpp_ttp.model.pesp import PespAnswer
from lpp_ttp.timetabling.engines.base import ENGINES
from lpp_ttp.verify.pesp import pesp_faults, pesp_objective
from tests.support import cli, shared

PERIOD, EVENTS = 7, 4


def random_file(folder, seed):
    rng, rows = random.Random(seed), []
    for number in range(1, rng.randint(4, 8)):
        lower = rng.randint(0, 2 * PERIOD)
        ends = rng.sample(range(1, EVENTS + 1), 2) if rng.random() < 0.95 else [1, 1]
        rows.append((number, *ends, lower, lower + rng.choice([0, 1, 2, 3, 4, 6, 9]), rng.randint(0, 9)))
    (folder / "case.txt").write_text(
        f"{len(rows)} {EVENTS} {PERIOD}\n" + "\n".join("; ".join(map(str, r)) for r in rows)
    )
    return folder / "case.txt", rows


def values(rows):
    for times in product([0], [0], *[range(PERIOD)] * (EVENTS - 1)):
        slacks = [(times[row[2]] - times[row[1]] - row[3]) % PERIOD for row in rows]
        if all(slack <= row[4] - row[3] for slack, row in zip(slacks, rows, strict=True)):
            yield sum(slack * row[5] for slack, row in zip(slacks, rows, strict=True))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(25))
def test_each_engine_agrees_with_brute_force(tmp_path, engine, seed):
    path, rows = random_file(tmp_path, seed)
    result = solve_pesp(path, engine=engine, threads=1, until=None if engine == "sat" else "timetable")
    if possible := set(values(rows)):
        assert result.objective in ({min(possible)} if engine == "sat" else possible)
    else:
        conflict = [activity[:6] for activity in result.conflict]
        assert (result.status, result.answer.minimal, list(values(conflict))) == ("infeasible", True, [])
        assert all(list(values([row for row in conflict if row != dropped])) for dropped in conflict)


def test_the_command_writes_a_timetable_or_a_conflict(tmp_path):
    source, out = tmp_path / "ring.txt", tmp_path / "out"
    source.write_bytes(b"\xef\xbb\xbf# a ring\r\n1; 1; 2; 10; 20; 3\r\n2; 2; 1; 105; 106; 1 # above the period\r\n")
    assert cli("pesp", source, "--out", out) == 0
    times = dict(map(int, line.split(";")) for line in (out / "Timetable.csv").read_text().splitlines())
    assert (times[2] - times[1]) % 60 == 14
    assert json.loads((out / "summary.json").read_text())["objective"] == 13
    assert cli("pesp", source, "--out", out, "--time-limit", 0) == 4
    assert (out / "Timetable.csv").exists()
    assert cli("pesp", source, "--out", out, "--period", 100) == 3
    assert sorted(path.name for path in out.glob("[!.]*")) == ["Conflict.csv", "summary.json"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no activities"),
        ("1 2\n1;1;2;1;2;1", "row 1: the first line"),
        ("2 2 60\n1;1;2;1;2;1", "2 activities are announced"),
        ("1 2 0\n1;1;2;1;2;1", "row 1.*out of range"),
        ("1 2 60\n1;1;3;1;2;1", "row 2.*no event 3"),
        ("1;1;2;1;2;1\n\n2;1;2;1", "row 3: 6 fields"),
        ("1;1;2;5;2;1", "row 1.*below the lower"),
        ("1;1;2;1.5;2;1", "not a whole number"),
        ("1;1;2;1;2;nan", '"nan" is not a number'),
        ("1;1;2;1;2;1\n1;2;3;1;2;1", "row 2.*already on line 1"),
    ],
)
def test_a_malformed_file_is_told_by_line_and_cause(tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(InputError, match=f"bad.txt.*{message}"):
        solve_pesp(tmp_path / "bad.txt")


def test_the_verifier_gives_the_values_of_timpasslib_and_sees_faults():
    folder = shared("data/timpasslib/toy_2")
    instance = read_instance(folder)
    for name, value in {"Timetable": 19127, "Timetablefalse": 19186, "TimetabletrueOPT": 19114}.items():
        times = dict(map(int, line.split(";")) for line in (folder / f"{name}.csv").read_text().splitlines())
        assert pesp_objective(instance, times) == value
    answer = PespAnswer("feasible", times, value)
    assert pesp_faults(instance, answer) == []
    assert pesp_faults(instance, replace(answer, objective=value - 1))
    assert "above its upper bound" in pesp_faults(instance, replace(answer, times=times | {1: (times[1] + 30) % 60}))[0]


def test_toy_2_is_solved_to_its_bound():
    result = solve_pesp(shared("data/timpasslib/toy_2"), threads=1)
    assert (result.status, result.objective) == ("optimal", 19114)


@pytest.mark.slow
def test_the_toy_of_lintim_reaches_its_optimum(tmp_path):
    lintim = shared("data/lintim")
    for source in ("datasets/toy", "ci/timetabling-ip"):
        for file in (lintim / source).glob("*/*"):
            (target := tmp_path / "datasets/toy" / file.parent.name).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / file.name)
    shutil.copyfile(lintim / "datasets/Global-Config.cnf", tmp_path / "datasets/Global-Config.cnf")
    assert solve_pesp(tmp_path / "datasets/toy", threads=1).objective == 19154
