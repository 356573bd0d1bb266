"""The pictures of what runs."""

from itertools import combinations

import pytest

import lpp_ttp
from lpp_ttp.model import Answer
from lpp_ttp.model.question_tables import FrontierRow, LineChangeRow, ProjectRow
from lpp_ttp.report.charts.connections import change_table
from lpp_ttp.report.charts.questions import BUILT, frontier_chart, investment_chart, line_change_chart
from lpp_ttp.report.charts.stations import departures
from lpp_ttp.report.graphics.drawing import minute
from lpp_ttp.report.graphics.shapes import Dot, Numerals, Stroke, Text
from lpp_ttp.report.scene import Scene
from tests.report.test_page import shapes
from tests.support import corridor


@pytest.fixture(scope="module")
def feeder():
    """S runs A :05 to C :10 and back from :40, calling at B. X runs C :14 to E :18 and back from :30, passing D."""
    starts = ("S", "out", "A", 5), ("S", "back", "C", 40), ("X", "out", "C", 14), ("X", "back", "E", 30)
    windows = [
        {"line": x, "direction": way, "station": s, "event": "departure", "earliest": 60 * at, "latest": 60 * at}
        for x, way, s, at in starts
    ]
    study = corridor(
        [2, 1, 2, 1, 2],
        settings={"rules.slack": "none"},
        lines=[{"id": "S", "route": "A > B > C"}, {"id": "X", "route": "C > (D) > E"}],
        demand=[("A", "E", 30), ("B", "C", 5)],
        windows=windows,
    )
    return lpp_ttp.find_timetable(study, {"S": 1, "X": 1}, until="timetable")


def test_the_network_graph_has_each_minute_at_its_hub_with_departures_further_out(feeder):
    texts = shapes(feeder.pictures.network_graph(), Text)
    hubs = {text.words: complex(*text.at) for text in texts if text.words in "ABCDE"}
    found = {hub: [] for hub in hubs}
    for text in (text for text in texts if text.words.isdigit()):
        found[min(hubs, key=lambda hub: abs(hubs[hub] - complex(*text.at)))].append((text.words, text.bold))
    assert {hub: sorted(own) for hub, own in found.items()} == {
        "A": [("05", True), ("45", False)],
        "C": [("10", False), ("14", True), ("34", False), ("40", True)],
        "E": [("18", False), ("30", True)],
    }


def test_the_clock_points_to_each_minute_and_the_table_gives_the_changes(feeder):
    picture = feeder.pictures.connections("C")
    ((x, y),) = (dot.at for dot in shapes(picture, Dot))
    arrows = {stroke.tip.partition(",")[0]: stroke.parts[0][0] for stroke in shapes(picture, Stroke) if stroke.tip}
    across, down = arrows["S out"]
    assert (across - x) / (y - down) == pytest.approx(3**0.5)  # ten past
    table = change_table(Scene(feeder.study, feeder.answer), "C")
    assert '<td class="n">4</td>' in table
    assert '<td class="n">6</td>' in table


def test_the_diagram_has_minutes_and_the_stop_chart_counts_stops(feeder):
    minutes = {words for numerals in shapes(feeder.pictures.diagram("S"), Numerals) for _, words in numerals.items}
    assert minutes == {"05", "08", "10", "40", "43", "45"}
    counts = [text.words for text in shapes(feeder.pictures.stops("A", "E"), Text)][-10:-1:2]
    assert counts == ["1 an hour", "1 an hour", "2 an hour", "none", "1 an hour"]


def test_the_load_map_carries_passengers_past_a_station_without_a_stop(feeder):
    tips = {stroke.tip for stroke in shapes(feeder.pictures.load_map(), Stroke) if stroke.tip}
    assert tips == {
        f"{way}\n{count} passengers" for way, count in (("A → B", 30), ("B → C", 35), ("C → D", 30), ("D → E", 30))
    }


def test_a_board_names_every_stop():
    study = corridor([2] * 8, lines=[{"id": "L", "route": " > ".join("ABCDEFGHGFE"), "one_way": "yes"}])
    result = lpp_ttp.find_timetable(study, {"L": 1}, until="timetable")
    assert departures(Scene(study, result.answer), "A")[0].via == "B, C, D, E, F, G, H, G, F"


def test_lines_on_one_section_never_share_a_colour_however_many_they_are():
    study = corridor([2, 2], lines=[{"id": f"L{number}", "route": "A > B"} for number in range(40)])
    styles = Scene(study, Answer("unknown")).styles_of(study.lines)
    assert all(one.colour != other.colour for one, other in combinations(styles.values(), 2))


def test_a_frontier_has_a_dot_for_each_plan():
    rows = [
        FrontierRow(n, km, km, 0, 1, hours, 80, "optimal", *[None] * 3, "", "")
        for n, km, hours in ((1, 10, 99), (2, 30, 90))
    ]
    first, second = (dot.at for dot in shapes(frontier_chart(rows, "train_km"), Dot))
    assert first[0] < second[0]
    assert first[1] < second[1]
    assert "No plan" in frontier_chart([], "cost").svg


def test_only_the_projects_to_build_are_named_on_the_map():
    rows = [
        ProjectRow("double", "second track", "A", "C", 12, True, "", ""),
        ProjectRow("siding", "loop", "D", "", 3, False, "", ""),
    ]
    picture = investment_chart(corridor([1] * 4), rows)
    assert sum(stroke.colour == BUILT and bool(stroke.tip) for stroke in shapes(picture, Stroke)) == 2
    assert [text.words for text in shapes(picture, Text) if "(" in text.words] == ["double (12)"]


def test_lines_that_change_come_first():
    rows = [LineChangeRow("same", 1, 1, "", ""), LineChangeRow("more", 1, 2, "short", "long")]
    texts = [text.words for text in shapes(line_change_chart(rows, "Lines"), Text)]
    assert texts[1:5] == ["more", "1 → 2, short → long", "same", "1, as before"]


def test_long_ids_get_short_labels_that_differ():
    ids = "S1", "IC 5 Basel to Chur", "IC 5 Chur to Basel", "Montauk Branch"
    study = corridor([2, 2], lines=[{"id": line, "route": "A > B"} for line in ids])
    assert [*Scene(study, Answer("unknown")).labels.values()] == ["S1", "IC 5·1", "IC 5·2", "Mon·1"]


def test_a_period_of_several_hours_gives_the_hour_too():
    assert [minute(4030, period_s) for period_s in (1800, 3600, 7200)] == [":07", ":07", "1:07"]
