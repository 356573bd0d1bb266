"""A study's tables as DataFrames."""

import inspect
import math

import pandas as pd
import pytest

import lpp_ttp
from lpp_ttp.api.running import fingerprint
from tests.formats.support import content
from tests.support import corridor


def test_a_frame_has_numbers_lists_and_truth_values():
    lines = [{"id": "1", "route": "A > B", "frequencies": "1 2", "mandatory": "ja"}, {"id": "02", "route": "A > B"}]
    study = corridor([2, 2], run_s="2:30", lines=lines, demand=[("A", "B", 12)])
    assert study.frame("lines")[["id", "frequencies", "compositions", "mandatory"]].to_numpy().tolist() == [
        ["1", [1, 2], [], True],
        ["02", [1], [], False],
    ]
    assert list(study.frame("demand")["passengers"] * 2) == [24]
    assert study.frame("sections").loc[0, "run_s"] == 150
    assert math.isnan(study.frame("sections").loc[0, "max_trains"])
    assert list(study.frame("units")) == ["id", "available"]


def test_the_frames_of_a_study_make_the_same_study(mountain, caplog):
    for study in (mountain, lpp_ttp.expand_study(corridor([2, 2, 2]))):
        frames = {name: study.frame(name) for name in study.tables}
        assert content(lpp_ttp.make_study(study.given, **frames)) == content(study)
        assert fingerprint(study.with_rows(**frames)) == fingerprint(study)
    assert not caplog.messages


def test_an_edited_frame_changes_the_copy_only(five_stations):
    sections, lines = five_stations.frame("sections"), five_stations.frame("lines").set_index("id")
    sections.loc[0, "max_trains"] = 4
    lines.at["l1", "frequencies"] = [2, 4]
    lines = pd.concat([lines, lines.loc[["l1"], ["category", "route", "frequencies"]].rename({"l1": "new"})])
    study = five_stations.with_rows(sections=sections, lines=lines)
    assert [section.max_trains for section in study.sections.values()] == [4, None, None, None]
    assert (study.lines["l1"].frequencies, study.lines["new"].mandatory) == ((2, 4), False)
    assert "new" not in five_stations.lines


def test_pandas_own_values_are_understood():
    stations = pd.DataFrame({"id": [1.0, 2.0], "tracks": [2, 2], "min_service": [1, None]}).convert_dtypes()
    sections = pd.DataFrame([{"from": 1.0, "to": 2, "length_km": 1.234, "tracks": 1, "run_s": pd.Timedelta("2min")}])
    study = corridor([2, 2], stations=stations, sections=sections, lines=[{"id": "L", "route": "1 > 2"}], demand=[])
    assert [station.min_service for station in study.stations.values()] == [1, 0]
    assert (study.section("1", "2").length_km, study.section("1", "2").run_s) == (1.234, 120)


def test_demand_may_be_a_pivot_table_or_a_sum_by_groups(mountain):
    matrix = mountain.frame("demand").pivot_table("passengers", "origin", "destination")
    sums = mountain.frame("demand").groupby(["origin", "destination"])["passengers"].sum()
    for demand in (matrix, matrix.reset_index(), sums):
        assert mountain.with_rows(demand=demand).demand == pytest.approx(mountain.demand)


def test_headings_are_read_as_in_a_file(five_stations):
    stations = five_stations.frame("stations")
    assert five_stations.with_rows(stations=stations.rename(columns=str.title)).stations == five_stations.stations
    with pytest.raises(lpp_ttp.InputError, match='the column "tracks" is missing'):
        five_stations.with_rows(stations=stations.drop(columns="tracks"))


@pytest.mark.parametrize("rows", ["demand.csv", {"origin": ["A"]}, [("A", "B", 1)], None, pd.DataFrame({"x": [1]})])
def test_what_is_no_table_is_bad_input(rows, five_stations):
    with pytest.raises(lpp_ttp.InputError):
        five_stations.with_rows(demand=rows)


def functions_of_a_study():
    functions = [value for name in lpp_ttp.__all__ if inspect.isfunction(value := getattr(lpp_ttp, name))]
    return [own for own in functions if next(iter(inspect.signature(own).parameters), "") in ("study", "railway")]


@pytest.mark.parametrize("function", functions_of_a_study(), ids=lambda function: function.__name__)
def test_every_function_of_a_study_looks_for_it_at_a_path(function, tmp_path):
    _, *others = inspect.signature(function).parameters.values()
    needed = {own.name: 1 for own in others if own.default is own.empty and own.kind != own.VAR_KEYWORD}
    with pytest.raises(lpp_ttp.InputError, match=r"study\.toml: the file is missing"):
        function(tmp_path, **needed)
    with pytest.raises(lpp_ttp.InputError, match="is not a study"):
        function(pd.DataFrame(), **needed)
