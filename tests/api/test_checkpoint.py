"""solve --resume and its checkpoint."""

import json

import pytest

import lpp_ttp
from lpp_ttp.api.checkpoint import Checkpoint, paced
from lpp_ttp.loop import post_optimisation
from lpp_ttp.remedies.edits import with_second_track
from lpp_ttp.scenarios.changes import forbid
from tests.batch_support import contents, star, star_hours, start, wait_for
from tests.support import cli

QUICK = "--until", "timetable", "--gap", 0, "--threads", 1


@pytest.fixture
def solve(tmp_path, five_stations):
    def solve(*options, study=five_stations, status=0):
        study.save(tmp_path / "study")
        assert cli("solve", tmp_path / "study", "--out", tmp_path / "out", *QUICK, *options) == status
        return json.loads((tmp_path / "out/summary.json").read_text())

    return solve


def test_a_killed_run_spoils_no_earlier_result_and_goes_on_from_its_checkpoint(solve, tmp_path):
    study, checkpoint = star(6), Checkpoint(tmp_path / "out")
    solve("--set", "name=earlier", study=study.with_rows(demand=study.rows("demand")[:1]))
    before = contents(tmp_path / "out")
    study.save(tmp_path / "study")
    run = start(
        "lpp_ttp", "solve", "study", "--out", "out", "--ban", "plans", *QUICK, cwd=tmp_path, log=tmp_path / "log"
    )
    try:
        wait_for((checkpoint.folder / "summary.json").exists, run)
    finally:
        run.kill()
        run.wait()
    assert contents(tmp_path / "out") == before
    kept = checkpoint.start(study).answer.conflicts
    summary = solve("--ban", "plans", "--resume", study=study)
    assert (summary["status"], summary["resumed"]) == ("optimal", True)
    assert summary["passenger_hours"] == pytest.approx(star_hours(6))
    tried = [{s[:2] for s in step.plan} for step in lpp_ttp.load_result(study, tmp_path / "out").answer.iterations]
    assert kept
    assert not any({*conflict.lines} in tried for conflict in kept)
    assert not list(tmp_path.glob(".*"))


def test_a_finished_run_is_skipped_unless_its_options_differ(solve, tmp_path, capsys):
    assert "resumed" not in solve("--resume")
    before = contents(tmp_path / "out")
    solve("--resume", "--time-limit", 100)
    assert "is finished" in capsys.readouterr().out
    assert contents(tmp_path / "out") == before
    again = solve("--resume", "--seed", 1)
    assert (again["resumed"], again["iterations"], again["passenger_hours"]) == (True, 0, pytest.approx(1.6))


def test_conflicts_are_reused_only_where_they_still_hold(solve, five_stations):
    solve()
    wider = with_second_track(five_stations, "4", "5")
    resumed = solve("--resume", study=wider)
    assert resumed["resumed"]
    assert resumed["passenger_hours"] == pytest.approx(lpp_ttp.solve(wider, gap=0, until="timetable").passenger_hours)
    assert resumed["passenger_hours"] < 1.6
    assert solve("--resume")["passenger_hours"] == pytest.approx(1.6)  # nor is a plan that no longer fits


def test_conflicts_outlive_a_plan_whose_line_has_left_the_study(solve, five_stations):
    solve()
    resumed = solve("--resume", study=forbid(five_stations, "l1s"))
    assert (resumed["resumed"], resumed["passenger_hours"]) == (True, pytest.approx(104 / 60))


def test_a_damaged_checkpoint_earns_a_warning(solve, tmp_path, capsys):
    folder = Checkpoint(tmp_path / "out").folder
    folder.mkdir()
    (folder / "summary.json").write_text('{"format": 1, "sta')
    assert solve("--resume")["passenger_hours"] == pytest.approx(1.6)
    assert "Nothing is taken up" in capsys.readouterr().err


def test_a_resumed_run_with_no_time_loses_no_conflict(solve, tmp_path, five_stations):
    checkpoint = Checkpoint(tmp_path / "out")
    checkpoint.write(result := lpp_ttp.solve(five_stations, until="timetable"))
    solve("--resume", "--time-limit", 0)
    assert checkpoint.start(five_stations).answer.conflicts == result.answer.conflicts != ()


def test_resuming_goes_on_with_the_stages_that_had_no_time(five_stations, tmp_path, monkeypatch, capsys):
    five_stations.save(tmp_path / "study")
    command = "solve", tmp_path / "study", "--out", tmp_path / "out", "--threads", 1, "--resume"
    whole = post_optimisation.post_optimise
    with monkeypatch.context() as patch:
        patch.setattr(post_optimisation, "post_optimise", lambda *a: whole(*a[:3], a[3].share(0), *a[4:]))
        assert cli(*command) == 0
    assert "No time was left" in capsys.readouterr().out
    assert cli(*command) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["resumed"], summary["timetable_hours"], summary["min_cycle_s"]) == (True, pytest.approx(1.45), 1200)
    assert cli(*command) == 0
    assert "is finished" in capsys.readouterr().out


def test_the_checkpoint_holds_the_optimised_timetable(five_stations, tmp_path):
    checkpoint = Checkpoint(tmp_path / "out")
    result = lpp_ttp.solve(five_stations, on_iteration=paced(checkpoint.write), threads=1)
    resumed = lpp_ttp.solve(five_stations, start=checkpoint.start(five_stations), until="timetable")
    assert result.summary["timetable_hours_before"] > 1.46
    assert resumed.timetable_hours == pytest.approx(1.45)
