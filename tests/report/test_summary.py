"""The first screen, and the proofs."""

import html
import re
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp.evaluation.punctuality import simulate
from lpp_ttp.model.result_tables import UnitNeed
from lpp_ttp.report.chapters import report_page
from lpp_ttp.report.graphics.shapes import ALARM, Patch
from tests.report.test_page import minutes, shapes
from tests.support import cli, corridor


def words(result, chapter="answer", **changes):
    page = report_page(result.study, replace(result.answer, **changes), result.run)
    section = re.search(f'<section id="{chapter}">(.*?)(<figure|</section>)', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", section)).split())


def moved(run, departure_s):
    by = departure_s - run.calls[0].departure_s
    calls = (call._replace(arrival_s=call.arrival_s + by, departure_s=call.departure_s + by) for call in run.calls)
    return replace(run, calls=tuple(calls))


@pytest.fixture(scope="module")
def shuttle():
    study = corridor(
        [2, 2],
        run_s=600,
        settings={"rules.slack": "none"},
        lines=[{"id": "L", "route": "A > B", "compositions": "car", "frequencies": "1 2"}],
        demand=[("A", "B", 70)],
        compositions=[{"id": "car", "seats": 50, "units": "railcar:1"}],
        units=[{"id": "railcar", "available": 1}],
    )
    return lpp_ttp.find_timetable(study, [("L", 1, "car")], until="timetable")


def test_the_first_screen_says_what_runs_and_what_it_gives_and_costs(shuttle):
    text = words(shuttle)
    assert "1 line runs 2 trains an hour and serves 2 stations. Its timetable fits on the tracks." in text
    assert "Average journey 40.0 min" in text
    assert "Train-kilometres 4 an hour" in text
    assert "not checked whether the fleet can run" in text
    assert "on L from A, with 70 passengers for 50" in text
    assert "bound" not in text


def test_missing_units_stand_before_the_figures(shuttle):
    text = words(shuttle, tables={"fleet": [UnitNeed("railcar", 3, 1)]})
    assert text.index('It needs 3 units of "railcar", and there are 1.') < text.index("Average journey")
    assert "the fleet is too small" in text
    assert "fits" not in text


def test_a_clash_is_named_and_marked_and_the_timetable_is_never_said_to_fit(shuttle):
    out, back = shuttle.answer.timetable
    broken = replace(shuttle, answer=replace(shuttle.answer, timetable=(moved(out, 600), moved(back, 1020))))
    assert "At :17, L towards B and L towards A meet head-on between A and B" in words(broken)
    assert "run 4 min earlier or later" in words(broken)
    assert "fits" not in words(broken) + broken._repr_html_()
    picture = broken.pictures.diagram("L")
    (mark,) = (patch.box for patch in shapes(picture, Patch) if patch.fill == ALARM)
    assert (minutes(picture, mark.left), minutes(picture, mark.right)) == (17, 21)


def test_a_timetable_that_lost_a_row_still_gets_its_page(shuttle):
    out, back = shuttle.answer.timetable
    assert "does not follow its route" in words(shuttle, timetable=(replace(out, calls=out.calls[:1]), back))


def test_each_bound_stands_beside_its_own_measure_and_claims_no_more_than_is_proved(shuttle):
    figures = {"timetable_bound_hours": 40.09, "min_cycle_s": 3000, "min_cycle_bound_s": 3000, "vehicles": 2}
    text = words(shuttle, "proofs", passenger_hours=1e5, bound_hours=99_949, timetable_hours=50, figures=figures)
    assert "by average waits 100,000.0 99,949.0 0.06% all plans that have a timetable" in text
    assert "in the timetable 50.0 40.0 19.82% the timetables of this plan" in text
    assert "Trains needed 2 not proved" in text
    assert "Shortest cycle in minutes 50.0 50.0 0.00%" in text


@pytest.mark.parametrize(("cycle_s", "reserve"), [(3300, "5 min"), (3600, "none")])
def test_the_reserve_is_that_of_the_timetable_itself(shuttle, cycle_s, reserve):
    assert f"Reserve {reserve}" in words(shuttle, figures={"recovery_cycle_s": cycle_s, "min_cycle_s": 2400})


def test_a_report_says_first_when_its_study_has_changed(shuttle, tmp_path):
    shuttle.study.save(tmp_path / "study")
    shuttle.save(tmp_path / "out")
    pages = []
    for passengers in ("70", "90"):
        (tmp_path / "study/demand.csv").write_text(f"origin,destination,passengers\nA,B,{passengers}\n")
        assert cli("report", tmp_path / "study", tmp_path / "out") == 0
        pages.append((tmp_path / "out/report.html").read_text("utf-8"))
    assert "has changed" not in pages[0]
    assert pages[1].index("The study has changed since this result") < pages[1].index("This plan of")
    assert "The status is" not in pages[1]
    assert "The study has changed" in lpp_ttp.load_result(tmp_path / "study", tmp_path / "out")._repr_html_()


def test_the_first_screen_compares_with_today_but_not_today_with_itself(shuttle, tmp_path):
    shuttle.study.save(tmp_path)
    shuttle.save(tmp_path / "today", report=False)
    study = lpp_ttp.load_study(tmp_path)
    doubled = lpp_ttp.find_timetable(study, [("L", 2, "car")], until="timetable")
    assert "Against today 15.0 min quicker 18 h saved an hour 100% gain, 0% lose" in words(doubled)
    assert "Train-kilometres 8 an hour +4 against today" in words(doubled)
    assert "More often: L" in words(doubled, "against-today")
    assert "today" not in words(lpp_ttp.load_result(study, tmp_path / "today"))


def test_the_punctuality_is_that_of_a_simulation(shuttle):
    share = simulate(shuttle.study, shuttle.answer, days=100).figures["punctuality"]
    assert f"Punctuality {share:.0%} arrivals under 3 min late" in words(shuttle)
