import csv
from contextlib import suppress
from itertools import pairwise

import pytest

import lpp_ttp
from lpp_ttp.api.explaining import explain
from lpp_ttp.model import Service
from lpp_ttp.model.requirements import TimeWindow
from lpp_ttp.remedies.changes import Slack, changed_plan, changed_study
from lpp_ttp.remedies.repair import RepairSearch
from lpp_ttp.remedies.trials import StudyEditor, Trials
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import TooLargeError, has_timetable
from tests.random_studies import random_study
from tests.support import assert_referee_passes, cli


def valley(names="ABC", halts="B", frequencies="1 2 3", settings=(), **tables):
    """Single track at 5 min a section. Through a halt, a pair of trains takes over 20 min, so two fit in an hour."""
    return lpp_ttp.make_study(
        {"step_s": 60, "categories.local.dwell_s": 60, **dict(settings)},
        stations=[{"id": name, "tracks": 1 if name in halts else 2} for name in names],
        sections=[{"from": a, "to": b, "length_km": 5, "tracks": 1, "run_s": 300} for a, b in pairwise(names)],
        lines=[{"id": "L", "category": "local", "route": " > ".join(names), "frequencies": frequencies}],
        demand=[{"origin": names[0], "destination": names[-1], "passengers": 60}],
        **tables,
    )


def rows(folder):
    with (folder / "remedies.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def explained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valley")
    valley().save(folder / "study")
    (folder / "plan.csv").write_text("line,frequency\nL,3\n")
    assert cli("explain", folder / "study", "--plan", folder / "plan.csv", "--out", folder / "out") == 0
    return folder


def test_a_plan_with_no_timetable_gets_remedies_of_each_kind_that_works(explained):
    found = {row["changes"]: row for row in rows(explained / "out")}
    assert next(iter(found)) == "Build a passing loop at B"
    assert {"Build a second track between A and B (5.0 km)", "Lower L to frequency 2"} <= found.keys()
    assert {row["connects_all"] for row in found.values()} == {"yes"}
    assert {row["minimal"] for row in found.values()} == {"yes"}
    assert float(found["Lower L to frequency 2"]["passenger_hours"]) == 15 + 11
    assert "Build a passing loop at B" in (explained / "out/report.html").read_text("utf-8")


def test_each_changed_study_lies_beside_the_table_with_a_valid_result(explained):
    for row in rows(explained / "out"):
        study = explained / "out" / row["study"]
        assert cli("check", study, study / "result") == 0


def test_the_referee_accepts_a_study_with_a_new_loop(explained):
    study = explained / "out" / next(row["study"] for row in rows(explained / "out") if "half-way" in row["changes"])
    assert_referee_passes(study, study / "result")


def test_a_remedy_is_not_overwritten_by_its_own_explanation(explained, capsys):
    assert cli("explain", explained / "out/remedy-1", "--out", explained / "out") == 2
    assert "one of the remedies" in capsys.readouterr().err


def test_saving_again_removes_earlier_remedies_and_nothing_else(tmp_path):
    explain(valley(), {"L": 3}).save(tmp_path)
    (tmp_path / "remedy-99").mkdir()
    explain(valley(halts=""), {"L": 3}).save(tmp_path)
    assert rows(tmp_path) == []
    assert [path.name for path in tmp_path.glob("remedy-*")] == ["remedy-99"]


def test_a_stretch_is_not_doubled_where_a_part_of_it_is_enough(mountain):
    tracks = [str(r) for r in explain(mountain, {"R41": 2, "G2": 1}).remedies if r.kinds == ("second track",)]
    assert tracks[0] == "Build a second track between Cantarana and Borgoselva (2.3 km)"
    assert not any("Vignarolo and Borgoselva" in words for words in tracks)


def test_two_bottlenecks_need_two_loops():
    remedies = explain(valley("ABCDE", halts="BD"), {"L": 3}).remedies
    assert {len(remedy.changes) for remedy in remedies if remedy.kinds == ("loop",)} == {2}
    assert remedies[0].changes == ("lower L to frequency 2",)


