"""Batches on one machine: answers, reruns, failures."""

import json
import pickle
import random
import re
import shutil
import sys
from dataclasses import replace
from functools import partial

import pandas as pd
import pytest

import lpp_ttp
from lpp_ttp.formats.atomic import claimed
from lpp_ttp.scenarios.batch import run_batch
from lpp_ttp.scenarios.batch_file import read_batch
from lpp_ttp.scenarios.job import run_scenario
from lpp_ttp.scenarios.supervisor import Job, supervise
from tests.batch_support import contents, results
from tests.support import cli

BATCH = """
study = "five"
time_limit = 300
until = "timetable"
gap = 0
report = false
[grid]
ban = ["conflicts", "plans"]
[scenarios."<twice> the demand"]
scale_demand = 2
report = true
[scenarios.swapped]
files.demand = "other.csv"
[scenarios.doubled]
add_second_track = "4 > 5"
[scenarios.loop]
add_loop = "4 > 5"
[scenarios.forced]
force = "l1"
[scenarios.forbidden]
forbid = "l3"
[scenarios.clash]
force = ["l1", "l2"]
[scenarios.lines]
command = "plan"
[scenarios.given]
command = "timetable"
plan = "plan.csv"
engine = "smt"
[scenarios.fleet]
command = "circulate"
plan = "plan.csv"
sharing = "none"
[scenarios.cycle]
command = "stability"
plan = "plan.csv"
[scenarios.varied]
command = "stability"
plan = "plan.csv"
routing = "fixed"
turnarounds = "none"
"""
MINUTES = {
    "ban=conflicts": 96,
    "ban=plans": 96,
    "<twice> the demand": 192,
    "swapped": 140,
    "forced": 104,
    "forbidden": 100,
    "lines": 84,
    "given": 96,
}


@pytest.fixture(scope="module")
def night(tmp_path_factory, five_stations):
    folder = tmp_path_factory.mktemp("night")
    five_stations.save(folder / "five")
    (folder / "batch.toml").write_text(BATCH)
    (folder / "five/other.csv").write_text("origin,destination,passengers\n1,5,10\n")
    (folder / "plan.csv").write_text("line,frequency\nl3,2\nl1s,2\nl2s,2\n")
    assert cli("batch", folder / "batch.toml", "--out", folder / "out", "--workers", 1) == 0
    return folder


@pytest.fixture
def copy(night, tmp_path):
    return shutil.copytree(night, tmp_path / "copy")


@pytest.fixture
def without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)


def test_each_scenario_has_a_row_with_its_settings_and_its_answer(night):
    rows = results(night / "out")
    assert {name: 60 * float(rows[name]["passenger_hours"]) for name in MINUTES} == pytest.approx(MINUTES)
    assert float(rows["doubled"]["passenger_hours"]) < 1.6
    assert (rows["clash"]["status"], rows["clash"]["passenger_hours"]) == ("infeasible", "")
    assert "mandatory lines have no timetable" in rows["clash"]["cause"]
    assert (rows["forced"]["ban"], rows["lines"]["ban"], rows["lines"]["until"]) == ("conflicts", "", "")
    assert rows["cycle"]["cycle"] == "1200"  # twice out and back on the single track, 300 s each
    row = rows["ban=plans"]
    assert [row[key] for key in ("ban", "asked_gap", "status", "gap", "seed")] == ["plans", "0", "optimal", "0.0", "0"]
    assert int(row["iterations"]) > int(rows["ban=conflicts"]["iterations"])
    assert (rows["fleet"]["vehicles"], rows["fleet"]["sharing"], row["vehicles"], row["cycle"]) == ("8", "none", "", "")


def test_each_folder_passes_the_check_against_the_study_saved_in_it(night):
    rows = results(night / "out")
    for name, row in rows.items():
        folder = night / "out" / row["folder"]
        study, summary = lpp_ttp.load_study(folder / "study"), json.loads((folder / "summary.json").read_text())
        assert name == "clash" or lpp_ttp.check(study, folder) == []
        assert (summary["scenario_inputs"], summary["options"]["seed"]) == (row["inputs"], 0)
        assert summary["versions"]["lpp_ttp"] == row["version"]
    assert len(lpp_ttp.load_study(night / "out/loop/study").stations) == 6
    assert not list((night / "out").glob(".*checkpoint"))


