"""Every table of a result has its declared types: when computed, when loaded, and when empty."""

from typing import get_type_hints

import pytest
from pandas.testing import assert_frame_equal

import lpp_ttp
from lpp_ttp import repair
from lpp_ttp.formats.result.folder import ROW_TYPES, RUN_KEYS
from lpp_ttp.model import Figures
from tests.support import corridor, hand_timetable

PLAN = {"l3": 2, "l1s": 2, "l2s": 2}


@pytest.fixture(scope="module")
def results(five_stations):
    study, units = five_stations, {"units": [{"id": "007", "available": 9}]}
    lines = [{"id": "0085", "route": "A > B", "compositions": "NA"}]
    with_fleet = corridor([2, 2], lines=lines, compositions=[{"id": "NA", "seats": 9, "units": "007:1"}], **units)
    timetable = lpp_ttp.find_timetable(study, PLAN, until="timetable")
    crossing = hand_timetable(
        {"L out": {"A": 0, "B": (120, 180), "C": 300}, "L back": {"C": 60, "B": (180, 240), "A": 360}}
    )
    return [
        lpp_ttp.solve(study, threads=1),
        lpp_ttp.solve(lpp_ttp.expand_study(with_fleet), threads=1),
        lpp_ttp.analyse_stability(study, PLAN, compare=True, delays=[("l3", "out", 0, "3", 200)], threads=1),
        lpp_ttp.explain(study, {"l1": 2, "l2": 2}, threads=1),
        lpp_ttp.transfer_timetable(study.with_settings({"rules.crossing_s": 900}), timetable),
        repair(corridor([2, 2, 2]), crossing.assign(station_track=1, section_track=1), threads=1),
    ]


def test_the_results_fill_every_table(results):
    assert {name for result in results for name in ROW_TYPES if len(result.table(name))} == {*ROW_TYPES}


def test_tables_and_figures_are_the_same_after_saving_and_loading(results, tmp_path):
    for number, result in enumerate(results):
        result.save(tmp_path / str(number), report=False)
        loaded = lpp_ttp.load_result(result.study, tmp_path / str(number))
        assert loaded.summary == result.summary
        assert result.answer.figures.keys() <= get_type_hints(Figures).keys() - {*RUN_KEYS}
        for name in ROW_TYPES:
            assert_frame_equal(loaded.table(name), result.table(name))
    buffers = lpp_ttp.load_result(results[0].study, tmp_path / "0").table("buffers")
    assert buffers["buffer_s"].sum() == sum(row.buffer_s for row in results[0].answer.tables["buffers"])


def test_a_table_that_was_not_computed_is_empty_and_has_its_columns(results, five_stations):
    nothing = lpp_ttp.solve(five_stations, time_limit=0)
    for name in ROW_TYPES:
        empty, full = nothing.table(name), next(r.table(name) for r in results if len(r.table(name)))
        assert empty.empty
        assert full.dtypes.to_dict().items() <= empty.dtypes.to_dict().items()
