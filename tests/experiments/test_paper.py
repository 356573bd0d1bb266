"""The paper's experiments in their quick mode, on the mountain example."""

from importlib import import_module

import pytest

from tests.batch_support import contents
from tests.support import ROOT


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture
def experiments(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")


@pytest.fixture
def quick(experiments, out, capsys):
    def rows(name):
        assert import_module(f"paper_{name}").main(["--quick", "--out", str(out), "--workers", "1"]) == 0
        lines = [line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines() if line[:2] == "| "]
        return [dict(zip(lines[0], line, strict=True)) for line in lines[1:]]

    return rows


@pytest.mark.slow
def test_table_4_has_exact_models_that_agree_and_no_variant_beats_them(quick):
    hours = {row["variant"]: float(row["hours"]) for row in quick("table4")}
    assert len(hours) == 5
    assert hours["full"] == pytest.approx(hours["decomposition"], rel=0.006)
    assert min(hours.values()) >= 0.994 * hours["full"]


@pytest.mark.slow
def test_table_5_has_engines_that_agree(quick):
    verdicts = {(row["plan"], row["approach"]): row["verdict"] for row in quick("table5")}
    assert verdicts["best", "sat"] == verdicts["best", "mip"] != "U"
    assert verdicts["best", "fixed"] in ("I", verdicts["best", "sat"])
    assert verdicts["loop", "sat"] == verdicts["loop", "mip"] == "F"


@pytest.mark.slow
def test_both_bans_reach_the_same_hours_with_each_seed_and_are_not_run_twice(quick):
    rows = quick("bans")
    assert [(row["seed"], row["ban"]) for row in rows] == [(s, ban) for s in "012" for ban in ("conflicts", "plans")]
    assert [float(row["hours"]) for row in rows] == pytest.approx([float(rows[0]["hours"])] * 6, rel=0.006)
    assert quick("bans") == rows


@pytest.mark.slow
def test_tables_6_and_7_and_figure_9_share_their_runs(quick, out):
    _, some, most = quick("table6")
    assert some["status"] == most["status"] == "optimal"
    shared = contents(out / "loop-default-conflicts-max-8-16-quick")
    plans, conflicts = quick("table7")
    assert (conflicts["seconds"], conflicts["hours"]) == (most["seconds"], most["hours"])
    assert float(plans["hours"]) == pytest.approx(float(most["hours"]), rel=0.006)
    assert [row["iterations"] for row in quick("figure9")] == [plans["iterations"], conflicts["iterations"]]
    assert "banning plans" in (out / "figure9.svg").read_text()
    assert contents(out / "loop-default-conflicts-max-8-16-quick") == shared != {}


def test_any_study_gives_three_demands(experiments, mountain):
    small, medium, large = (import_module("paper_common").demand_scenario(mountain, size).demand for size in "SML")
    assert [len(small), len(medium), large] == [2, len(large) // 2, mountain.demand]
    assert min(medium.values()) >= max(count for pair, count in large.items() if pair not in medium)
