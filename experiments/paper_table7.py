"""Table 7: banning whole plans against banning conflicts, with the most slack and limits of 8 and 16 trains."""

from collections.abc import Sequence

from paper_common import Experiment, add_method, exit_with, figure, first_timetable, parser_for, print_row, published

from lpp_ttp.api.result import Result

INSTANCE = "max", 8, 16
PAPER = {"plans": ("6, 56 s", ">179, >36000 s", ">83, >36000 s"), "conflicts": ("4, 41 s", "7, 1171 s", "7, 3539 s")}
COLUMNS = "status", "iterations", "first timetable", "seconds", "hours", "gap"


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    add_method(parser)
    experiment = Experiment(parser.parse_args(argv))
    runs, cases = {}, {}
    for ban in PAPER:
        for demand in experiment.studies:
            runs |= (run := experiment.loop(*INSTANCE, demand, ban))
            cases |= dict.fromkeys(run, (ban, demand))

    def show(name: str, result: Result | None) -> None:
        ban, demand = cases[name]
        ours = [experiment.failures.get(name), *"-" * (len(COLUMNS) - 1)]
        if result:
            iterations = f"{'>' if experiment.capped(result) else ''}{len(result.answer.iterations)}"
            ours = [result.status, iterations, first_timetable(result), experiment.seconds(result)]
            ours += [figure(result.passenger_hours), figure(result.gap, ".2%")]
        print_row(ban, demand, *ours, published(PAPER[ban], demand))

    experiment.head("Table 7: what to ban", "ban", "demand", *COLUMNS, "paper: iterations, time")
    experiment.run(runs, show)
    return experiment.exit_status


if __name__ == "__main__":
    exit_with(main)
