"""Times far above the period."""

import pytest

import lpp_ttp
from tests.support import corridor


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("rules.run_slack_s", "L may lose 999,960 s between A and B"),
        ("rules.dwell_slack_s", "L may lose 999,960 s at B"),
        ("rules.headway_s", "rules.headway_s is 999,999 s"),
        ("rules.crossing_s", "rules.crossing_s is 999,999 s"),
        ("rules.turnaround_s", "rules.turnaround_s is 999,999 s"),
        ("categories.train.dwell_s", "the least time of L at B is 1,000,020 s"),
    ],
)
def test_they_are_refused_wherever_a_timetable_is_needed(key, said):
    study = corridor([2, 2, 2], settings={key: 999_999})
    with pytest.raises(lpp_ttp.InputError, match=said):
        lpp_ttp.solve(study)
    assert lpp_ttp.plan_lines(study).status == "optimal"


def test_a_few_periods_of_slack_are_searched():
    study = corridor([2, 2, 2], settings={"rules.run_slack_s": 7200, "rules.dwell_slack_s": 7200})
    assert lpp_ttp.solve(study, until="timetable").status == "optimal"
