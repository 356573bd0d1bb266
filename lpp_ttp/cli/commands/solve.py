"""Find the best line plan that has a timetable."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_limits(parser)
    shared.add_planning(parser)
    shared.add_engine(parser)
    parser.add_argument(
        "--objective", choices=["plan", "timetable"], help="choose the plan by its own hours, or by its timetable's"
    )
    parser.add_argument("--ban", choices=["conflicts", "plans"], default="conflicts", help="what a failed plan bans")
    parser.add_argument(
        "--method", choices=["default", "paper"], default="default", help="paper: the loop as published"
    )
    parser.add_argument(
        "--frequency-rule",
        choices=["multiples", "higher"],
        help="ban a conflict at multiples of its frequencies (default), or at all higher ones, which proves no bound",
    )
    parser.add_argument("--until", choices=["timetable"], help="stop after the loop")
    parser.add_argument(
        "--prefer",
        choices=["passengers", "vehicles", "stability"],
        default="passengers",
        help="the timetable's first aim",
    )
    parser.add_argument("--sharing", choices=["none", "full"], default="full", help="whether trains may change lines")
    parser.add_argument(
        "--headways-first", action="store_true", help="check the blocks of a microscopic study last, after its headways"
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

    names = "ban", "gap", "method", "variant", "frequency_rule", "solver", "engine", "until", "prefer", "sharing"
    options = {name: getattr(arguments, name) for name in (*names, "headways_first")}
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
