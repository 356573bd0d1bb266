"""Figure 9: the hours of the plan tried in each iteration, when banning conflicts and when banning whole plans."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from paper_common import Experiment, add_method, exit_with, figure, first_timetable, parser_for, print_row
from paper_table7 import INSTANCE

from lpp_ttp.model import Iteration

LOOKS = {"plans": ("#d55e00", "--", "s"), "conflicts": ("#0072b2", "-", "o")}


def draw(axes: Axes, ban: str, steps: Sequence[Iteration], capped: bool) -> None:
    colour, dash, marker = LOOKS[ban]
    label = f"banning {ban}{', stopped at the cap' if capped else ''}"
    numbers, hours = [step.number for step in steps], [step.hours for step in steps]
    axes.plot(numbers, hours, color=colour, linestyle=dash, marker=marker, markersize=4, mfc="white", label=label)
    fitting = [step for step in steps if step.verdict == "timetable"]
    axes.plot([step.number for step in fitting], [step.hours for step in fitting], marker, color=colour, markersize=7)


def main(argv: Sequence[str] | None = None) -> int:
    parser = parser_for(__doc__)
    add_method(parser)
    parser.set_defaults(demands=["M", "L"])
    experiment = Experiment(arguments := parser.parse_args(argv))
    cases = [(demand, ban, experiment.loop(*INSTANCE, demand, ban)) for demand in experiment.studies for ban in LOOKS]
    results = experiment.run({name: run for _, _, runs in cases for name, run in runs.items()})
    picture = Figure((5 * len(experiment.studies), 3.8), layout="constrained")
    panels = dict(zip(experiment.studies, picture.subplots(1, len(experiment.studies), squeeze=False)[0], strict=True))
    columns = "demand", "ban", "iterations", "first plan's hours", "last plan's hours", "first timetable", "seconds"
    experiment.head("Figure 9: the plans tried", *columns)
    for demand, ban, (name,) in cases:
        if (result := results.get(name)) is None:
            print_row(demand, ban, experiment.failures[name], *"----")
            continue
        steps = result.answer.iterations
        draw(panels[demand], ban, steps, experiment.capped(result))
        ends = [figure(steps[end].hours if steps else None) for end in (0, -1)]
        print_row(demand, ban, len(steps), *ends, first_timetable(result), experiment.seconds(result))
    for demand, axes in panels.items():
        axes.set(title=f"Demand {demand}", xlabel="Iteration (a full mark has a timetable)", ylabel="Passenger hours")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.lines:
            axes.legend(frameon=False)
    for ending in ("svg", "png"):
        picture.savefig(arguments.out / f"figure9.{ending}", dpi=130)
    print(f"\nDrawn in {arguments.out / 'figure9.svg'} and .png")
    return experiment.exit_status


if __name__ == "__main__":
    exit_with(main)
