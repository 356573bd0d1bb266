"""The bound on a plan's timetable hours, at the least times and with forced waits, against an optimised timetable.

python experiments/bound_benchmark.py ../shared/studies/rhb ../shared/studies/rhb/plans/max-8-16.csv
"""

import argparse
import math

import lpp_ttp
from lpp_ttp.events import build_network
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.bound.ascent import raised_bound
from lpp_ttp.traveltime.objective import bound_hours


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study")
    parser.add_argument("plans", nargs="+")
    parser.add_argument("--time-limit", type=float, default=120)
    arguments = parser.parse_args()
    study = lpp_ttp.load_study(arguments.study)
    print("| plan | timetable hours | least times | with forced waits | seconds |\n|---|---|---|---|---|")
    for path in arguments.plans:
        result = lpp_ttp.find_timetable(study, path, time_limit=arguments.time_limit)
        hours, plan = result.timetable_hours, result.answer.plan
        if hours is None:
            print(f"| {path} | none | | | |")
            continue
        least, network, clock = bound_hours(study, plan), build_network(study, plan), Deadline()
        bounds = least, raised_bound(study, plan, network, least, math.inf, clock)
        cells = " | ".join(f"{bound:,.0f} ({1 - bound / hours:.1%} below)" for bound in bounds)
        print(f"| {path} | {hours:,.0f} | {cells} | {clock.elapsed:.1f} |", flush=True)


if __name__ == "__main__":
    main()
