"""`frontier` against listing all plans."""

import pytest

import lpp_ttp
from lpp_ttp.api.frontier import MEASURES, frontier
from tests.questions.studies import QUICK, listed
from tests.support import assert_referee_passes, cli


def curve(study, plans, by):
    points = {(sum(MEASURES[by](study, service) for service in plan), round(hours, 6)) for hours, plan in plans}
    return sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))


def assert_whole_curve(study, plans, by, **options):
    found = frontier(study, by, points=len(curve(study, plans, by)) + 6, **QUICK | options)
    table = found.table("frontier")
    assert found.summary["status"] == ("optimal" if plans else "infeasible")
    assert list(zip(table[by], table["passenger_hours"].round(6), strict=True)) == curve(study, plans, by)
    assert list(table["bound_hours"]) == pytest.approx(list(table["passenger_hours"]))
    return len(table)


@pytest.mark.parametrize(("by", "variant"), [("train_km", None), ("cost", None), ("vehicles", None), ("cost", "full")])
def test_with_enough_points_it_is_the_whole_curve(by, variant):
    seeds = range(3 if variant else 8)
    assert max(assert_whole_curve(*listed(seed), by, variant=variant) for seed in seeds) > 1


def test_given_limits_are_kept_and_one_without_a_plan_is_told():
    study, plans = max(map(listed, range(8)), key=lambda case: len(curve(*case, "train_km")))
    (least, worst), (second, _), *_, (most, best) = curve(study, plans, "train_km")
    found = frontier(study, limits=[0, second - 0.5, most + 1], **QUICK)
    assert found.table("frontier")[["train_km", "passenger_hours"]].round(6).values.tolist() == [
        [least, worst],
        [most, best],
    ]
    assert "No plan with a timetable makes do with 0 train-km" in str(found)


def test_a_measure_that_the_study_lacks_is_refused(five_stations):
    with pytest.raises(lpp_ttp.InputError, match="no line of the study has any cost"):
        frontier(five_stations, "cost")


def test_the_command_writes_points_that_the_referee_accepts(five_stations, tmp_path):
    five_stations.save(tmp_path / "s")
    limits = "--time-limit", 4, "--threads", 1, "--points", 2
    assert cli("frontier", tmp_path / "s", "--by", "vehicles", "--out", tmp_path / "o", *limits) == 0
    assert (tmp_path / "o/picture.svg").exists()
    assert_referee_passes(tmp_path / "s", tmp_path / "o/point-1")
