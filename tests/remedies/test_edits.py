import pytest

import lpp_ttp
from lpp_ttp.model.requirements import Pin, Spacing
from lpp_ttp.remedies.edits import with_loop, with_second_track
from lpp_ttp.routes.survey import course_of


@pytest.fixture
def triangle():
    """The section from A to B is longer than the way round by C."""
    return lpp_ttp.make_study(
        {"step_s": 60},
        stations=[{"id": name, "tracks": 2} for name in "ABC"],
        sections=[
            {"from": "A", "to": "B", "length_km": 10, "tracks": 1, "run_s": 480, "max_trains": 4},
            {"from": "A", "to": "C", "length_km": 2, "tracks": 1, "run_s": 120},
            {"from": "C", "to": "B", "length_km": 2, "tracks": 1, "run_s": 120},
        ],
        lines=[
            {"id": "L", "category": "x", "route": "A > B", "frequencies": 1},
            {"id": "M", "category": "x", "route": "A > B", "frequencies": 1},
        ],
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
        running_times=[{"from": "B", "to": "A", "run_s": 720, "line": "L"}],
        tracks=[{"station": "A", "track": "3", "reaches": "B"}, {"station": "A", "track": "x", "reaches": "B C"}],
        pins=[{"line": "L", "station": "B", "neighbour": "A", "track": 1}],
        spacings=[{"lines": "L M", "station": "A", "towards": "B"}],
    )


def test_a_loop_within_a_section_keeps_routes_times_and_requirements(triangle, tmp_path):
    with_loop(triangle, "B", "A", at=0.25).save(tmp_path)
    study = lpp_ttp.load_study(tmp_path)
    assert study.lines["L"].route == (("A", True), ("A-B loop", False), ("B", True))
    assert [leg.min_s for leg in course_of(study, "L", "out").legs] == [360, 120]
    assert [leg.min_s for leg in course_of(study, "L", "back").legs] == [180, 540]
    assert study.section("A", "A-B loop").length_km == 7.5
    assert study.stations["A-B loop"].tracks == 2
    assert [track.reaches for track in study.stations["A"].named_tracks] == [{"A-B loop"}, {"A-B loop", "C"}]
    assert {(pin.station, pin.neighbour) for pin in study.requirements.of_kind(Pin)} == {
        ("A", "A-B loop"),
        ("B", "A-B loop"),
    }
    assert len(study.requirements.of_kind(Spacing)) == 1


def test_a_loop_at_a_station_gets_a_name_that_is_free(triangle):
    assert [track.name for track in with_loop(triangle, "A").stations["A"].named_tracks] == ["3", "x", "4"]
    assert triangle.stations["A"].tracks == 2


def test_a_second_track_runs_through_the_stations_between(triangle, mountain):
    assert with_second_track(triangle, "B", "A").sections["A", "B"].max_trains == 8
    doubled = with_second_track(mountain, "SAN", "BOR")
    changed = [key for key, section in doubled.sections.items() if section != mountain.sections[key]]
    assert changed == [("SAN", "VIG"), ("VIG", "CAN"), ("CAN", "BOR")]
    assert min(doubled.stations[station].tracks for station in ("VIG", "CAN")) == 2


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda study: with_loop(study, "TALL"), 'closest match: "TAL"'),
        (lambda study: with_loop(study, "TAL", "BOR"), "no section joins"),
        (lambda study: with_loop(study, "TAL", "AUE", at=1), "not a share"),
        (lambda study: with_second_track(study, "TAL", "WIN"), "no single track"),
    ],
)
def test_an_impossible_edit_is_refused(mountain, edit, message):
    with pytest.raises(lpp_ttp.InputError, match=message):
        edit(mountain)
