"""The stability command and its function, as a planner uses them."""

import json

import pytest

import lpp_ttp
from lpp_ttp.api.stability import analyse_stability
from tests.support import cli


def line(period_s=1800, **tables):
    """Two single-track sections of five minutes, with a loop between them."""
    settings = {"period_s": period_s, "step_s": 60, "rules.headway_s": 60, "rules.crossing_s": 0}
    return lpp_ttp.make_study(
        settings | {"rules.slack": "none", "categories.r.dwell_s": 0},
        stations=[{"id": s, "tracks": 2} for s in "ABC"],
        sections=[{"from": a, "to": b, "length_km": 5, "tracks": 1, "run_s": 300} for a, b in ("AB", "BC")],
        lines=[{"id": "S", "category": "r", "route": "A > B > C", "frequencies": "1"}],
        demand=[{"origin": "A", "destination": "C", "passengers": 1}],
        **tables,
    )


def run(study, folder, *options, plan="S,1"):
    study.save(folder / "study")
    (folder / "plan.csv").write_text(f"line,frequency\n{plan}\n")
    status = cli("stability", folder / "study", "--plan", folder / "plan.csv", "--out", folder / "out", *options)
    summary = folder / "out/summary.json"
    return status, json.loads(summary.read_text()) if summary.exists() else None


def test_a_result_has_both_timetables_and_its_tables(tmp_path):
    status, summary = run(line(), tmp_path, "--delay", "S", "out", "0", "A", "900")
    assert (status, summary["status"], summary["min_cycle_s"], summary["min_cycle_bound_s"]) == (0, "optimal", 600, 600)
    assert summary["delayed_trains"] >= 2
    assert cli("check", tmp_path / "study", tmp_path / "out") == 0
    tables = {path.stem: path.read_text().splitlines() for path in (tmp_path / "out").glob("*.csv")}
    assert tables["corridor_cycles"] == ["corridor,min_cycle_s,min_cycle_bound_s", "A - C,600,600"]
    assert tables["critical_circuit"][0] == "step,line,direction,run,station,event,kind,seconds,place"


def test_a_plan_that_needs_a_longer_period(tmp_path):
    status, summary = run(line(480), tmp_path)
    assert (status, summary["fits"], summary["min_cycle_s"], summary["min_cycle_bound_s"]) == (3, "longer", 600, 600)
    assert {"compressed", "conflicts.csv"} <= {path.name for path in (tmp_path / "out").iterdir()}
    assert not (tmp_path / "out/timetable.csv").exists()


def test_a_plan_that_fits_only_a_shorter_period():
    """Its trains meet in the loop and turn in exactly five minutes, so a round trip of 30 minutes is whole cycles."""
    result = analyse_stability(line(960), {"S": 1}, max_turnaround_s=300)
    assert (result.status, result.summary["fits"], result.summary["min_cycle_s"]) == ("infeasible", "shorter", 900)
    assert "fits a cycle of 900 s, but not the study's 960 s" in result.reasons[0]


def test_no_period_up_to_the_longest_tried(tmp_path):
    status, summary = run(line(480), tmp_path, "--max-cycle", "540")
    assert (status, summary["min_cycle_s"], summary["min_cycle_bound_s"]) == (3, None, 600)


def test_out_of_time_is_unknown(tmp_path):
    status, summary = run(line(), tmp_path, "--time-limit", "0")
    assert (status, summary["status"], summary["min_cycle_s"]) == (4, "unknown", None)
    assert 0 < summary["min_cycle_bound_s"] <= 600


def test_variants_show_what_each_choice_costs():
    connection = {"station": "C", "from_line": "S", "to_line": "S", "from_direction": "out", "to_direction": "back"}
    study = line(connections=[connection | {"min_s": 120, "max_s": 120}])
    rows = analyse_stability(study, {"S": 1}, compare=True).answer.tables["variants"]
    cycles = {(row.routing, row.connections, row.turnarounds): row.min_cycle_s for row in rows}
    assert cycles["flexible", True, "study"] == cycles["fixed", True, "study"] == 720
    assert cycles["flexible", False, "study"] == 600
    assert cycles["flexible", True, "platform"] is None  # the train cannot turn in time, and so blocks its own track
    without = analyse_stability(study, {"S": 1}, connections=False)
    assert without.summary["min_cycle_s"] == 600
    assert "The study's connections were left out." in without.answer.notes


TIMETABLE = """line,direction,run,station,arrival_s,departure_s,stop,station_track,section_track
S,out,0,A,0,0,yes,1,1
S,out,0,B,300,300,yes,1,1
S,out,0,C,600,600,yes,1,
S,back,0,C,900,900,yes,2,1
S,back,0,B,1200,1200,yes,2,1
S,back,0,A,1500,1500,yes,2,
"""


def test_a_given_timetable_keeps_its_orders(tmp_path):
    """Its trains do not meet in the loop, so they take turns on the whole line."""
    (tmp_path / "given.csv").write_text(TIMETABLE)
    status, summary = run(line(), tmp_path, "--timetable", tmp_path / "given.csv")
    assert (status, summary["status"], summary["min_cycle_bound_s"]) == (0, "feasible", None)
    assert summary["min_cycle_s"] == summary["critical_circuit_s"] == summary["recovery_cycle_s"] == 1200
    assert (tmp_path / "out/timetable.csv").read_text(encoding="utf-8-sig").count("900,900") == 1
    again = analyse_stability(line(), {"S": 1}, timetable=tmp_path / "out")
    assert again.summary["min_cycle_s"] == 1200


def test_a_timetable_that_breaks_a_rule_is_bad_input(tmp_path, capsys):
    (tmp_path / "given.csv").write_text(TIMETABLE.replace("1500,1500", "1440,1440"))
    assert run(line(), tmp_path, "--timetable", tmp_path / "given.csv") == (2, None)
    assert "given.csv: S back, run 0: takes 240 s from B to A" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        ("T,1", "", '"T"'),
        ("S,7", "", "frequency"),
        ("S,1", "--method guess", "not a choice"),
        ("S,1", "--max-turnaround 60", "at least 300 s"),
        ("S,1", "--max-cycle -5", "out of range"),
        ("S,1", "--delay T out 0 A 60", "not in the plan"),
        ("S,1", "--delay S up 0 A 60", "out, back"),
        ("S,1", "--delay S out 1 A 60", "has no run 1"),
        ("S,1", "--delay S out 0 D 60", "A, B, C"),
        ("S,1", "--delay S out 0 A soon", "is not a delay"),
        ("S,1", "--delay S out 0 A nan", "out of range"),
    ],
)
def test_bad_input(plan, options, message, tmp_path, capsys):
    assert run(line(), tmp_path, *options.split(), plan=plan) == (2, None)
    assert message in capsys.readouterr().err
