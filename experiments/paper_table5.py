"""Table 5: timetabling a line plan by SAT, by MIP, with fixed routes, and by lazy clause generation.

The paper takes the best plans. Those may all lack a timetable, so the loop's final plans follow, which have one.
"""

from collections.abc import Sequence

from paper_common import Experiment, Runs, exit_with, instance, parser_for, print_row, published

from lpp_ttp.api.result import Result

APPROACHES = {
    "sat": {"engine": "sat"},
    "mip": {"engine": "mip"},
    "fixed": {"engine": "sat", "rules.routing": "fixed"},
    "lcg": {"engine": "lcg"},
}
PAPER = {
    ("max", 6, 14): {
        "sat": ("8.6 F", "103.0 F", "83.5 F"),
        "mip": ("3.1 F", ">3600 U", ">3600 U"),
        "fixed": ("3.0 I", "20.7 I", "19.2 I"),
    },
    ("max", 8, 16): {
        "sat": ("8.7 F", "17.3 I", "15.7 I"),
        "mip": ("3.2 F", "153.7 I", "23.4 I"),
        "fixed": ("3.6 I", "23.1 I", "32.6 I"),
    },
    ("none", 6, 14): {
        "sat": ("9.0 F", "14.4 I", "26.1 I"),
        "mip": ("5.9 F", "6.6 I", ">3600 U"),
        "fixed": ("2.9 I", "17.4 I", "17.2 I"),
    },
}
PLANS = {"best": list(PAPER), "loop": [("some", 6, 14), ("max", 8, 16)], "loop-fixed": [("max", 8, 16)]}
"""The instances for each kind of plan: the best, the loop's last, and the loop's last when routes are fixed."""
VERDICTS = {"optimal": "F", "feasible": "F", "infeasible": "I", "unknown": "U"}


def planning(experiment: Experiment, kind: str, case: tuple[str, int, int], demand: str) -> Runs:
    """The run that gives a plan. Table 6 has the same runs of the loop."""
    if kind == "best":
        # Slack is no part of line planning, so instances with the same limits have the same plan.
        _, single, double = case
        options = {"command": "plan", "study": experiment.studies[demand], **instance("max", single, double)}
        return {f"plan-{single}-{double}-{demand}": options}
    ((name, options),) = experiment.loop(*case, demand).items()
    return {name: options} if kind == "loop" else {f"{name}-fixed": options | {"rules.routing": "fixed"}}


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--approaches", nargs="+", choices=APPROACHES, default=list(APPROACHES))
    parser.add_argument("--plans", nargs="+", choices=PLANS, default=list(PLANS))
    parser.set_defaults(method="default")
    experiment = Experiment(arguments := parser.parse_args(argv))
    sources = {
        (kind, case, demand): planning(experiment, kind, case, demand)
        for kind in arguments.plans
        for case in PLANS[kind][: 1 if arguments.quick else None]
        for demand in experiment.studies
    }
    plans = experiment.run({name: run for source in sources.values() for name, run in source.items()})
    runs, cells, without_plan = {}, {}, []
    for (kind, case, demand), (source,) in sources.items():
        label, planned = "{}, {}-{}".format(*case), plans.get(source)
        if planned is None or not planned.answer.plan:
            without_plan.append((kind, label, demand, f"no plan ({planned.status if planned else 'failed'})"))
            continue
        lines = f"{len(planned.answer.plan)}{' (plan at the cap)' if experiment.capped(planned) else ''}"
        study = experiment.studies[demand]
        options = {"command": "timetable", "study": study, "plan": planned.answer.plan, "until": "timetable"}
        for approach in arguments.approaches:
            name = "-".join(map(str, ("timetable", kind, approach, *case, demand)))
            runs[name] = options | instance(*case) | APPROACHES[approach]
            paper = published(PAPER[case].get(approach) if kind == "best" else None, demand)
            cells[name] = kind, label, demand, lines, approach, paper

    def show(name: str, result: Result | None) -> None:
        ours = (experiment.seconds(result), VERDICTS[result.status]) if result else ("-", experiment.failures[name])
        print_row(*cells[name][:-1], *ours, cells[name][-1])

    columns = "plan", "slack, limits", "demand", "lines", "approach", "seconds", "verdict", "paper: seconds, verdict"
    experiment.head("Table 5: timetabling (F feasible, I infeasible, U undecided)", *columns)
    if runs:
        experiment.run(runs, show)
    for row in without_plan:
        print_row(*row, *"----")
    return experiment.exit_status


if __name__ == "__main__":
    exit_with(main)
