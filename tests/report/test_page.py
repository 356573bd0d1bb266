import json
import math
import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

import lpp_ttp
from lpp_ttp.api.stability import analyse_stability
from lpp_ttp.model import Answer
from lpp_ttp.model.result_tables import AimRow, BufferRow
from lpp_ttp.report import chapters
from lpp_ttp.report.charts.stations import departures
from lpp_ttp.report.graphics.drawing import TimeAxis
from lpp_ttp.report.graphics.shapes import HIGHLIGHT, Box, Dot, Patch, Stroke, Text
from lpp_ttp.report.scene import Scene
from tests.random_studies import random_study
from tests.support import cli, shared


@pytest.fixture(scope="module")
def shuttle():
    """A train leaves A at :50 and reaches B at :10, where it has no siding and waits until :30."""
    windows = [
        {"line": "L", "station": station, "event": "departure", "earliest": time, "latest": time}
        for station, time in (("A", 3000), ("B", 1800))
    ]
    study = lpp_ttp.make_study(
        {"rules.slack": "none"},
        stations=[{"id": "A", "tracks": 1}, {"id": "B", "tracks": 1, "sidings": "no", "name": "Berg"}],
        sections=[{"from": "A", "to": "B", "length_km": 9, "tracks": 1, "run_s": 1000}],
        lines=[{"id": "L", "category": "x", "route": "A > B", "frequencies": 1, "compositions": "car"}],
        compositions=[{"id": "car", "seats": 50}],
        demand=[{"origin": "A", "destination": "B", "passengers": 40}],
        running_times=[{"from": "A", "to": "B", "run_s": 1200}],
        windows=windows,
    )
    return lpp_ttp.find_timetable(study, [("L", 1, "car")], until="timetable")


def shapes(picture, kind):
    return [shape for layer in picture.layers for shape in layer.shapes if isinstance(shape, kind)]


def minutes(picture, x):
    marks = {text.words: text.at[0] for text in shapes(picture, Text)}
    return round(60 * (x - marks[":00"]) / (marks[":60"] - marks[":00"]))


def test_a_train_that_passes_the_end_of_the_period_goes_on_at_its_start(shuttle):
    picture = shuttle.pictures.diagram("L")
    (train,) = (stroke for stroke in shapes(picture, Stroke) if stroke.tip.startswith("L out"))
    rows = {text.words: text.at[1] for text in shapes(picture, Text)}
    half_way = (rows["A"] + rows["Berg"]) / 2
    assert [[(minutes(picture, x), y) for x, y in part] for part in train.parts] == [
        [(50, rows["A"]), (60, half_way)],
        [(0, half_way), (10, rows["Berg"])],
    ]


def test_a_stretch_of_time_is_cut_at_every_end_of_the_period():
    assert TimeAxis(Box(0, 0, 100, 1), 100).spans(-30, 120) == [(70, 100), (0, 100), (0, 20)]


def test_a_train_without_a_siding_holds_its_track_until_it_leaves(shuttle):
    picture = shuttle.pictures.tracks("B")
    (held,) = (patch.box for patch in shapes(picture, Patch) if patch.tip.startswith("L out"))
    assert (minutes(picture, held.left), minutes(picture, held.right)) == (10, 30)


def test_departures_and_loads_are_those_of_the_result(shuttle):
    assert departures(Scene(shuttle.study, shuttle.answer), "A") == [(50, "L", "Berg", "", "1")]
    tips = [patch.tip for patch in shapes(shuttle.pictures.loads(), Patch)]
    assert tips == ["L: A → Berg\n40 of 50 seats", "L: Berg → A\n0 of 50 seats"]


def test_a_load_without_a_limit_on_seats_is_given_alone(five_stations):
    tips = [patch.tip for patch in shapes(lpp_ttp.plan_lines(five_stations).pictures.loads(), Patch)]
    assert tips
    assert all(tip.endswith(" on board") for tip in tips)


def test_the_critical_circuit_covers_one_cycle_also_after_reloading(five_stations, tmp_path):
    result = analyse_stability(five_stations, {"l3": 2})
    result.save(tmp_path)
    (picture,) = result.pictures.critical_circuit()
    assert picture.svg in (tmp_path / "report.html").read_text("utf-8")
    assert lpp_ttp.load_result(five_stations, tmp_path).pictures.critical_circuit()[0].svg == picture.svg
    plot, _, strokes = next(x for x in picture.layers if x.shapes and getattr(x.shapes[0], "colour", "") == HIGHLIGHT)
    marked = [part for stroke in strokes for part in stroke.parts]
    assert sum(part[-1][0] - part[0][0] for part in marked) == pytest.approx(plot.right - plot.left)


