import pytest

import lpp_ttp
from lpp_ttp.evaluation.capacity import capacity_use
from lpp_ttp.report.charts.diagram import corridor_ways
from tests.random_studies import random_study
from tests.support import corridor


def uses(study, plan):
    timetable = lpp_ttp.find_timetable(study, plan, until="timetable").answer.timetable or ()
    return {"".join(use.stations): use[1:] for use in capacity_use(study, timetable, corridor_ways(study))}


def test_opposing_trains_take_a_single_track_from_loop_to_loop():
    study = corridor([2, 1, 2, 2], run_s=300, settings={"rules.slack": "none"})
    assert uses(study, {"L": 1}) == {"ABC": (2, 2 * (5 + 1 + 5 + 1) / 60), "CD": (2, 2 * (5 + 1) / 60)}


def test_a_fast_train_behind_a_slow_one_needs_the_difference_of_their_times():
    lines = [{"id": name, "route": "A > B", "one_way": "yes", "category": name} for name in ("slow", "fast")]
    settings = {"rules.slack": "none", "categories.slow.run_factor": 2, "categories.fast.run_factor": 1}
    study = corridor([2, 2], run_s=300, lines=lines, settings=settings)
    assert uses(study, {"slow": 1, "fast": 1}) == {"AB": (2, (2 + 5 + 2) / 60)}


@pytest.mark.parametrize("seed", range(30))
def test_a_valid_timetable_never_needs_more_than_its_period(seed):
    study = random_study(seed, stations=5, fleet=False)
    for line in study.lines.values():
        assert all(0 < share <= 1 for _, share in uses(study, {line.id: line.frequencies[-1]}).values())
