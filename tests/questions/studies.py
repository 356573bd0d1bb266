"""Seeded studies on which the tracks bind, small enough to list every plan."""

import random
from functools import cache
from itertools import pairwise

import lpp_ttp
from tests.brute_force import all_plans
from tests.timetabling.conflicts.test_bans import fits

QUICK = {"gap": 0, "until": "timetable", "threads": 1}


def crowded_study(seed):
    """Single track with halts, and more trains on offer than it takes."""
    rng, names = random.Random(seed), "ABCD"
    routes = ["A > B > C > D", *rng.sample(["A > B > C", "B > C > D", "A > (B) > (C) > D", "A > B", "C > D"], 2)]
    settings = {
        "period_s": 1440,
        "step_s": 60,
        "rules.headway_s": 60,
        "rules.crossing_s": rng.choice([0, 60]),
        "rules.turnaround_s": 60,
        "rules.run_slack_s": rng.choice([0, 60]),
        "rules.dwell_slack_s": rng.choice([0, 60, 120]),
        "rules.routing": rng.choice(["flexible"] * 4 + ["fixed"]),
        "rules.symmetry_minute": rng.choice([None, None, None, 0]),
        "line_planning.max_trains_single": rng.choice([None, None, 6]),
        "line_planning.max_trains_double": rng.choice([None, 8]),
        "categories.train.dwell_s": 60,
    }
    return lpp_ttp.make_study(
        settings,
        stations=[{"id": s, "tracks": 2 if s in "AD" else rng.choice([1, 1, 2])} for s in names],
        sections=[
            {"from": a, "to": b, "length_km": rng.randint(1, 4), "tracks": 1, "run_s": rng.choice([60, 120, 180, 240])}
            for a, b in pairwise(names)
        ],
        lines=[
            {
                "id": f"L{number}",
                "category": "train",
                "route": route,
                "frequencies": sorted(rng.sample([1, 2, 3, 4], 2)),
                "compositions": "car",
                "cost": rng.randint(1, 5),
            }
            for number, route in enumerate(routes)
        ],
        demand=[
            {"origin": a, "destination": b, "passengers": rng.choice([5, 20, 45])}
            for a, b in rng.sample(["AD", "DA", "AC", "DB", "AB", "CD"], 3)
        ],
        compositions=[{"id": "car", "seats": rng.choice([60, 500]), "units": "car:1"}],
        units=[{"id": "car", "available": rng.choice([5, 30])}],
    )


def runnable_plans(study):
    """Every plan with a timetable, as (hours, plan), the best first. Each is judged only when it is asked for."""
    return ((hours, plan) for hours, plan in all_plans(study) if fits(study, plan))


@cache
def listed(seed):
    return (study := crowded_study(seed)), list(runnable_plans(study))
