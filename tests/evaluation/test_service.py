"""What do I get, and what changes?"""

import json
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp import compare
from lpp_ttp.api.given_timetable import given_result
from lpp_ttp.evaluation.assignment import plan_journeys
from lpp_ttp.evaluation.service import with_service
from lpp_ttp.verify.passengers import passenger_hours, timetable_hours
from tests.random_studies import random_study
from tests.support import cli, corridor, hand_timetable

QUICK = {"until": "timetable", "threads": 1}
LINES = [{"id": "slow", "route": "A > B > C", "cost": 7}, {"id": "fast", "route": "A > (B) > C", "frequencies": "1 2"}]
DEMAND = [("A", "C", 60), ("A", "B", 6), ("B", "C", 12)]


def line(**changes):
    return corridor([2, 2, 2], section_tracks=2, lines=LINES, **{"demand": DEMAND} | changes)


def timed(study, **frequencies):
    return lpp_ttp.find_timetable(study.with_settings({"rules.slack": "none"}), frequencies, **QUICK)


def test_journeys_add_up_to_the_verifiers_hours():
    compared = 0
    for seed in range(40):
        study = random_study(seed, fleet=False)
        study = study.with_rows(stations=[row | {"transfer_s": 60 * (seed % 4)} for row in study.rows("stations")])
        answer = lpp_ttp.find_timetable(
            study, {x.id: x.frequencies[0] for x in [*study.lines.values()][:3]}, **QUICK
        ).answer
        if answer.timetable_hours:
            compared += 1
            journeys, planned = (
                with_service(study, answer).tables["journeys"],
                plan_journeys(study, answer.plan, study.demand),
            )
            hours = [sum(row.passengers * row.travel_s for row in rows) / 3600 for rows in (journeys, planned)]
            truth = timetable_hours(study, answer.plan, answer.timetable), passenger_hours(study, answer.plan)
            assert hours == pytest.approx(truth, rel=1e-4)
    assert compared >= 8


def test_loads_are_by_train_and_section_and_name_the_overloaded():
    lines = [LINES[1] | {"compositions": "small"}]
    study = corridor([2, 2, 2], lines=lines, demand=DEMAND[:1], compositions=[{"id": "small", "seats": 25}])
    result = timed(study, fast=2)
    loads = result.table("loads").query("passengers > 0")
    assert loads[["run", "from", "to", "passengers", "overloaded"]].to_numpy().tolist() == [
        [run, *section, 30, True] for run in (0, 1) for section in ("AB", "BC")
    ]
    assert result.summary["overloaded_trains"] == ["fast out, run 0", "fast out, run 1"]
    assert result.summary["train_km"] == 16
    assert result.table("journeys").to_numpy().tolist() == [["A", "C", 60, 900 + 240, 0]]


def test_a_comparison_names_who_gains_and_who_is_cut_off(tmp_path):
    found = compare(timed(line(), slow=1), timed(line(), fast=2))
    journeys = found.table("journeys").set_index(["origin", "destination"])
    assert journeys.loc["A", "C"][["travel_before_s", "travel_after_s", "hours_saved"]].tolist() == [2100, 1140, 16]
    assert journeys["travel_after_s"].isna().sum() == 2
    assert found.table("lines").set_index("line")["change"].to_dict() == {"slow": "dropped", "fast": "new"}
    stations = found.table("stations").set_index("station")
    assert stations.loc["A", ["departures_before", "departures_after", "saved_s"]].tolist() == [1, 2, 960]
    assert stations.loc["B", "departures_after"] == 0
    assert "18 passengers can no longer travel" in str(found)
    found.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [summary[key] for key in ("hours_saved", "passengers_faster", "train_km_after")] == [16, 60, 16]
    assert "16.00 h, 16.0 min each" in (tmp_path / "report.html").read_text("utf-8")
    assert "<svg" in found._repr_html_()


def test_two_studies_are_compared_over_the_mean_demand_and_one_period():
    before = timed(line(settings={"period_s": 1800}, demand=[("A", "C", 10)]), slow=1)
    after = timed(line(run_s=180, demand=[("A", "C", 40)]), slow=2)
    found = compare(before, after)
    assert found.table("lines")["change"].tolist() == ["same"]
    assert (found.summary["passengers_slower"], found.summary["hours_saved"]) == (30, -1)
    assert found.summary["train_km_before"] == found.summary["train_km_after"]
    assert compare(after, before).summary["hours_saved"] == 0.5


def test_by_the_clock_it_does_not_matter_how_trains_are_grouped_into_lines():
    study = corridor([2, 2], section_tracks=2, lines=[{"id": x, "route": "A > B", "one_way": True} for x in "LM"])

    def result(second, leaves, arrives):
        return given_result(study, hand_timetable({"L out": {"A": 0, "B": 120}, second: {"A": leaves, "B": arrives}}))

    one_line, two_lines = result("L out 1", 1800, 1920), result("M out", 1800, 1920)
    assert compare(two_lines, one_line).summary["hours_saved"] == 0.25
    assert compare(replace(two_lines, run={"command": "import"}), one_line).summary["hours_saved"] == 0
    uneven, overtaken = result("M out", 900, 1020), result("M out", 3500, 3900)
    journey = compare(uneven, overtaken, by_clock=True).table("journeys").iloc[0]
    assert (journey.travel_before_s, journey.travel_after_s) == (450 / 4 + 1350 * 3 / 4 + 120, 1800 + 120)


def test_a_plan_is_compared_with_a_plan():
    plan = lpp_ttp.plan_lines(line(), threads=1)
    found = compare(timed(line(), slow=1), plan)
    assert (found.summary["basis"], found.summary["hours_after"]) == ("plan", pytest.approx(plan.passenger_hours))


def test_the_command_compares_with_today(tmp_path, capsys):
    result = timed(line(), slow=1, fast=1)
    result.study.save(tmp_path / "study")
    result.save(tmp_path / "new", report=False)
    assert cli("compare", tmp_path / "study", "today", tmp_path / "new") == 2
    assert "no timetable of today" in capsys.readouterr().err
    timed(line(), slow=1).save(tmp_path / "study/today", report=False)
    assert cli("compare", tmp_path / "study", "today", tmp_path / "new") == 0
    assert "New: fast." in capsys.readouterr().out
    assert cli("compare", tmp_path / "study", "today", tmp_path / "new", "--out", tmp_path / "new") == 2
    assert lpp_ttp.check(result.study, tmp_path / "new") == []
