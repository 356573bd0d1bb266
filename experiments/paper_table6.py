"""Table 6: the whole loop, under three kinds of slack."""

from collections.abc import Sequence
from statistics import fmean

from paper_common import Experiment, add_method, exit_with, figure, first_timetable, parser_for, print_row, published

from lpp_ttp.api.result import Result

PAPER = {
    ("none", 6, 14): ("5, 111.3 s, 140.2 h", "17, 1166.5 s, no plan", "21, 1506.8 s, no plan"),
    ("some", 6, 14): ("4, 40.5 s, 140.2 h", "36, 14125.2 s, 4117.5 h", "39, 17677.4 s, 4217.3 h"),
    ("max", 8, 16): ("4, 40.8 s, 140.2 h", "7, 1170.6 s, 3691.1 h", "7, 3538.6 s, 3779.3 h"),
}
COLUMNS = "status", "iterations", "first timetable", "mean planning s", "mean timetabling s", "seconds", "hours", "gap"


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    add_method(parser)
    experiment = Experiment(parser.parse_args(argv))
    runs, cases = {}, {}
    for case in PAPER:
        for demand in experiment.studies:
            runs |= (run := experiment.loop(*case, demand))
            cases |= dict.fromkeys(run, (case, demand))

    def show(name: str, result: Result | None) -> None:
        (slack, single, double), demand = cases[name]
        ours: list[object] = [experiment.failures.get(name), *"-" * (len(COLUMNS) - 1)]
        if result:
            steps = result.answer.iterations
            means = [fmean(s.planning_s for s in steps), fmean(s.timetabling_s for s in steps)] if steps else [None] * 2
            ours = [result.status, len(steps), first_timetable(result), *(figure(mean, ".2f") for mean in means)]
            ours += [experiment.seconds(result), figure(result.passenger_hours), figure(result.gap, ".2%")]
        print_row(f"{slack}, {single}-{double}", demand, *ours, published(PAPER[slack, single, double], demand))

    experiment.head("Table 6: the loop", "slack, limits", "demand", *COLUMNS, "paper: iterations, time, objective")
    experiment.run(runs, show)
    return experiment.exit_status


if __name__ == "__main__":
    exit_with(main)
