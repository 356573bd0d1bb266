"""`why_not` against listing all plans."""

import pytest

import lpp_ttp
from lpp_ttp.api.why_not import why_not
from tests.questions.studies import QUICK, listed
from tests.support import cli


def test_every_line_at_every_frequency():
    statuses = set()
    for study, plans in (case for case in map(listed, range(4)) if case[1]):
        result = lpp_ttp.solve(study, **QUICK)
        for line, frequency in [*(service[:2] for service in study.pool()), ("L1", None)]:
            having = (h for h, plan in plans if any(s.line == line and frequency in (None, s.frequency) for s in plan))
            best, summary = next(having, None), why_not(result, line, frequency, threads=1).summary
            assert summary["status"] == ("infeasible" if best is None else "optimal")
            assert summary["extra_hours"] == (None if best is None else pytest.approx(best - plans[0][0]))
            statuses.add(summary["status"])
    assert statuses == {"optimal", "infeasible"}


def test_it_names_the_conflict_and_what_is_displaced(five_stations):
    found = why_not(lpp_ttp.solve(five_stations, **QUICK), "l2", 2)
    assert found.summary["extra_hours"] == found.summary["extra_at_least"] == pytest.approx((100 - 96) / 60)
    assert set(found.summary["displaced"]) >= {"l3"}
    assert "between 4 and 5" in found.table("obstacles")["description"][0]


def test_a_stored_result_brings_its_constraints(five_stations, tmp_path, capsys):
    five_stations.save(tmp_path / "s")
    lpp_ttp.solve(five_stations, constraints=lambda m: m.runs["l2", 2].fix(0), **QUICK).save(
        tmp_path / "r", report=False
    )
    assert cli("why-not", tmp_path / "s", tmp_path / "r", "l2", "--out", tmp_path / "o") == 3
    assert "your constraint" in capsys.readouterr().out
    assert cli("why-not", tmp_path / "s", tmp_path / "r", "l1s", 4, "--out", tmp_path / "o") == 0
    assert "lines.csv does not offer l1s at frequency 4" in capsys.readouterr().out


@pytest.mark.parametrize(("line", "frequency"), [("l9", 2), ("l1", 0), ("l1", 7), ("l1", 1.5)])
def test_bad_questions_are_refused(five_stations, line, frequency):
    with pytest.raises(lpp_ttp.InputError):
        why_not(lpp_ttp.solve(five_stations, **QUICK), line, frequency)
