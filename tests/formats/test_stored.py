"""Studies and results stored by a release must open whole in every later one. Never write these folders anew."""

import pytest

import lpp_ttp
from tests.support import ROOT


def test_format_1():
    stored = ROOT / "tests/stored/format-1"
    study = lpp_ttp.load_study(stored / "study")
    result = lpp_ttp.load_result(study, stored / "result")
    assert lpp_ttp.check(study, result) == []
    assert (result.status, result.passenger_hours) == ("optimal", pytest.approx(1.6))
    answer = result.answer
    assert answer.conflicts[0].sections == (("4", "5"),)
    assert [iteration.verdict for iteration in answer.iterations] == ["conflict", "timetable"]
    assert (len(answer.circulation), answer.compressed.period_s) == (12, result.summary["min_cycle_s"])
    # A checkpoint is a result folder too.
    assert len(lpp_ttp.solve(study, start=result, until="timetable").iterations) == 0


def test_format_1_with_route_graphs():
    stored = ROOT / "tests/stored/format-1-microscopic"
    study = lpp_ttp.load_study(stored / "study")
    result = lpp_ttp.load_result(study, stored / "result")
    assert lpp_ttp.check(study, result) == []
    assert (len(study.layout.resources), study.layout.synthetic, len(result.table("routing"))) == (54, True, 64)
    assert len(result.table("compressed/routing")) == 64