def test_requirements_that_contradict_each_other_are_dropped_one_at_a_time():
    windows = [
        {"line": "L", "station": "A", "event": "departure", "direction": "out", "earliest": 0, "latest": 60},
        {"line": "L", "station": "C", "event": "arrival", "direction": "out", "earliest": 960, "latest": 1020},
    ]
    remedies = explain(valley(windows=windows), {"L": 1}).remedies
    assert {str(remedy): len(remedy.result.study.requirements.of_kind(TimeWindow)) for remedy in remedies} == {
        # From :01 to :16 is 4 min more than the least time, spread over two sections and a stop.
        "Allow 120 s of slack on each section and at each station (60 s more)": 2,
        "Drop the departure window of L at A": 1,
        "Drop the arrival window of L at C": 1,
    }


def test_a_solved_study_has_its_changes_ranked_by_the_hours_they_win():
    study = valley()
    explanation = explain(study, lpp_ttp.solve(study, until="timetable"), threads=1)
    assert explanation.passenger_hours == pytest.approx(26)
    # 60 passengers wait 10 min in place of 15.
    won = {str(remedy): remedy.hours_won for remedy in explanation.remedies}
    assert won["Build a passing loop at B"] == pytest.approx(5)
    assert list(won.values()) == sorted(won.values(), reverse=True)
    first = explanation.table("remedies").iloc[0]
    assert (first.won_at_least, first.won_at_most) == pytest.approx((5, 5), abs=0.03)
    assert all(lpp_ttp.check(remedy.result.study, remedy.result) == [] for remedy in explanation.remedies)


def test_a_second_track_is_proposed_where_only_the_limit_on_trains_binds():
    explanation = explain(valley(halts="", settings={"line_planning.max_trains_single": 2}), threads=1)
    assert [(str(remedy), round(remedy.hours_won, 6)) for remedy in explanation.remedies] == [
        ("Build a second track between A and C (10.0 km)", 20)
    ]


def test_a_study_with_no_plan_gets_the_changes_that_give_it_one():
    explanation = explain(valley(frequencies="3"), threads=1)
    assert explanation.status == "infeasible"
    assert {str(r): r.result.passenger_hours for r in explanation.remedies}["Build a passing loop at B"] == 21


@pytest.mark.parametrize("plan", [{"L": 3}, None])
def test_no_time_gives_no_claim(plan):
    explanation = explain(valley(), plan, time_limit=0)
    assert (explanation.status, explanation.remedies) == ("unknown", ())
    assert plan or "Not every solve finished" in explanation.answer.notes[-1]


def test_remedies_work_and_are_minimal_by_brute_force():
    refuted = 0
    for seed in range(20):
        study = random_study(seed, stations=3, lines=2, periods=(12,), slack=(0, 1), requirements=seed % 2)
        plan = tuple(Service(line.id, max(line.frequencies)) for line in study.lines.values())
        for changes, timetable, minimal in RepairSearch(Trials(StudyEditor(study, "sat", 0), plan, Deadline())).run():
            assert not timetable_faults(changed_study(study, changes), changed_plan(plan, changes), timetable)
            assert minimal
            smaller = [[other for other in changes if other != change] for change in changes]
            if changes == (Slack(120),):
                smaller.append([Slack(60)])
            for fewer in smaller:
                if (len(fewer) == 1 and fewer[0].kind != "slack") or fewer == [Slack(60)]:  # others take too long
                    with suppress(TooLargeError):
                        assert not has_timetable(changed_study(study, fewer), changed_plan(plan, fewer), 500)
                        refuted += 1
    assert refuted >= 10


def test_a_notebook_shows_the_remedies():
    explanation = explain(valley(), {"L": 3})
    assert explanation.remedies
    assert all(str(remedy) in explanation._repr_html_() for remedy in explanation.remedies)
