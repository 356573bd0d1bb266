"""The commands as a user runs them, and the result folders they leave."""

import json
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp.api import running
from lpp_ttp.cli.summary import closing_lines
from lpp_ttp.formats.result import folder as result_format
from lpp_ttp.model import VerificationError
from tests.support import ROOT, assert_referee_passes, cli, corridor, shared

FIVE = ROOT / "data" / "five-stations"


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_example_solve_check(tmp_path, capsys):
    study, out = tmp_path / "study", tmp_path / "out"
    assert cli("example", "five-stations", "--out", study) == 0
    assert cli("solve", study, "--out", out, "--verbose") == 0
    assert "Iteration 1" in capsys.readouterr().err
    assert summary(out)["passenger_hours"] == pytest.approx(1.6)
    assert cli("check", study, out) == 0
    assert cli("check", study, out, "--set", "rules.crossing_s=120") == 1
    assert_referee_passes(study, out)


def test_an_example_does_not_overwrite_a_changed_study(tmp_path):
    (tmp_path / "lines.csv").write_text("mine")
    assert cli("example", "mountain", "--out", tmp_path) == 2
    assert (tmp_path / "lines.csv").read_text() == "mine"


def test_the_best_plan_alone_has_a_conflict(tmp_path):
    assert cli("plan", FIVE, "--out", tmp_path / "plan") == 0
    assert cli("check", FIVE, tmp_path / "plan") == 0
    assert cli("timetable", FIVE, "--plan", tmp_path / "plan/line_plan.csv", "--out", tmp_path / "out") == 3
    assert summary(tmp_path / "out")["status"] == "infeasible"
    assert "between 4 and 5,yes" in (tmp_path / "out/conflicts.csv").read_text()


def test_a_plan_outside_the_rules_earns_a_warning_and_an_unknown_line_an_error(tmp_path, capsys):
    (tmp_path / "plan.csv").write_text("line,frequency\nl1,1\n")
    assert cli("timetable", FIVE, "--plan", tmp_path / "plan.csv", "--out", tmp_path / "out") == 0
    assert "not in the pool" in capsys.readouterr().err
    assert cli("check", FIVE, tmp_path / "out", "--no-demand") == 0
    assert cli("check", FIVE, tmp_path / "out") == 1
    (tmp_path / "plan.csv").write_text("line,frequency\nl9,1\n")
    assert cli("timetable", FIVE, "--plan", tmp_path / "plan.csv", "--out", tmp_path / "out") == 2


@pytest.mark.parametrize(
    "arguments",
    [["--set", "rules.slak=max"], ["--set", "rules"], ["--gap", "2"], ["--variant", "best"], ["--threads", "0"]],
)
def test_a_bad_option_is_bad_input(arguments, tmp_path):
    assert cli("solve", FIVE, "--out", tmp_path, *arguments) == 2


def test_out_of_time_is_exit_4_and_leaves_an_earlier_result_whole(tmp_path):
    assert cli("solve", FIVE, "--out", tmp_path / "new", "--time-limit", 0) == 4
    assert summary(tmp_path / "new")["status"] == "unknown"
    assert cli("solve", FIVE, "--out", tmp_path / "old", "--until", "timetable") == 0
    before = contents(tmp_path / "old")
    assert cli("solve", FIVE, "--out", tmp_path / "old", "--time-limit", 0) == 4
    assert contents(tmp_path / "old") == before


@pytest.mark.parametrize("with_notes", [False, True])
def test_a_failed_save_changes_nothing_and_a_good_one_keeps_the_users_files(
    five_stations, tmp_path, monkeypatch, with_notes
):
    out = tmp_path / "out"
    lpp_ttp.solve(five_stations, until="timetable").save(out)
    if with_notes:
        (out / "notes.txt").write_text("mine")
    before, planned = contents(tmp_path), lpp_ttp.plan_lines(five_stations)
    with monkeypatch.context() as patch:
        patch.setattr(result_format.json, "dumps", lambda *_, **__: open(tmp_path / "no" / "disk"))  # noqa: PTH123, SIM115
        with pytest.raises(FileNotFoundError):
            planned.save(out)
    assert contents(tmp_path) == before
    planned.save(out)
    assert not (out / "timetable.csv").exists()
    assert (out / "notes.txt").exists() == with_notes


