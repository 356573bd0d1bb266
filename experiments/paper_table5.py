"""Table 5: timetabling the best line plan by SAT, by MIP, and with fixed routes."""

from collections.abc import Sequence

from paper_common import Experiment, exit_with, instance, parser_for, print_row, published

from lpp_ttp.api.result import Result

APPROACHES = {"sat": {"engine": "sat"}, "mip": {"engine": "mip"}, "fixed": {"engine": "sat", "rules.routing": "fixed"}}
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
VERDICTS = {"optimal": "F", "feasible": "F", "infeasible": "I", "unknown": "U"}


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--approaches", nargs="+", choices=APPROACHES, default=list(APPROACHES))
    experiment = Experiment(arguments := parser.parse_args(argv))
    instances = list(PAPER)[:1] if arguments.quick else list(PAPER)
    # Slack is no part of line planning, so instances with the same limits have the same plan.
    plans = experiment.run(
        {
            f"plan-{single}-{double}-{demand}": {"command": "plan", "study": study, **instance("max", single, double)}
            for _, single, double in instances
            for demand, study in experiment.studies.items()
        }
    )
    runs, cells, without_plan = {}, {}, []
    for slack, single, double in instances:
        for demand, study in experiment.studies.items():
            planned = plans.get(f"plan-{single}-{double}-{demand}")
            if planned is None or not planned.answer.plan:
                without_plan.append((f"{slack}, {single}-{double}", demand, planned.status if planned else "failed"))
                continue
            lines = f"{len(planned.answer.plan)}{' (plan at the cap)' if experiment.capped(planned) else ''}"
            options = {"command": "timetable", "study": study, "plan": planned, "until": "timetable"}
            for approach in arguments.approaches:
                name = f"timetable-{approach}-{slack}-{single}-{double}-{demand}"
                runs[name] = options | instance(slack, single, double) | APPROACHES[approach]
                paper = published(PAPER[slack, single, double][approach], demand)
                cells[name] = f"{slack}, {single}-{double}", demand, lines, approach, paper

    def show(name: str, result: Result | None) -> None:
        ours = (experiment.seconds(result), VERDICTS[result.status]) if result else ("-", experiment.failures[name])
        print_row(*cells[name][:-1], *ours, cells[name][-1])

    columns = "slack, limits", "demand", "lines", "approach", "seconds", "verdict", "paper: seconds, verdict"
    experiment.head("Table 5: timetabling (F feasible, I infeasible, U undecided)", *columns)
    if runs:
        experiment.run(runs, show)
    for label, demand, status in without_plan:
        print_row(label, demand, f"no plan ({status})", *"----")
    return experiment.exit_status


if __name__ == "__main__":
    exit_with(main)
