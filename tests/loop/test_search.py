"""The whole loop against listing all plans, and on studies with known answers."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.model import Service
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.timetabling.search import FIRST_EFFORT
from tests.brute_force import all_plans
from tests.random_studies import random_study, with_margins
from tests.support import SHARED, assert_referee_passes, cli, corridor
from tests.timetabling.conflicts.test_bans import fits

seeds = st.integers(0, 10**6)


def loop(study, **options):
    return lpp_ttp.solve(study, **{"gap": 0, "until": "timetable", "threads": 1} | options)


def assert_finds_the_best(study, **options):
    best = next((hours for hours, plan in all_plans(study) if fits(study, plan)), None)
    result = loop(study, **options)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.passenger_hours == pytest.approx(best) == result.bound_hours
    for conflict in result.answer.conflicts:
        plan = [Service(*line) for line in conflict.lines]
        assert not fits(study, plan)
        assert conflict.minimal or options.get("ban") == "plans"
        assert not conflict.minimal or all(fits(study, [s for s in plan if s != dropped]) for dropped in plan)


@settings(max_examples=80)
@given(seed=seeds, requirements=st.booleans(), threads=st.integers(1, 2))
def test_the_loop_finds_the_best_plan_with_a_timetable(seed, requirements, threads):
    assert_finds_the_best(random_study(seed, requirements=requirements), threads=threads)


@settings(max_examples=25)
@given(seed=seeds)
def test_also_with_margins_and_the_rules_for_stations(seed):
    assert_finds_the_best(with_margins(random_study(seed, requirements=seed % 2), seed))


@pytest.mark.parametrize("options", [{"ban": "plans"}, {"variant": "full"}, {"variant": "simple"}], ids=str)
@settings(max_examples=15)
@given(seed=seeds)
def test_so_do_the_other_exact_methods(options, seed):
    assert_finds_the_best(random_study(seed, requirements=True), **options)


@settings(max_examples=15)
@given(seed=seeds)
def test_the_published_method_finds_a_plan_if_there_is_one(seed):
    study = random_study(seed)
    ours, paper = loop(study), loop(study, method="paper")
    assert (paper.status == "infeasible") == (ours.status == "infeasible")
    if ours.passenger_hours is not None:
        assert (paper.bound_hours or 0) - 1e-6 <= ours.passenger_hours <= paper.passenger_hours + 1e-6
    assert all(len(iteration.conflicts) <= 1 for iteration in paper.answer.iterations)


def test_five_stations(five_stations):
    conflicts, plans, paper = loop(five_stations), loop(five_stations, ban="plans"), loop(five_stations, method="paper")
    for result in (conflicts, plans, paper):
        assert result.passenger_hours == pytest.approx(1.6)
    assert len(conflicts.iterations) <= len(plans.iterations)
    assert set(conflicts.conflicts["where"]) == {"between 4 and 5"}
    assert (paper.status, paper.bound_hours) == ("feasible", None)
    assert paper.summary["unproved_bound_hours"] == pytest.approx(1.6)
    assert lpp_ttp.plan_lines(five_stations).passenger_hours == pytest.approx(1.4)


def star(size):
    """Proposition 2 of Fuchs, Trivella and Corman (2022): of all the main lines, only the least useful fits."""
    spokes = range(1, size + 1)
    return lpp_ttp.make_study(
        {"period_s": 1200, "step_s": 60, "rules.headway_s": 60, "rules.slack": "none"},
        stations=[{"id": name, "tracks": 2 * size + 2} for name in (*spokes, "hub", "end")],
        sections=[
            *({"from": j, "to": "hub", "length_km": 1, "tracks": 2, "run_s": 120} for j in spokes),
            {"from": "hub", "to": "end", "length_km": 1, "tracks": 1, "run_s": 240},
        ],
        lines=[
            {"id": f"{kind}{j}", "category": "train", "route": route, "frequencies": 2, "mandatory": kind == "feeder"}
            for j in spokes
            for kind, route in (("main", f"{j} > hub > end"), ("feeder", f"{j} > hub"))
        ],
        running_times=[{"from": "hub", "to": "end", "line": f"main{j}", "run_s": 300} for j in spokes[1:]],
        demand=[{"origin": j, "destination": "end", "passengers": 10 + j} for j in spokes],
    ).with_settings({"line_planning.transfer_penalty_s": 600, "line_planning.reserve": 0.01})


@pytest.mark.parametrize("size", [3, 4, 5])
def test_iterations_grow_linearly_for_conflicts_and_exponentially_for_plans(size):
    conflicts, plans = loop(star(size)), loop(star(size), ban="plans")
    assert conflicts.passenger_hours == pytest.approx(plans.passenger_hours)
    assert len(conflicts.iterations) <= size
    assert len(plans.iterations) >= 2 ** (size - 1)


@pytest.mark.parametrize("case", sorted(SHARED.glob("studies/small/*")), ids=lambda case: case.name)
def test_small_studies_with_known_answers(case, tmp_path):
    expected = json.loads((case / "expected.json").read_text())["passenger_hours"]
    assert cli("solve", case, "--gap", 0, "--until", "timetable", "--out", tmp_path) == (3 if expected is None else 0)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert summary["passenger_hours"] == (expected and pytest.approx(expected, abs=1e-4))
    if expected is None:
        assert summary["reasons"]
        assert (tmp_path / "conflicts.csv").exists()
    else:
        assert_referee_passes(case, tmp_path)


def test_one_thread_and_one_seed_give_one_result(mountain):
    first, second = (loop(mountain, gap=0.005, seed=3) for _ in range(2))
    assert first.status == "optimal"
    assert len(first.iterations) > 2
    assert first.answer.timetable == second.answer.timetable
    assert (first.answer.conflicts, first.bound_hours) == (second.answer.conflicts, second.bound_hours)


def test_an_undecided_plan_is_no_conflict_and_raises_no_bound(five_stations, monkeypatch):
    study, best, solve = five_stations, 1.6, SatEngine.solve

    def slow_to_decide(engine, assumptions, effort, deadline):
        return solve(engine, assumptions, effort, deadline) if effort > FIRST_EFFORT else None

    monkeypatch.setattr(SatEngine, "solve", slow_to_decide)
    result = loop(study)
    assert "unknown" in set(result.iterations.verdict)
    assert (result.iterations.bound_hours.dropna() <= best + 1e-6).all()
    assert (result.status, result.passenger_hours) == ("optimal", pytest.approx(best))


def test_an_earlier_result_is_taken_up_only_where_it_still_holds(five_stations):
    first = loop(five_stations)
    again = loop(five_stations, start=first)
    assert (again.status, len(again.iterations)) == ("optimal", 0)
    doubled = five_stations.with_rows(
        sections=[row | {"tracks": 4} for row in five_stations.rows("sections")],
        stations=[row | {"tracks": 12} for row in five_stations.rows("stations")],
    )
    assert loop(doubled, start=first).passenger_hours == pytest.approx(1.4)


FEW_SEATS = {
    "lines": [{"id": "L", "route": "A > B", "compositions": "car"}],
    "compositions": [{"id": "car", "seats": 50, "units": "railcar:2"}],
}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"lines": [{"id": "L", "route": "A > B", "one_way": True}], "demand": [("B", "A", 1)]}, "from B to A"),
        (FEW_SEATS | {"demand": [("A", "B", 80)]}, "80 passengers from A need seats"),
        (FEW_SEATS | {"units": [{"id": "railcar", "available": 1}]}, 'only 1 unit of "railcar"'),
        (
            {"lines": [{"id": x, "route": "A > B", "frequencies": 6, "mandatory": True} for x in "XY"]},
            "mandatory lines have no timetable: X x6, Y x6 between A and B",
        ),
    ],
)
def test_an_infeasible_study_says_why(changes, reason):
    result = loop(corridor([2, 2], run_s=240, **changes))
    assert result.status == "infeasible"
    assert reason in result.reasons[0]


@pytest.mark.parametrize("variant", [None, "full"])
def test_a_study_without_demand_runs_just_its_mandatory_lines(variant):
    lines = [{"id": "needed", "route": "A > B", "mandatory": True}, {"id": "spare", "route": "A > B"}]
    result = loop(corridor([2, 2], lines=lines, demand=[]), variant=variant)
    assert (result.status, result.passenger_hours, result.line_plan.line.tolist()) == ("optimal", 0, ["needed"])
