"""`compare_bans` against listing all plans."""

import pytest

from lpp_ttp.api.ban_comparison import compare_bans
from lpp_ttp.loop.search import Loop
from tests.questions.studies import listed
from tests.support import cli


def test_both_bans_reach_the_best_plan_and_neither_has_other_help(monkeypatch):
    monkeypatch.delattr(Loop, "_try_part")
    recurrences = 0
    for study, plans in (case for case in map(listed, range(3)) if case[1]):
        found = compare_bans(study, seeds=[5], gap=0, threads=2)
        runs = found.table("runs")
        assert runs[["ban", "seed"]].values.tolist() == [["conflicts", 5], ["plans", 5]]
        assert list(runs["hours"]) == pytest.approx([plans[0][0]] * 2)
        assert {result.run["options"]["threads"] for result in found.results.values()} == {1}
        tried = [{f"{s.line} x{s.frequency}" for s in i.plan} for i in found.results["plans-5"].answer.iterations]
        for row in found.table("conflicts").itertuples():
            assert row.recurrences == sum(plan.issuperset(row.lines.split(", ")) for plan in tried)
            recurrences += row.recurrences
    assert recurrences


def test_the_command(five_stations, tmp_path):
    five_stations.save(tmp_path / "s")
    assert cli("compare-bans", tmp_path / "s", "--seeds", 1, "--out", tmp_path / "o") == 0
    assert "plans, seed 0" in (tmp_path / "o/picture.svg").read_text("utf-8")
