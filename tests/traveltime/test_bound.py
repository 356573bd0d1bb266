"""The bound on the hours of a plan, against trying every timetable, and against annealing."""

import math
import random
from dataclasses import replace
from itertools import permutations

import pytest

import lpp_ttp
from lpp_ttp.events import build_network, to_schedule, to_timetable
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.traveltime.bound import ascent
from lpp_ttp.traveltime.bound.differences import Differences
from lpp_ttp.traveltime.local_search.annealing import SearchOptions
from lpp_ttp.traveltime.objective import bound_hours, optimise
from lpp_ttp.verify.passengers import timetable_hours
from tests.brute_force import timetables
from tests.random_layouts import random_layout
from tests.random_studies import random_study, with_margins
from tests.support import corridor, shared


def bound(study, plan, deadline=None):
    least = bound_hours(study, plan)
    return ascent.raised_bound(study, plan, build_network(study, plan), least, math.inf, deadline or Deadline())


ROUTES = {
    "crossings": [("A > B > C", "C > B > A", "D > B"), ("A > (B) > C", "C > B > D", "B > A")],
    "changes": [("A > B", "B > C", "D > B", "B > A"), ("A > B > C", "D > B", "B > D"), ("A > B > C", "D > B > C")],
    "rings": [("A > B > C > A", "B > A"), ("A > B > C > A", "A > C > B"), ("A > B > D > B > C", "C > B")],
}


def tiny_study(kind, seed):
    """One-way lines on a triangle with a branch, with few enough timetables to list them."""
    rng = random.Random(seed)
    settings = {
        "period_s": 720,
        "step_s": 60,
        "rules.headway_s": 60,
        "rules.crossing_s": rng.choice([0, 60]),
        "rules.run_slack_s": 0,
        "rules.dwell_slack_s": rng.choice([60, 120] if kind == "rings" else [60, 120, 300]),
        "rules.transfer_s": rng.choice([0, 60, 90]),
        "rules.routing": rng.choice(["flexible", "flexible", "fixed"]),
        "line_planning.transfer_penalty_s": rng.choice([0, 90]),
        "categories.train.dwell_s": rng.choice([0, 60]),
    }
    lines = [
        {"id": f"L{n}", "category": "train", "route": route, "frequencies": rng.choice([1, 2, 2, 3]), "one_way": True}
        for n, route in enumerate(rng.choice(ROUTES[kind]))
    ]
    return lpp_ttp.make_study(
        settings,
        stations=[{"id": s, "tracks": rng.choice([2, 3]), "transfer": rng.random() < 0.9} for s in "ABCD"],
        sections=[
            {"from": a, "to": b, "length_km": 1, "tracks": rng.choice([1, 1, 2]), "run_s": rng.choice([60, 60, 120])}
            for a, b in ("AB", "BC", "CA", "BD")
        ],
        lines=lines,
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
    )


def with_all_trips(study, plan, timetable, seed):
    rng, pairs = random.Random(seed), permutations(study.stations, 2)
    joined = [pair for pair in pairs if timetable_hours(replace(study, demand={pair: 1}), plan, timetable) < math.inf]
    return replace(study, demand={pair: rng.choice([1, 5, 40]) for pair in joined})


def listed(kind, seed):
    """A study, a plan, and all its timetables."""
    study = tiny_study(kind, seed)
    plan = tuple(Service(line.id, *line.frequencies) for line in study.lines.values())
    every = list(timetables(study, plan, 1500))
    return every and with_all_trips(study, plan, every[0], seed), plan, every


STUDIES = {
    "requirements": lambda seed: random_study(seed, lines=3, periods=(24, 36), requirements=True, slack=(1, 2, 5)),
    "margins": lambda seed: with_margins(random_study(seed, stations=6, periods=(36, 48), slack=(1, 4)), seed),
    "microscopic": random_layout,
}


