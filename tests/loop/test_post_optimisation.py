"""The stages after the loop: one timetable, with the preferred aim unharmed."""

import json

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.post_optimisation import post_optimise
from lpp_ttp.runtime.deadline import Deadline
from tests.random_studies import random_study
from tests.support import ROOT, assert_referee_passes, cli, corridor


@pytest.mark.parametrize("prefer", ["passengers", "vehicles", "stability"])
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), sharing=st.sampled_from(["none", "full"]))
def test_the_figures_belong_to_the_one_timetable(prefer, seed, sharing):
    study = random_study(seed, periods=(24, 36), requirements=seed % 2)
    result = lpp_ttp.solve(study, prefer=prefer, sharing=sharing, threads=1)
    assume(result.answer.timetable)
    assert lpp_ttp.check(study, result) == []
    summary = result.summary
    assert next(iter(summary["aims"])) == prefer
    for aim in summary["aims"].values():
        assert aim["achieved"] == pytest.approx(summary[aim["measure"]])
        best_first = [aim["bound"], aim["alone"], aim["achieved"]]
        assert best_first == pytest.approx(sorted(best_first, reverse=aim["aim"] == "stability"))
    assert summary["min_cycle_bound_s"] <= summary["min_cycle_s"] <= study.settings.period_s


def crossing_line(**tables):
    """Two quick trips and two turnarounds just fit one train, which must then turn with no time to spare."""
    lines = [{"id": "X", "route": "A > B", "compositions": "car"}, {"id": "Y", "route": "B > C", "compositions": "car"}]
    return corridor(
        [2, 4, 2],
        run_s=1500,
        lines=lines,
        demand=[("A", "C", 100), ("C", "A", 100)],
        compositions=[{"id": "car", "seats": 200, "units": "railcar:1"}],
        **tables,
    )


def test_the_preference_decides_and_its_price_is_shown():
    quick, thrifty = (lpp_ttp.solve(crossing_line(), prefer=aim, sharing="none") for aim in ("passengers", "vehicles"))
    assert quick.timetable_hours == pytest.approx(200 * (30 + 25 + 2 + 25) / 60)
    assert thrifty.timetable_hours > quick.timetable_hours
    assert (thrifty.summary["vehicles"], quick.summary["aims"]["vehicles"]["alone"]) == (2, 2)
    assert quick.summary["vehicles"] > 2


@pytest.mark.parametrize("prefer", ["passengers", "vehicles", "stability"])
def test_every_aim_keeps_within_the_fleet(prefer):
    study = crossing_line(units=[{"id": "railcar", "available": 2}])
    result = lpp_ttp.solve(study, sharing="none", prefer=prefer)
    assert (result.status, result.summary["vehicles"], result.summary["units_short"]) == ("optimal", 2, {})
    assert result.timetable_hours > 200 * (30 + 25 + 2 + 25) / 60


def test_the_loop_alone_says_that_the_fleet_is_unchecked():
    result = lpp_ttp.solve(crossing_line(units=[{"id": "railcar", "available": 2}]), until="timetable")
    assert any("fleet is unchecked" in note for note in result.answer.notes)


def test_stages_without_time_leave_the_earlier_results_whole(five_stations):
    first = lpp_ttp.solve(five_stations, until="timetable").answer
    last = post_optimise(five_stations, first, LoopOptions(), Deadline(0))
    assert (last.status, last.timetable, last.compressed) == ("optimal", first.timetable, None)
    assert last.circulation
    assert "No time was left for the shortest cycle." in last.notes


def test_solve_delivers_plan_timetable_cycle_and_circulation(tmp_path):
    assert cli("solve", ROOT / "data/five-stations", "--out", tmp_path, "--prefer", "vehicles") == 0
    cycle = json.loads((tmp_path / "summary.json").read_text("utf-8"))["min_cycle_s"]
    assert (tmp_path / "circulation.csv").exists()
    assert_referee_passes(ROOT / "data/five-stations", tmp_path)
    assert_referee_passes(
        ROOT / "data/five-stations", tmp_path / "compressed", "--no-demand", "--set", f"period_s={cycle}"
    )


def test_a_result_with_its_circulation_can_be_given_to_the_other_commands(tmp_path):
    study = crossing_line()
    solved = lpp_ttp.solve(study)
    solved.save(tmp_path, report=False)
    for source in (solved, tmp_path, solved.timetable):
        assert lpp_ttp.analyse_stability(study, solved, timetable=source).answer.timetable == solved.answer.timetable
        assert lpp_ttp.circulate(study, solved, timetable=source).summary["vehicles"] == solved.summary["vehicles"]