def test_the_page_tells_what_changed_and_puts_the_two_kinds_of_ban_side_by_side(night):
    page = (night / "out/report.html").read_text("utf-8")
    forced = page[page.index("<td>forced</td>", page.index("Lines dropped")) :].partition("</tr>")[0]
    cells = re.sub("<[^>]*>", "", forced.replace("</td>", "|").replace("\N{MULTIPLICATION SIGN}", "x")).split("|")
    assert cells[2:5] == ["+8.33%", "l1 x2, l3s x2", "l3 x2, l1s x2"]
    assert cells[1] == "force: l1"
    chart = page[page.index("ban=conflicts beside ban=plans") :].partition("</figure>")[0]
    assert "banning conflicts" in chart
    assert "banning plans" in chart
    assert "<twice>" not in page
    (link,) = re.findall(r'href="([^"#]+\.html)"', page)
    assert (night / "out" / link).is_file()


def test_a_given_timetable_is_read_from_beside_the_file_and_counts_as_input(copy, without_dask):
    file = copy / "given.toml"
    file.write_text('study = "five"\ncommand = "circulate"\nplan = "plan.csv"\ntimetable = "out/given"\nreport = false')
    given = lpp_ttp.load_result(lpp_ttp.load_study(copy / "five"), copy / "out/given").answer.timetable
    assert run_batch(file, copy / "fleet").results["base"].answer.timetable == given
    rows = pd.read_csv(copy / "out/given/timetable.csv")
    rows[["arrival_s", "departure_s"]] += 60
    rows.astype({"section_track": "Int64"}).to_csv(copy / "out/given/timetable.csv", index=False)
    assert read_batch(file, {})[0].inputs != results(copy / "fleet")["base"]["inputs"]


def test_a_rerun_touches_no_finished_scenario(copy, capsys):
    before, rows = contents(copy / "out/forced"), results(copy / "out")
    assert cli("batch", copy / "batch.toml", "--out", copy / "out") == 0
    assert f"({len(rows)} skipped as finished)" in capsys.readouterr().out
    assert (contents(copy / "out/forced"), results(copy / "out")) == (before, rows)


def test_without_dask_a_rerun_does_what_has_changed_or_is_damaged(copy, without_dask, capsys):
    (copy / "five/other.csv").write_text("origin,destination,passengers\n1,5,20\n")
    (copy / "out/forced/timetable.csv").unlink()
    (copy / "out/lines/summary.json").write_text("{")
    timetable = copy / "out/given/timetable.csv"
    timetable.write_text("".join(timetable.read_text().splitlines(keepends=True)[:-1]))
    (copy / "out/forced/notes.txt").write_text("mine")
    assert cli("batch", copy / "batch.toml", "--out", copy / "out", "--dry-run") == 0
    assert capsys.readouterr().out.count("to run") == 4
    heard = []
    batch = run_batch(copy / "batch.toml", copy / "out", on_scenario=lambda name, *_: heard.append(name))
    assert {*batch.results} - {*batch.skipped} == {"swapped", "forced", "lines", "given"}
    assert sorted(heard) == sorted(batch.results)
    minutes = 60 * batch.table.set_index("scenario").passenger_hours
    assert minutes[list(MINUTES)].to_dict() == pytest.approx(MINUTES | {"swapped": 280})
    assert (copy / "out/forced/notes.txt").read_text() == "mine"


@pytest.mark.skipif(sys.platform != "linux", reason="the memory limit needs Linux")
def test_failures_are_recorded_with_their_causes_and_the_others_go_on(copy, capsys):
    (copy / "faulty.toml").write_text("""
        study = "five"
        until = "timetable"
        report = false
        [scenarios.forced]
        memory_limit_gb = 0.01
        [scenarios.hung]
        kill_after_s = 0.01
        [scenarios.loop]
        time_limit = 0
        [scenarios.fine]
    """)
    before = contents(copy / "out/forced") | contents(copy / "out/loop")
    assert cli("batch", copy / "faulty.toml", "--out", copy / "out", "--workers", 1) == 5
    rows, output = results(copy / "out"), capsys.readouterr()
    assert [row["status"] for row in rows.values()] == ["failed", "failed", "unknown", "optimal"]
    assert rows["forced"]["cause"].startswith("out of memory")
    assert rows["forced"]["passenger_hours"] == ""
    assert "still running" in rows["hung"]["cause"]
    assert "keeps its earlier result" in rows["loop"]["cause"]
    assert contents(copy / "out/forced") | contents(copy / "out/loop") == before
    assert "Failed: forced: out of memory" in output.out
    assert "[4/4] fine: optimal" in output.err
    assert not {"\r", "\x1b"} & {*output.out, *output.err}
    assert "has a timetable" in (copy / "out/fine.log").read_text()