def searched(kind, seed):
    """A larger study, a plan, and its first and its annealed timetable."""
    study, rng = STUDIES[kind](seed), random.Random(seed)
    plan = tuple(Service(line.id, rng.choice(line.frequencies)) for line in study.lines.values())
    if not (first := Timetabler(study).decide(plan, Deadline(), "none").timetable):
        return study, plan, []
    study, network = with_all_trips(study, plan, first, seed), build_network(study, plan)
    best = optimise(study, plan, network, to_schedule(network, first), Deadline(), SearchOptions(rounds=10))
    return study, plan, [first, to_timetable(network, best)]


def case(kind, seed):
    return (listed if kind in ROUTES else searched)(kind, seed)


RAISED = {
    "crossings": [16, 12, 13, 23, 7, 29],
    "changes": [50, 23, 76, 66, 74, 84, 68, 47, 81, 2],
    "rings": [25, 105, 163, 22, 28, 81, 108, 129, 144, 149],
    "requirements": [97, 119, 31, 29, 114, 28, 95, 19],
    "margins": [154, 217, 240, 60, 18, 96],
    "microscopic": [30],
}
"""Seeds with forced waits. In most, the bound meets the best timetable, so that any excess shows."""


@pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind, seeds in RAISED.items() for seed in seeds])
def test_it_lies_above_the_least_times_and_below_every_timetable(kind, seed):
    study, plan, every = case(kind, seed)
    best = min(timetable_hours(study, plan, timetable) for timetable in every)
    assert bound_hours(study, plan) + 1e-3 < bound(study, plan) <= best
    assert_none_is_forbidden(study, plan, every)


def assert_none_is_forbidden(study, plan, every):
    differences = Differences(network := build_network(study, plan))
    for timetable in every:
        times = to_schedule(network, timetable).times
        for ends, forbidden in differences.forbidden.items():
            value, modulus = times[ends[1]] - times[ends[0]], differences.modulus(ends)
            assert not forbidden[differences.values(ends).index(value % modulus if modulus else value)]


class Impatient(Deadline):
    """Expires when it has been asked so many times."""

    def __init__(self, questions):
        super().__init__()
        self.questions = questions

    @property
    def remaining(self):
        self.questions -= 1
        return max(0, self.questions / 1000)


def test_it_holds_wherever_it_is_stopped():
    study, plan, every = case("changes", 23)
    best = min(timetable_hours(study, plan, timetable) for timetable in every)
    bounds = [bound(study, plan, Impatient(questions)) for questions in range(0, 120, 3)]
    assert bound_hours(study, plan) == min(bounds) < max(bounds) <= best


@pytest.mark.parametrize("limit", ["ALLOWANCES", "WORK", "LINKS"])
def test_it_stays_at_the_least_times_where_the_plan_is_too_large(limit, monkeypatch):
    study, plan, _ = case("changes", 23)
    monkeypatch.setattr(ascent, limit, 0)
    assert bound(study, plan) == bound_hours(study, plan)


def test_every_command_reports_the_wait_that_a_crossing_forces():
    """The trains must cross at B, where they stand for four minutes in all instead of two."""
    settings = {"period_s": 1800, "rules.crossing_s": 120, "rules.dwell_slack_s": 180, "categories.train.dwell_s": 60}
    study = corridor([2, 2, 2], run_s=600, settings=settings, demand=[("A", "C", 30), ("C", "A", 30)])
    assert bound_hours(study, (Service("L", 1),)) == pytest.approx(36)
    by_timetable = lpp_ttp.solve(study, objective="timetable", threads=1)
    for result in (lpp_ttp.find_timetable(study, {"L": 1}, threads=1), lpp_ttp.solve(study, threads=1), by_timetable):
        assert result.timetable_hours == pytest.approx(37)
        assert result.summary["timetable_bound_hours"] == pytest.approx(37, rel=1e-4)
    assert by_timetable.status == "optimal"


@pytest.mark.slow
def test_forced_waits_add_a_twentieth_on_the_rhaetian_railway():
    study = lpp_ttp.load_study(shared("studies/rhb"))
    result = lpp_ttp.find_timetable(study, shared("studies/rhb/plans/max-8-16.csv"), until="timetable")
    assert 1.05 * bound_hours(study, result.answer.plan) < bound(study, result.answer.plan) < result.timetable_hours
