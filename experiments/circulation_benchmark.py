"""Repeats the comparisons of Fuchs, Martin-Iradi and Corman on the Rhaetian Railway, as Markdown tables.

A case is the first so many lines of a plan, taken in an order that keeps them connected.
"""

import argparse
import logging
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import lpp_ttp
from lpp_ttp.api.circulation import circulate
from lpp_ttp.api.given_plan import given_plan
from lpp_ttp.circulation import objective
from lpp_ttp.circulation.lower_bound import without_conflicts
from lpp_ttp.circulation.matching import SHARING
from lpp_ttp.circulation.portfolio import PATIENCE
from lpp_ttp.circulation.trips import on_routes_of
from lpp_ttp.events import build_network, to_schedule
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import ENGINES

SLACK = {"rules.run_slack_s": 100, "rules.dwell_slack_s": 100}
"""What the study's preset gives at its own step. Left to the preset, a finer step would bring more slack."""
FIXED = (("rules.routing", "fixed"),)


class Fleet(NamedTuple):
    vehicles: int | None
    bound: int | None
    seconds: float
    capped: bool
    infeasible: bool = False

    def __str__(self):
        if self.vehicles is None:
            return "no timetable" if self.infeasible else "unknown"
        return str(self.vehicles) if self.vehicles == self.bound else f"{self.vehicles} (≥ {self.bound})"

    @property
    def timed(self):
        return f"{self}, cap" if self.capped else f"{self}, {self.seconds:.1f} s"

    def against(self, other):
        if not self.vehicles or not other.vehicles:
            return str(self)
        return f"{self.vehicles} ({self.vehicles / other.vehicles - 1:+.1%}){', cap' * self.capped}"


class Benchmark:
    def __init__(self, arguments):
        self.arguments, self.folder = arguments, arguments.shared / "studies/rhb"
        self.study = lpp_ttp.load_study(self.folder).with_settings(SLACK)
        self.result = cache(self._result)

    def plan(self, name, count=None):
        waiting, chosen, served = list(given_plan(self.study, self.folder / f"plans/{name}.csv")), [], set()
        while count and waiting and len(chosen) < count:
            stations = {s: {point.station for point in self.study.lines[s.line].route} for s in waiting}
            chosen.append(next((s for s in waiting if stations[s] & served), waiting[0]))
            waiting.remove(chosen[-1])
            served |= stations[chosen[-1]]
        return tuple(chosen or waiting)

    def cases(self):
        return [(count, self.plan(self.arguments.plan, count)) for count in self.arguments.lines]

    def _result(self, plan, sharing, engine, method, settings):
        limits = {"time_limit": self.arguments.time_limit, "threads": self.arguments.threads}
        study = self.study.with_settings(dict(settings))
        return circulate(study, plan, sharing=sharing, engine=engine, method=method, **limits)

    def fleet(self, plan, sharing, engine="race", method="integrated", settings=()):
        summary = self.result(plan, sharing, engine, method, settings).summary
        capped = summary["status"] != "optimal" and summary["seconds"] >= 0.9 * self.arguments.time_limit
        figures = summary["vehicles"], summary["vehicles_bound"], summary["seconds"]
        return Fleet(*figures, capped, summary["status"] == "infeasible")

    def fleet_within(self, plan, sharing, change):
        """The smallest fleet of a changed network, starting from a timetable that was found with no aim."""
        start = self.result(plan, "none", "race", "matching", ()).answer.timetable
        if start is None:
            return Fleet(None, None, 0, True)
        network, began = build_network(self.study, plan), time.monotonic()
        schedule, deadline = to_schedule(network, start), Deadline(self.arguments.time_limit)
        options = {"sharing": sharing, "threads": self.arguments.threads, "patience": PATIENCE}
        found = objective.search(self.study, plan, change(network, schedule), schedule, deadline, **options)
        return Fleet(found.vehicles, found.bound, time.monotonic() - began, deadline.expired)

    def whole(self):
        yield "Plan", "Sharing", "First timetable", "Vehicles"
        for name in ("max-8-16", "dense"):
            for sharing in SHARING:
                first = self.result(self.plan(name), sharing, "race", "integrated", ()).summary.get("vehicles_before")
                yield name, sharing, first, self.fleet(self.plan(name), sharing).timed

    def engines(self):
        yield "Lines", "Sharing", *ENGINES, "race"
        for count, plan in self.cases():
            for sharing in SHARING:
                yield count, sharing, *(self.fleet(plan, sharing, engine).timed for engine in (*ENGINES, "race"))

    def steps(self):
        yield "Lines", "Step", "lcg", "sat", "smt"
        for count, plan in self.cases():
            for step in self.arguments.steps:
                settings = (("step_s", step),) if step != self.study.settings.step_s else ()
                fleets = (self.fleet(plan, "full", engine, settings=settings) for engine in ("lcg", "sat", "smt"))
                yield count, f"{step} s", *(fleet.timed for fleet in fleets)

    def sharing(self):
        yield "Lines", "None", "Full", "None, no conflicts", "Full, no conflicts"
        for count, plan in self.cases():
            free = (self.fleet_within(plan, x, lambda network, _: without_conflicts(network)) for x in SHARING)
            yield count, *(self.fleet(plan, sharing) for sharing in SHARING), *free

    def routes(self):
        yield "Lines", "Sharing", "Flexible", "Routes of the first timetable", "Fixed routing"
        for count, plan in self.cases():
            for sharing in SHARING:
                kept = self.fleet_within(plan, sharing, on_routes_of)
                fixed = self.fleet(plan, sharing, settings=FIXED)
                yield count, sharing, self.fleet(plan, sharing), kept, fixed

    def sequential(self):
        yield "Lines", "Sharing", "Integrated", "Sequential, routes of the first timetable", "Sequential, fixed routing"
        for count, plan in self.cases():
            for sharing in SHARING:
                together = self.fleet(plan, sharing)
                in_turn = (self.fleet(plan, sharing, method="sequential", settings=own) for own in ((), FIXED))
                yield count, sharing, together, *(fleet.against(together) for fleet in in_turn)


COMPARISONS = ("whole", "engines", "steps", "sharing", "routes", "sequential")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compare", nargs="+", choices=COMPARISONS, default=COMPARISONS)
    parser.add_argument("--plan", default="dense", help="the plan that the lines come from (default: dense)")
    parser.add_argument("--lines", nargs="+", type=int, default=[2, 4, 6], help="the sizes of the cases")
    parser.add_argument("--steps", nargs="+", type=int, default=[20, 5, 1], help="time steps in seconds")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each cell (default: 20)")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    arguments = parser.parse_args()
    logging.getLogger("lpp_ttp").setLevel(logging.ERROR)  # part of a plan breaks the rules of a line plan
    benchmark = Benchmark(arguments)
    print(f'"≥" gives the proved bound where it is not reached. "cap": stopped at {arguments.time_limit:g} s.')
    for name in arguments.compare:
        print(f"\n### {name.capitalize()}\n")
        for number, row in enumerate(getattr(benchmark, name)()):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|", flush=True)


if __name__ == "__main__":
    main()
