import logging

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.api.levels import aggregate_study, transfer_timetable
from lpp_ttp.routes.survey import course_of
from tests.random_layouts import random_layout
from tests.support import cli, corridor


def with_graphs(study, graphs, **resources):
    """A graph is rows of (from, to, seconds, resources, station, track), by line and direction."""
    columns = "from", "to", "run_s", "resources", "station", "track"
    moves = [
        {"line": line, "direction": direction, "move": number, **dict(zip(columns, row, strict=False))}
        for (line, direction), rows in graphs.items()
        for number, row in enumerate(rows)
    ]
    names = sorted({name for move in moves for name in move["resources"].split()})
    return study.with_rows(moves=moves, resources=[{"id": name, **resources} for name in names])


def loop(platforms, numbered=True, run_s=20, stay_s=0):
    """The ways through station B."""
    return [
        row
        for n in platforms
        for row in (
            ("", f"in{n}", run_s, f"W P{n}"),
            (f"in{n}", f"out{n}", stay_s, f"P{n}", "B", n if numbered else ""),
            (f"out{n}", "", 20, f"P{n} E"),
        )
    ]


def tracks_at_b(study, line="L"):
    return [course_of(study, line, direction).points[1].tracks for direction in study.lines[line].directions]


def test_times_come_from_the_graph_only_where_they_exceed_the_tables():
    study = corridor([2, 2, 2], settings={"step_s": 10, "categories.train.stop_s": 10})
    fine = with_graphs(
        study, {("L", "out"): loop([1, 2], run_s=151, stay_s=95), ("L", "back"): loop([1, 2], stay_s=75)}
    )
    coarse = aggregate_study(fine)
    assert not coarse.layout
    assert [stage.min_s for stage in course_of(coarse, "L", "out").stages] == [0, 160, 80, 130, 0]
    assert [stage.min_s for stage in course_of(coarse, "L", "back").stages] == [0, 130, 80, 130, 0]
    assert coarse.settings == fine.settings


def test_tracks_that_a_graph_avoids_stay_closed_or_are_named_in_a_warning(caplog):
    lines = [{"id": "L", "route": "A > B > C"}, {"id": "M", "route": "A > B > C", "one_way": True}]
    graphs = {("L", "out"): loop([1]), ("L", "back"): loop([1, 2, 3]), ("M", "out"): loop([2, 3])}
    with caplog.at_level(logging.WARNING):
        coarse = aggregate_study(with_graphs(corridor([2, 5, 2], lines=lines), graphs))
    assert (tracks_at_b(coarse), tracks_at_b(coarse, "M")) == ([(1,), (1, 2, 3)], [(1, 2, 3)])
    assert "stay open to M at B." in caplog.text


def test_a_track_reaches_only_the_neighbours_that_graphs_lead_to():
    lines = [{"id": "L", "route": "A > B > C", "one_way": True}, {"id": "M", "route": "A > B", "one_way": True}]
    coarse = aggregate_study(
        with_graphs(corridor([2, 3, 2], lines=lines), {("L", "out"): loop([1, 2]), ("M", "out"): loop([1, 2, 3])})
    )
    assert (tracks_at_b(coarse), tracks_at_b(coarse, "M")) == ([(1, 2)], [(1, 2, 3)])


def test_tracks_without_numbers_are_counted_from_their_resources():
    graphs = {("L", "out"): loop([7, 8, 9], numbered=False), ("L", "back"): loop([9], numbered=False)}
    coarse = aggregate_study(with_graphs(corridor([2, 1, 2]), graphs))
    assert (coarse.stations["B"].tracks, tracks_at_b(coarse)) == (3, [(1, 2, 3), (3,)])


def over(*blocks, start="A", end="B"):
    """From one station to the other, over a throat and blocks that are (resource, seconds)."""
    rows = [(n, n + 1, seconds, name) for n, (name, seconds) in enumerate([("T", 0), *blocks], start=1)]
    return [("", 1, 0, f"{start}1", start), *rows, (len(rows) + 1, "", 0, f"{end}1", end)]


@pytest.mark.parametrize(("back", "tracks"), [("YX", 1), ("VU", 2)])
def test_a_section_is_double_track_if_its_ways_meet_only_in_the_throat(back, tracks):
    graphs = {
        ("L", "out"): over(("X", 40), ("Y", 80)),
        ("L", "back"): over((back[0], 80), (back[1], 40), start="B", end="A"),
    }
    coarse = aggregate_study(with_graphs(corridor([1, 1], section_tracks=3), graphs))
    assert coarse.sections["A", "B"].tracks == tracks
    assert len({course_of(coarse, "L", direction).legs[0].tracks for direction in ("out", "back")}) == tracks


def test_headways_follow_from_the_blocking_times(tmp_path):
    graphs = {("L", "out"): over(("X", 40), ("Y", 80)), ("L", "back"): over(("Y", 80), ("X", 40), start="B", end="A")}
    with_graphs(corridor([1, 1]), graphs, setup_s=12, release_s=5).save(tmp_path / "fine")
    assert cli("aggregate", tmp_path / "fine", "--out", tmp_path / "coarse", "--headways", "blocking") == 0
    coarse = lpp_ttp.load_study(tmp_path / "coarse")
    section = coarse.sections["A", "B"]
    assert (section.headway_s, section.crossing_s, coarse.stations["A"].headway_s) == (80 + 17, 17, 17)
    assert not (tmp_path / "coarse/moves.csv").exists()
    assert cli("aggregate", tmp_path / "fine", "--out", tmp_path / "fine") == 2
    assert cli("aggregate", tmp_path / "coarse", "--out", tmp_path / "again") == 2


def test_a_timetable_with_derived_headways_keeps_the_blocking_times_of_plain_line():
    lines = [{"id": name, "route": "A > B", "one_way": True} for name in "LM"]
    study = corridor([1, 1], settings={"step_s": 1, "period_s": 600, "rules.slack": "none"}, lines=lines)
    fine = with_graphs(study, {(name, "out"): over(("X", 40), ("Y", 80)) for name in "LM"}, setup_s=12, release_s=5)
    tight = lpp_ttp.analyse_stability(aggregate_study(fine, headways="blocking"), {"L": 1, "M": 1})
    assert tight.summary["min_cycle_s"] == 2 * 97
    assert transfer_timetable(fine, tight, compressed=True).status == "feasible"


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["study", "blocking"]))
def test_any_layout_gives_a_study_that_leaves_its_quickest_times_and_numbered_tracks_open(seed, headways):
    fine = random_layout(seed, requirements=True).with_rows(journeys=[])  # a graph may be too slow for their limits
    coarse = aggregate_study(fine, headways=headways)
    for line, direction in fine.layout.graphs:
        for before, after in zip(*(course_of(s, line, direction).stages for s in (fine, coarse)), strict=True):
            quickest = min((way.least_s for way in before.itineraries), default=0)
            assert before.min_s <= after.min_s < max(before.min_s, quickest) + fine.settings.step_s
            assert after.max_s >= before.max_s
            if fine.settings.rules.routing == "flexible":
                assert {way.track for way in before.itineraries} <= {0, *after.tracks}
