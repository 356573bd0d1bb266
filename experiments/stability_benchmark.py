"""What the reductions, the iterative bounds and the search each save against the plain cycle MILP.

python experiments/stability_benchmark.py --time-limit 20 --cases case2 case9 dense
"""

import argparse
import logging
from pathlib import Path

import lpp_ttp
from lpp_ttp.api.given_plan import given_plan
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.cycle import milp_search  # noqa: F401  (so that no method pays for importing Pyomo)
from lpp_ttp.stability.cycle.shortest import CycleOptions, shortest_cycle
from lpp_ttp.stability.variable_period import at_period
from lpp_ttp.verify.timetable import timetable_faults

METHODS = {
    "milp-plain": "plain MILP",
    "milp": "+ reductions",
    "milp-iterative": "+ iterative bounds",
    "search": "search",
}
SMALL = ("case2", "case8", "case9", "case10", "case12")
CASES = {name: (f"small/{name}", "plan.csv") for name in SMALL}
CASES |= {name: ("rhb", f"plans/{name}.csv") for name in ("max-8-16", "dense")}


def measure(study, plan, method, time_limit, seed):
    """The cycle and the time to its proof, or how far the method got within the limit."""
    deadline = Deadline(time_limit)
    compressed, bound_s = shortest_cycle(study, plan, deadline, options=CycleOptions(method, seed=seed))
    seconds = deadline.elapsed
    if compressed:
        shorter = at_period(study, compressed.period_s // study.settings.step_s)
        if faults := timetable_faults(shorter, plan, compressed.timetable):
            raise SystemExit(f"{method} broke a rule: {faults[0]}")
        if compressed.period_s == bound_s:
            return f"{bound_s} in {seconds:.2f} s"
    return f"{compressed.period_s if compressed else 'none'}, bound {bound_s}, cap of {time_limit:g} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each case and method")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    print(f"| plan | lines | {' | '.join(METHODS[method] for method in arguments.methods)} |")
    print("|---" * (2 + len(arguments.methods)) + "|", flush=True)
    for name in arguments.cases:
        folder = arguments.shared / "studies" / CASES[name][0]
        study = lpp_ttp.load_study(folder)
        plan = given_plan(study, folder / CASES[name][1])
        cells = [measure(study, plan, method, arguments.time_limit, arguments.seed) for method in arguments.methods]
        print(f"| {name} | {len(plan)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
