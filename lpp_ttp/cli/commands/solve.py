"""Find the best line plan that has a timetable."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared, solving


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    solving.add_method(parser)
    parser.add_argument(
        "--objective", choices=["plan", "timetable"], help="choose the plan by its own hours, or by its timetable's"
    )
    parser.add_argument(
        "--resume",
        action="store_true",
        help="go on from the checkpoint or the result of an earlier run with this --out",
    )


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    if arguments.objective:
        arguments.set = [*arguments.set, f"line_planning.objective={arguments.objective}"]
    study = shared.study_of(arguments)
    from lpp_ttp.api.checkpoint import Checkpoint, announce, finished_solve, marked, paced
    from lpp_ttp.api.solving import solve

    options = solving.method_of(arguments)
    checkpoint, start = Checkpoint(arguments.out), None
    if arguments.resume:
        if finished := finished_solve(study, arguments.out, {**options, "seed": arguments.seed}):
            print(f"Status: {finished.status}\nThe result in {arguments.out} is finished, and its inputs are the same.")
            return shared.EXIT_STATUS[finished.status]
        if start := checkpoint.start(study):
            announce(start)
    result = solve(study, **options, start=start, on_iteration=paced(checkpoint.write), **shared.limits_of(arguments))
    status = shared.deliver(marked(result, resumed=True) if start else result, arguments.out, arguments.overwrite)
    if result.status != "unknown":  # which may not have been saved
        checkpoint.settle(result.answer)
    return status
