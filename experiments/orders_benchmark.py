"""What fixed orders, order variables and the cycle basis do to the MIP's time, on a part of the Rhaetian Railway.

Tracks, orders and passenger loads are read off the first timetable. Every solve starts without a solution.
"""

import argparse
from pathlib import Path

import lpp_ttp
from lpp_ttp.api.given_plan import given_plan
from lpp_ttp.events import build_network, to_schedule
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.traveltime.encoding import SearchEncoding
from lpp_ttp.traveltime.mip.cycle_model import CycleModel, Formulation
from lpp_ttp.traveltime.mip.elements import Elements
from lpp_ttp.traveltime.routing import evaluate

CASES = {
    **{
        f"{basis}-{fixed}": Formulation(basis, fixed=fixed)
        for basis in ("span", "bfs")
        for fixed in ("none", "maximal", "all")
    },
    "variables": Formulation(order_variables=4),
    "variables-bounding": Formulation(order_variables=4, bounding=True),
    "variables-linking": Formulation(order_variables=4, bounding=True, linking=True),
    "variables-regularity": Formulation(order_variables=4, bounding=True, linking=True, regularity=True),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each case")
    parser.add_argument("--lines", type=int, default=5, help="how many lines of the plan to take")
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    arguments = parser.parse_args()
    study = lpp_ttp.load_study(arguments.shared / "studies/rhb")
    plan = given_plan(study, arguments.shared / "studies/rhb/plans/max-8-16.csv")[: arguments.lines]
    network = build_network(study, plan)
    encoding = SearchEncoding(
        study, plan, network, to_schedule(network, Timetabler(study).decide(plan, Deadline()).timetable)
    )
    loads = evaluate(encoding.problem, encoding.problem.arcs.slacks(encoding.start.times))[1] * network.step_s / 3600
    elements = Elements(encoding, encoding.start)
    print(f"{len(plan)} lines, {len(elements.orders)} tracks with an order, {len(elements.maximal())} of them maximal.")
    print("\n| case | weighted slack, hours | bound | seconds |\n|---|---|---|---|")
    for name in arguments.cases:
        model, clock = CycleModel(encoding, encoding.start, loads, CASES[name]), Deadline(arguments.time_limit)
        outcome = MipSolver().solve(model.model, clock, gap=1e-4)
        value = (
            "infeasible" if outcome.infeasible else "none" if outcome.objective is None else f"{outcome.objective:.1f}"
        )
        print(f"| {name} | {value} | {outcome.bound:.1f} | {clock.elapsed:.1f}{' (cap)' * clock.expired} |", flush=True)


if __name__ == "__main__":
    main()
