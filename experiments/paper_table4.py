"""Table 4: the line planning models, with no limit on the trains of a section."""

from collections.abc import Sequence

from paper_common import Experiment, add_method, exit_with, figure, parser_for, print_row, published

from lpp_ttp.api.result import Result

PAPER = {
    "decomposition": None,
    "full": ("0.3 s, 111.3 h, 0.00%", ">3600 s, 3561.2 h, 1.00%", ">3600 s, 3639.2 h, 0.80%"),
    "prune": ("0.1 s, 111.3 h, 0.00%", "20.3 s, 3554.6 h, 0.47%", "29.1 s, 3636.8 h, 0.40%"),
    "simple": ("0.2 s, 111.3 h, 0.00%", "76.3 s, 3223.4 h, 0.25%", "188.7 s, 3299.1 h, 0.41%"),
    "prune-simple": ("0.1 s, 111.2 h, 0.00%", "2.0 s, 3232.7 h, 0.48%", "4.9 s, 3303.0 h, 0.48%"),
}
NO_LIMITS = {"line_planning.max_trains_single": None, "line_planning.max_trains_double": None}


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    parser.add_argument("--variants", nargs="+", choices=PAPER, default=list(PAPER))
    add_method(parser)
    experiment = Experiment(arguments := parser.parse_args(argv))
    method = arguments.method
    cases = {f"plan-{method}-{v}-{demand}": (v, demand) for v in arguments.variants for demand in experiment.studies}

    def show(name: str, result: Result | None) -> None:
        variant, demand = cases[name]
        ours = [experiment.failures.get(name), *"----"]
        if result:
            unproved = result.answer.figures.get("unproved_bound_hours")
            bound = f"({unproved:.1f})" if unproved else figure(result.bound_hours)
            hours, gap = figure(result.passenger_hours), figure(result.gap, ".2%")
            ours = [result.status, experiment.seconds(result), hours, bound, gap]
        print_row(variant, demand, *ours, published(PAPER[variant], demand))

    columns = "status", "seconds", "hours", "bound (unproved)", "proved gap", "paper: time, objective, gap"
    experiment.head("Table 4: line planning", "variant", "demand", *columns)
    runs = {
        name: {
            "command": "plan",
            "study": experiment.studies[demand],
            "variant": variant,
            "method": method,
            **NO_LIMITS,
        }
        for name, (variant, demand) in cases.items()
    }
    experiment.run(runs, show)
    return experiment.exit_status


if __name__ == "__main__":
    exit_with(main)