def test_pictures_save_as_svg_and_png_and_show_in_a_notebook(shuttle, tmp_path):
    picture = shuttle.pictures.diagram("B", "A")
    picture.save(tmp_path / "d.svg")
    picture.save(tmp_path / "d.png", scale=1)
    assert "Berg" in "".join(ElementTree.parse(tmp_path / "d.svg").getroot().itertext())
    pixels = imread(tmp_path / "d.png")
    assert pixels.shape[1] == picture.width
    train = next(stroke for stroke in shapes(picture, Stroke) if stroke.tip.startswith("L back"))
    (x0, y0), (x1, y1) = train.parts[0]
    red, _, blue, _ = pixels[int(y0 * 0.9 + y1 * 0.1), int(x0 * 0.9 + x1 * 0.1)]
    assert blue - red > 0.3
    assert picture._repr_svg_() == picture.svg
    assert "fits on the tracks" in shuttle._repr_html_()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda pictures: pictures.diagram("LL"), 'closest match: "L"'),
        (lambda pictures: pictures.diagram(), "no way to draw"),
        (lambda pictures: pictures.tracks("Z"), "not listed in stations.csv"),
        (lambda pictures: pictures.conflict(1), "no conflict 1"),
        (lambda pictures: pictures.progress(), "no iterations"),
        (lambda pictures: pictures.map().save("map.jpg"), ".svg, .png"),
    ],
)
def test_a_picture_that_cannot_be_drawn_is_refused(shuttle, ask, message):
    with pytest.raises(lpp_ttp.InputError, match=message):
        ask(shuttle.pictures)


def test_the_command_rebuilds_the_same_page_by_the_settings_of_the_result(five_stations, tmp_path):
    five_stations.save(tmp_path / "study")
    assert (
        cli("solve", tmp_path / "study", "--out", tmp_path / "out", "--set", "period_s=7200", "--until", "timetable")
        == 0
    )
    page = (tmp_path / "out/report.html").read_text("utf-8")
    (tmp_path / "out/report.html").unlink()
    assert cli("report", tmp_path / "study", tmp_path / "out") == 0
    rebuilt = (tmp_path / "out/report.html").read_text("utf-8")
    assert "period_s was 7200 and is now 1200" in rebuilt
    assert re.sub('<div class="caution">.*?</div>', "", rebuilt, count=1) == page


def test_a_result_that_breaks_the_rules_is_reported_as_such(shuttle, tmp_path):
    shuttle.study.save(tmp_path / "study")
    shuttle.save(tmp_path / "out", report=False)
    assert not (tmp_path / "out/report.html").exists()
    timetable = tmp_path / "out/timetable.csv"
    timetable.write_text(re.sub(r"(L,out,0,B),\d+,\d+,yes,1", r"\1,5,5,yes,7", timetable.read_text()))
    assert cli("report", tmp_path / "study", tmp_path / "out") == 0
    assert "Do not rely on this result" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_failing_picture_does_not_cost_the_result(shuttle, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(chapters, "page", None)
    shuttle.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == shuttle.status
    assert "without report.html" in caplog.text


def test_further_tables_are_shown(shuttle):
    tables = {"aims": [AimRow("passengers", "hours", 12.3456, None, None)], "buffers": [BufferRow("<7>", 60)]}
    page = chapters.report_page(shuttle.study, replace(shuttle.answer, tables=tables), {})
    assert all(words in page for words in (">12.35<", "Buffers", "Buffer (s)", "&lt;7&gt;"))


@pytest.mark.parametrize("seed", range(25))
def test_any_result_can_be_drawn(seed):
    study = random_study(seed, stations=2 + seed % 6, requirements=True)
    plan = {line.id: line.frequencies[0] for line in list(study.lines.values())[: 1 + seed % 3]}
    result = lpp_ttp.find_timetable(study, plan, until="timetable")
    page = chapters.report_page(study, result.answer, result.run)
    assert ('id="diagrams"' in page) == (result.status != "infeasible") != ('id="conflicts"' in page)
    assert not re.search(r'[" M](nan|inf)\b[" ]', page)


def test_without_coordinates_stations_are_spread_evenly(mountain):
    study = mountain.with_rows(stations=[row | {"lat": "", "lon": ""} for row in mountain.rows("stations")])
    places = Scene(study, Answer("unknown")).places
    lengths = [math.dist(places[start], places[end]) for start, end in study.sections]
    assert max(lengths) < 2 * min(lengths)
    assert min(math.dist(*pair) for pair in combinations(places.values(), 2)) > min(lengths) / 2


def test_the_large_study_is_light_enough_to_mail_and_names_every_terminus(rhb, tmp_path):
    result = lpp_ttp.load_result(rhb, shared("studies/rhb-result"))
    result.save(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 5_000_000
    picture = result.pictures.map()
    termini = {rhb.stations[rhb.lines[s.line].route[end].station].label for s in result.answer.plan for end in (0, -1)}
    assert termini <= {text.words for text in shapes(picture, Text)}
    assert len(shapes(picture, Dot)) == len(rhb.stations)