def test_a_result_reads_back_equal(five_stations, tmp_path):
    result = lpp_ttp.solve(five_stations, until="timetable")
    result.save(tmp_path)
    loaded = lpp_ttp.load_result(five_stations, tmp_path)
    assert (loaded.answer, loaded.summary) == (result.answer, result.summary)
    (tmp_path / "summary.json").write_text('{"format": 2}')
    with pytest.raises(lpp_ttp.InputError, match="format 2"):
        lpp_ttp.load_result(five_stations, tmp_path)


def test_an_answer_that_breaks_a_rule_is_never_returned(five_stations):
    answer = lpp_ttp.solve(five_stations, until="timetable").answer
    with pytest.raises(VerificationError, match="is missing"):
        running.run_job("solve", five_stations, lambda _: replace(answer, timetable=answer.timetable[1:]), 10, {})


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_result_so_far(tmp_path):
    command = [sys.executable, "-m", "lpp_ttp", "solve", ROOT / "data/mountain", "--out", tmp_path, "--gap", "0"]
    command += ["--verbose"]

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a test run in the background inherits it as ignored

    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c) as process:
        next(line for line in process.stderr if "has a timetable" in line)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 0
    assert summary(tmp_path)["interrupted"]
    assert cli("check", ROOT / "data/mountain", tmp_path) == 0


def test_help_loads_no_solver():
    script = "import sys, lpp_ttp.cli as c; c.build_parser(); print({'numpy', 'pysat', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "set()"


def test_rhaetian_railway_small_case(tmp_path):
    study, small = shared("studies/rhb"), ("--set", "files.demand=demand-small.csv")
    assert cli("solve", study, *small, "--until", "timetable", "--out", tmp_path) == 0
    assert summary(tmp_path)["passenger_hours"] == pytest.approx(59.03, abs=0.005)
    assert_referee_passes(study, tmp_path, *small)


@pytest.mark.slow
def test_rhaetian_railway_without_slack_names_a_freight_line(tmp_path, capsys):
    assert cli("solve", shared("studies/rhb"), "--set", "rules.slack=none", "--out", tmp_path) == 3
    assert "mandatory lines have no timetable: F4 x1" in capsys.readouterr().out


@pytest.mark.slow
def test_rhaetian_railway_dense_and_overfull_plans(rhb, tmp_path):
    dense = lpp_ttp.find_timetable(rhb, rhb.folder / "plans/dense.csv", until="timetable")
    dense.save(tmp_path)
    assert_referee_passes(rhb.folder, tmp_path, "--no-demand")
    (conflict,) = lpp_ttp.find_timetable(rhb, rhb.folder / "plans/overfull.csv").answer.conflicts
    assert ({line for line, _ in conflict.lines}, conflict.minimal) == ({"R19", "IR31", "F4"}, True)


def test_the_closing_summary_puts_each_bound_beside_its_own_measure(five_stations):
    result = lpp_ttp.solve(five_stations, until="timetable")
    figures = {"timetable_bound_hours": 1.8, "vehicles": 9, "vehicles_bound": 8, "min_cycle_s": 900}
    answer = replace(result.answer, status="feasible", bound_hours=1.5, timetable_hours=2.0).extended(figures)
    assert closing_lines(replace(result, answer=answer))[2:6] == [
        "No choice of lines saves more than 6.3% of the passengers' time in the line plan.",
        "The average journey takes 20 minutes with waiting, 2.00 passenger hours in all. "
        "No timetable of these lines saves more than 10% of that.",
        "It needs 9 trains. No timetable of these lines needs fewer than 8.",
        "Packed tightly, the trains of 20 minutes fit into 15.",
    ]


def test_a_solve_closes_with_what_it_gains_against_today(tmp_path, capsys):
    study = corridor([2, 2], lines=[{"id": "L", "route": "A > B", "frequencies": "1 2"}])
    study.save(tmp_path / "study")
    lpp_ttp.find_timetable(study, {"L": 1}, threads=1).save(tmp_path / "study/today", report=False)
    assert cli("solve", tmp_path / "study", "--out", tmp_path / "out", "--threads", 1) == 0
    assert f"Against today, passengers save {15 / 32:.1%} of their time." in capsys.readouterr().out
