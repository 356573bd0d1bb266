"""Studies and results stored by a release must open whole in every later one. Never write these folders anew."""

import shutil
from dataclasses import dataclass, replace

import pytest

import lpp_ttp
from lpp_ttp.api.running import fingerprint
from lpp_ttp.formats.study import settings as study_settings
from lpp_ttp.model.settings import Rules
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


def test_a_finished_batch_of_format_1_is_skipped(tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/batch-1", tmp_path / "batch")
    assert lpp_ttp.run_batch(stored / "batch.toml", stored / "out").skipped == ("solved", "circulated")


def test_a_new_setting_changes_a_fingerprint_only_when_it_is_used(five_stations, monkeypatch):
    @dataclass(frozen=True)
    class LaterRules(Rules):
        novelty_s: int = 0

    def later(settings, **values):
        rules = LaterRules(**{name: getattr(settings.rules, name) for name in Rules.__slots__}, **values)
        return replace(settings, rules=rules)

    before, defaults = fingerprint(five_stations), study_settings.Settings
    monkeypatch.setattr(study_settings, "Settings", lambda **given: later(defaults(**given)))
    assert fingerprint(replace(five_stations, settings=later(five_stations.settings))) == before
    assert fingerprint(replace(five_stations, settings=later(five_stations.settings, novelty_s=1))) != before
