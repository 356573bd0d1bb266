"""Why lines clash, in words and in a diagram."""

from collections import Counter
from itertools import combinations

import pytest

import lpp_ttp
from lpp_ttp.model import Answer, Conflict
from lpp_ttp.report.chapters.conflicts import explain_conflict
from lpp_ttp.report.graphics.shapes import ALARM, Patch
from lpp_ttp.report.scene import Scene
from tests.random_studies import random_study
from tests.report.test_page import shapes
from tests.support import corridor


def explained(study, plan):
    result = lpp_ttp.find_timetable(study, plan, until="timetable")
    return result, explain_conflict(Scene(study, result.answer), result.answer.conflicts[0])


def test_a_single_track_that_is_too_long_is_shown_by_its_sum():
    lines = [{"id": "S", "route": "A > B > C", "frequencies": 3}, {"id": "X", "route": "A > B > C", "frequencies": 2}]
    result, (words, attempt) = explained(corridor([4, 1, 4], lines=lines), {"S": 3, "X": 2})
    assert "cannot pass each other between" in words
    assert "takes 5 min one way" in words
    assert "makes 12 min, but at their frequencies both must get through within 10 min" in words
    assert Counter(run.line for run in attempt.runs) == {"S": 6, "X": 4}
    assert any(patch.fill == ALARM for patch in shapes(result.pictures.attempt(1), Patch))


def test_loops_in_the_wrong_places_are_shown_by_the_meetings():
    study = corridor([2] * 5, run_s=420, settings={"rules.slack": "none"})
    _, (words, attempt) = explained(study, {"L": 3})
    assert "meets an opposing one about every 10 min" in words
    assert "it runs 7 min without one, and it may not wait" in words
    assert attempt.clashes[0].kind == "head-on"


def test_an_attempt_can_end_at_a_terminus_without_sidings():
    stations = [{"id": name, "tracks": 2, "sidings": "no"} for name in "AB"]
    _, (_, attempt) = explained(corridor([2, 2], run_s=600, stations=stations), {"L": 3})
    assert attempt.clashes[0].stations == ("A", "B")


def test_the_tracks_are_not_blamed_for_a_clash_that_has_another_cause():
    study = corridor([2, 2, 2])
    conflict = Conflict((("L", 1),), tuple(study.sections))
    assert explain_conflict(Scene(study, Answer("unknown")), conflict) == ("L (1 an hour) cannot run.", None)


@pytest.mark.parametrize("seed", range(12))
def test_a_sum_is_given_only_for_lines_that_have_no_timetable(seed):
    study = random_study(seed, fleet=False)
    for lines in combinations(study.lines.values(), 2):
        plan = {line.id: line.frequencies[-1] for line in lines}
        conflict = Conflict(tuple(plan.items()), tuple(study.sections))
        words, attempt = explain_conflict(Scene(study, Answer("unknown")), conflict)
        if "must get through" in words or attempt:
            assert lpp_ttp.find_timetable(study, plan, until="timetable", threads=1).status == "infeasible"
            assert attempt is None or attempt.clashes
