"""Kills scenarios, workers and the main process in mid-run. The rerun must end with the answers of a calm night."""

import json
import sys
from contextlib import suppress

import pytest

import lpp_ttp
from lpp_ttp.formats.manifest import MANIFEST, STUDY_MANIFEST
from lpp_ttp.scenarios.batch import run_batch
from tests.batch_support import results, star, star_hours, start, wait_for

pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="signals")
BRANCHES = 6
BATCH = """
study = "star"
until = "timetable"
gap = 0
report = false
[scenarios.first]
ban = "plans"
[scenarios.second]
ban = "plans"
scale_demand = 2
[scenarios.third]
scale_demand = 3
"""


@pytest.fixture
def launch(tmp_path):
    star(BRANCHES).save(tmp_path / "star")
    (tmp_path / "batch.toml").write_text(BATCH)
    started = []

    def launch(name, module, *arguments, cwd=tmp_path):
        cwd.mkdir(exist_ok=True)
        started.append(start(module, *arguments, cwd=cwd, log=tmp_path / f"{name}.txt"))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


def in_mid_run(out, scenario):
    return (out / f".{scenario}.checkpoint/summary.json").exists()


def scenario_processes(parent):
    found = []
    for child in psutil.Process(parent.pid).children():
        with suppress(psutil.NoSuchProcess):
            found += [child] * ("lpp_ttp.runtime.child" in child.cmdline())
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_calm_answers(out):
    rows = results(out)
    assert [row["status"] for row in rows.values()] == ["optimal"] * 3
    hours = [float(row["passenger_hours"]) for row in rows.values()]
    assert hours == pytest.approx([scale * star_hours(BRANCHES) for scale in (1, 2, 3)])
    for name in rows:
        assert lpp_ttp.check(lpp_ttp.load_study(out / name / "study"), out / name) == []
    assert {path.name for path in out.rglob(".*")} == {MANIFEST, STUDY_MANIFEST}


def test_a_scenario_and_then_the_main_process_are_killed(launch, tmp_path):
    out = tmp_path / "out"
    main = launch("main", "lpp_ttp", "batch", "batch.toml", "--out", "out", "--workers", 1)
    wait_for(lambda: in_mid_run(out, "first"), main)
    scenario_processes(main)[0].kill()
    wait_for(lambda: in_mid_run(out, "second"), main)
    (orphan,) = scenario_processes(main)
    main.kill()
    main.wait()
    wait_for(lambda: has_ended(orphan))
    rows = results(out)
    assert [row["status"] for row in rows.values()] == ["failed", "pending", "pending"]
    assert "killed (SIGKILL)" in rows["first"]["cause"]

    batch = run_batch(tmp_path / "batch.toml", out, workers=1)
    assert [result.summary["resumed"] for result in batch.results.values()] == [True, True, False]
    first = batch.results["first"].answer
    assert len(first.conflicts) > sum(len(iteration.conflicts) for iteration in first.iterations)
    assert_calm_answers(out)


@pytest.mark.slow
def test_on_a_cluster_a_worker_and_then_the_main_process_are_killed(launch, tmp_path):
    out, card = tmp_path / "out", tmp_path / "scheduler.json"
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    scheduler = launch("scheduler", "distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", card)
    wait_for(lambda: card.exists() and card.read_text().endswith("}"), scheduler)
    address = json.loads(card.read_text())["address"]
    options = address, *loopback, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path / "scratch"
    workers = [launch(name, "distributed.cli.dask_worker", *options, cwd=tmp_path / name) for name in ("one", "two")]
    wait_for(lambda: (tmp_path / "scheduler.txt").read_text().count("Register worker") == 2, scheduler, *workers)

    main = launch("main", "lpp_ttp", "batch", "batch.toml", "--out", "out", "--scheduler", address)
    wait_for(lambda: (out / "results.csv").exists(), main)
    (tmp_path / "star").rename(tmp_path / "hidden")  # the workers must do without the study's files
    wait_for(lambda: all(map(scenario_processes, workers)), main)
    wait_for(lambda: any(in_mid_run(out, name) for name in ("first", "second")), main)
    (orphan,) = scenario_processes(workers[0])
    workers[0].kill()
    wait_for(lambda: has_ended(orphan))
    wait_for(lambda: "lost its worker" in (tmp_path / "main.txt").read_text(), main)
    wait_for(lambda: any(row["status"] == "optimal" for row in results(out).values()), main)
    main.kill()
    main.wait()
    assert {row["status"] for row in results(out).values()} == {"optimal", "pending"}
    wait_for(lambda: not scenario_processes(workers[1]), workers[1])

    (tmp_path / "hidden").rename(tmp_path / "star")
    assert run_batch(tmp_path / "batch.toml", out, scheduler=address).skipped
    assert_calm_answers(out)
    assert not [*(tmp_path / "one").iterdir(), *(tmp_path / "two").iterdir()]
