"""What depends on the system, as a user starts it. `.ci/windows` runs this on Windows builds of Python."""

import codecs
import json
import subprocess
import sys

import pytest

import lpp_ttp
from lpp_ttp.loop import search
from lpp_ttp.loop.worker import Worker
from tests.support import ROOT, cli

WINDOWS = sys.platform == "win32"
FIVE = ROOT / "data" / "five-stations"
# Windows cannot aim a signal at one process, so there it arises within the process, when it is told to.
SIGNALLED = """
import logging, signal, sys
from lpp_ttp.cli import main

number, cue = getattr(signal, sys.argv.pop(1)), sys.argv.pop(1)
signal.signal(number, signal.SIG_DFL)  # a test run in the background inherits it as ignored

def hear(text):
    global cue
    if cue and cue in text:
        cue = None
        signal.raise_signal(number)

class Listener(logging.Handler):
    def emit(self, record):
        hear(record.getMessage())

logging.getLogger("lpp_ttp").addHandler(Listener())
sys.addaudithook(lambda event, arguments: event in ("import", "os.rename") and hear(f"{event} {arguments[0]}"))
raise SystemExit(main())
"""


def signalled(name, cue, *arguments):
    command = [sys.executable, "-c", SIGNALLED, name, cue, *map(str, arguments)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert "Traceback" not in run.stderr
    return run


@pytest.fixture(scope="module")
def accented(tmp_path_factory, five_stations):
    """A study with its result, in a folder and with names that no ANSI code page holds."""
    folder = tmp_path_factory.mktemp("platform") / "Zürich Łódź"
    lines = [row | {"id": f"Ł{row['id']}"} for row in five_stations.rows("lines")]
    five_stations.with_rows(lines=lines).save(folder / "study")
    assert cli("solve", folder / "study", "--out", folder / "out", "--threads", 2) == 0
    return folder


def test_tables_open_in_excel_with_their_accents(accented):
    assert cli("check", accented / "study", accented / "out") == 0
    for table in ("study/lines.csv", "out/timetable.csv"):
        assert (accented / table).read_bytes().startswith(codecs.BOM_UTF8)
        assert "Łl3" in (accented / table).read_text("utf-8")


@pytest.mark.parametrize(
    ("kind", "name"),
    [("gtfs", "feed"), ("gtfs", "feed.zip"), ("lintim", "set"), ("netzgrafik", "n.json"), ("xlsx", "t.xlsx")],
)
def test_every_export_can_be_written_again_and_has_no_byte_order_mark(kind, name, accented, tmp_path):
    for again in ([], ["--overwrite"]):
        assert cli("export", kind, accented / "study", accented / "out", "--out", tmp_path / name, *again) == 0
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert files
    assert not any(path.read_bytes().startswith(codecs.BOM_UTF8) for path in files)


def test_the_second_process_of_a_solve_answers(five_stations):
    worker, answers = Worker(five_stations, search.LoopOptions(threads=2)), []
    worker.start()
    try:
        worker.lend(lambda ask: answers.append(ask(type))).result()
    finally:
        worker.close()
    assert [answer.__name__ for answer in answers] == ["ConflictAnalyser"]


@pytest.mark.skipif(not WINDOWS, reason="tests/scenarios runs batches on the other systems")
def test_a_batch_runs_side_by_side(tmp_path, five_stations):
    batch = lpp_ttp.run_batch({"study": five_stations, "grid": {"seed": [1, 2]}}, tmp_path, workers=2)
    assert [result.status for result in batch.results.values()] == ["optimal", "optimal"]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"] if WINDOWS else ["SIGTERM"])
def test_a_signal_ends_a_solve_with_the_best_result_so_far(name, tmp_path):
    run = signalled(name, "has a timetable", "solve", FIVE, "--out", tmp_path / "out", "--verbose")
    assert (run.returncode, json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["interrupted"]) == (0, True)
    assert cli("check", FIVE, tmp_path / "out") == 0


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("cue", ["import lpp_ttp.model", "import numpy._core"])
def test_a_signal_at_the_start_prints_no_traceback(name, cue, tmp_path):
    run = signalled(name, cue, "plan", FIVE, "--out", tmp_path / "out")
    assert (run.returncode, run.stderr.splitlines()[-1], list(tmp_path.iterdir())) == (130, "Interrupted.", [])


def test_a_signal_while_saving_loses_no_result(tmp_path):
    (plan := tmp_path / "plan.csv").write_text("line,frequency\nl3,2\nl1s,2\nl2s,2\n")
    arguments = "timetable", FIVE, "--plan", plan, "--until", "timetable", "--out", tmp_path / "out"
    assert signalled("SIGTERM", "moves.json", *arguments).returncode == 0
    assert cli("check", FIVE, tmp_path / "out") == 0
