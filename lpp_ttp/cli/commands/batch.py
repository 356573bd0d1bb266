"""Run many scenarios of a study side by side, and compare them."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

from lpp_ttp.cli import shared

SCENARIO_FAILED = 5


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help="the batch file")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    shared.add_overwrite(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead of a local one")
    parser.add_argument("--workers", type=int, help="scenarios at a time on this machine (default: by its cores)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="wall time of each scenario")
    parser.add_argument("--seed", type=int, help="varies the search")
    parser.add_argument("--threads", type=int, help="cores for each scenario (default: 1)")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key at the top of the file"
    )
    parser.add_argument("--dry-run", action="store_true", help="check the file and list what would run")
    parser.epilog = (
        "Exit status: 0 every scenario has an answer, even a proof that it is infeasible; 2 bad input; "
        f"4 a scenario ran out of time with no result; {SCENARIO_FAILED} a scenario failed."
    )


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.formats.study.settings import parse_override
    from lpp_ttp.scenarios.batch import finished_result, run_batch
    from lpp_ttp.scenarios.batch_file import read_batch
    from lpp_ttp.scenarios.folder import PAGE, RESULTS

    limits = {name: getattr(arguments, name) for name in ("time_limit", "seed", "threads")}
    settings = dict(map(parse_override, arguments.set)) | {k: v for k, v in limits.items() if v is not None}
    if arguments.dry_run:
        for scenario in read_batch(arguments.file, settings):
            print(f"{scenario.name}: {'finished' if finished_result(scenario, arguments.out) else 'to run'}")
        return 0
    batch = run_batch(
        arguments.file,
        arguments.out,
        settings=settings,
        scheduler=arguments.scheduler,
        workers=arguments.workers,
        overwrite=arguments.overwrite,
    )
    statuses = Counter[str](result.status for result in batch.results.values()) + Counter(failed=len(batch.failures))
    skipped = f" ({len(batch.skipped)} skipped as finished)" if batch.skipped else ""
    print(f"Scenarios: {', '.join(f'{count} {status}' for status, count in statuses.items())}{skipped}")
    for name, cause in batch.failures.items():
        print(f"Failed: {name}: {cause}")
    print(f"Written to {arguments.out / RESULTS} and {arguments.out / PAGE}")
    return SCENARIO_FAILED if batch.failures else shared.EXIT_STATUS["unknown"] if statuses["unknown"] else 0
