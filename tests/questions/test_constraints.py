"""A user's own rules, against listing all plans, and the start from today's railway."""

import random

import pyomo.environ as pyo
import pytest

import lpp_ttp
from tests.questions.studies import QUICK, listed
from tests.support import corridor


@pytest.mark.parametrize(("variant", "seeds"), [("decomposition", 8), ("full", 3), ("simple", 3)])
def test_the_best_plan_that_keeps_the_rules(variant, seeds):
    changed = 0
    for seed in range(seeds):
        (study, plans), rng = listed(seed), random.Random(seed)
        weights = {service[:2]: rng.choice([-1, 0, 1, 2]) for service in study.pool()}
        least = rng.choice([0, 1, 2])

        def constraints(model, weights=weights, least=least):
            total = sum(weight * model.runs[key] for key, weight in weights.items())
            model.own = pyo.Constraint(expr=(least + 5, total + 5, least + 6))

        best = next((h for h, plan in plans if least <= sum(weights[s[:2]] for s in plan) <= least + 1), None)
        result = lpp_ttp.solve(study, constraints=constraints, variant=variant, **QUICK)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.passenger_hours == pytest.approx(best) == result.bound_hours
        changed += bool(plans) and best != plans[0][0]
    assert changed


def test_a_fixed_variable_is_a_rule_and_an_impossible_one_is_named(five_stations):
    result = lpp_ttp.plan_lines(five_stations, constraints=lambda model: model.runs["l1", 2].fix(0))
    assert "l1" not in set(result.line_plan["line"])

    def nothing(model):
        model.nothing_runs = pyo.Constraint(expr=sum(model.runs.values()) == 0)

    assert "nothing_runs" in lpp_ttp.solve(five_stations, constraints=nothing, **QUICK).reasons[0]


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (lambda m: m.add_component("c", pyo.Constraint(expr=m.runs["l1", 2] * m.runs["l2", 2] == 0)), "not linear"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=max(m.runs.values()) <= 0)), "a + b <= 1"),
        (lambda m: m.add_component("c", pyo.Constraint(expr=float("nan") * m.runs["l1", 2] <= 1)), "not finite"),
        (lambda m: m.add_component("x", pyo.Var()), '"x" is a Var'),
        (lambda m: m.add_component("o", pyo.Objective(expr=m.runs["l1", 2])), "Objective"),
        (lambda m: m.runs["l1", 2] <= 0, "would be ignored"),
        (lambda m: m.runs["l9", 1], "l9"),
        ([], "not a function"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(five_stations, add, words):
    with pytest.raises(lpp_ttp.InputError) as error:
        lpp_ttp.solve(five_stations, constraints=add, **QUICK)
    assert words in str(error.value)


def test_a_solve_starts_from_today_where_that_keeps_the_rules(tmp_path):
    study = corridor([2, 2], lines=[{"id": "L", "route": "A > B", "frequencies": "1 2"}])
    study.save(tmp_path)
    lpp_ttp.find_timetable(study, {"L": 1}, time_limit=0.5, threads=1).save(tmp_path / "today", report=False)
    assert lpp_ttp.solve(tmp_path, **QUICK | {"gap": 0.9}).answer.plan[0].frequency == 1
    assert lpp_ttp.solve(tmp_path, **QUICK).answer.plan[0].frequency == 2
    ruled_out = lpp_ttp.solve(tmp_path, constraints=lambda m: m.runs["L", 1].fix(0), **QUICK | {"gap": 0.9})
    assert ruled_out.answer.plan[0].frequency == 2


def test_a_plan_chosen_by_its_timetable_keeps_them_even_if_the_start_does_not(five_stations):
    start = lpp_ttp.solve(five_stations, **QUICK)
    result = lpp_ttp.solve(
        five_stations, objective="timetable", start=start, constraints=lambda m: m.runs["l3", 2].fix(0), **QUICK
    )
    assert "l3" in set(start.line_plan["line"]) - set(result.line_plan["line"])