def test_an_exception_becomes_the_cause_and_its_traceback_goes_to_the_log(five_stations):
    (scenario,) = read_batch({"study": five_stations}, {})
    broken, heard = replace(scenario, study=replace(five_stations, lines=None)), []
    ending = supervise(
        Job(pickle.dumps(partial(run_scenario, broken, None)), 1, 600, None),
        lambda _, content: heard.append(content[1]),
    )
    assert ending.files is None
    assert re.match(r"\w+Error: .*NoneType", ending.cause)
    assert any(text.startswith("Traceback") for text in heard)


def test_a_rerun_clears_away_what_a_killed_writer_left(copy):
    (copy / "out/forced").rename(copy / "out/.forced.old")
    for name in (".loop.checkpoint", ".loop.mine"):
        shutil.copytree(copy / "out/lines", copy / "out" / name)
    (copy / "out/.loop.checkpoint/mine.txt").write_text("mine")
    assert "forced" in run_batch(copy / "batch.toml", copy / "out").skipped
    assert [path.name for path in (copy / "out/.loop.checkpoint").iterdir()] == ["mine.txt"]
    assert (copy / "out/.loop.mine/summary.json").exists()


def test_a_scenario_out_of_time_is_run_again_unless_resuming_is_off(copy, without_dask):
    (copy / "short.toml").write_text('study = "five"\ntime_limit = 0\nreport = false')
    assert cli("batch", copy / "short.toml", "--out", copy / "short") == 4
    assert run_batch(copy / "short.toml", copy / "short", settings={"resume": False}).skipped == ("base",)
    assert run_batch(copy / "short.toml", copy / "short").skipped == ()


def test_a_second_batch_in_the_same_folder_is_refused(copy, capsys):
    with claimed(copy / "out"):
        assert cli("batch", copy / "batch.toml", "--out", copy / "out") == 2
    assert "another run" in capsys.readouterr().err


def test_a_result_never_takes_the_place_of_its_study(copy):
    with pytest.raises(lpp_ttp.InputError, match="would write over this study"):
        run_batch({"study": copy / "out/loop/study", "scenarios": {"loop": {"scale_demand": 2}}}, copy / "out")


def test_a_batch_leaves_the_users_log_and_random_numbers_alone(five_stations, tmp_path, caplog):
    caplog.set_level("INFO")
    random.seed(1)
    drawn, same = [], random.Random(1)
    batch = {"study": five_stations, "command": "plan", "report": False}
    run_batch(batch, tmp_path, on_scenario=lambda *_: drawn.append(random.random()))
    assert [*drawn, random.random()] == [same.random(), same.random()]
    assert {record.name.partition(".")[0] for record in caplog.records} == {"lpp_ttp"}


def test_a_batch_is_refused_before_it_runs_if_the_users_files_are_in_its_way(five_stations, tmp_path):
    for name in ("results.csv", "base/timetable.csv", "base.log"):
        (mine := tmp_path / name).parent.mkdir(exist_ok=True)
        mine.write_text("mine")
        with pytest.raises(lpp_ttp.InputError, match="--overwrite"):
            run_batch({"study": five_stations}, tmp_path)
        assert [path.read_text() for path in contents(tmp_path)] == ["mine"]
        mine.unlink()


def test_the_objective_of_a_scenario_is_that_of_its_study(five_stations):
    scenarios = read_batch({"study": five_stations, "grid": {"objective": ["plan", "timetable"]}}, {})
    assert [scenario.study.settings.line_planning.objective for scenario in scenarios] == ["plan", "timetable"]


def test_a_scheduler_needs_the_extra(copy, without_dask):
    with pytest.raises(lpp_ttp.InputError, match=r"lpp_ttp\[cluster\]"):
        run_batch(copy / "batch.toml", copy / "out", scheduler="tcp://127.0.0.1:8786")
