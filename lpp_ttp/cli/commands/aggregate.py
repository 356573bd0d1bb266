"""Make a macroscopic study of a microscopic one."""

from argparse import ArgumentParser, Namespace

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    shared.add_study(parser)
    shared.add_new_study(parser)
    parser.add_argument(
        "--headways",
        choices=["study", "blocking"],
        default="study",
        help="keep the study's headways and crossing times (default), or derive them from the blocking times",
    )


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.exchange import refuse_to_overwrite_study
    from lpp_ttp.api.levels import aggregate_study

    refuse_to_overwrite_study(arguments.out, arguments.overwrite)
    study = shared.study_of(arguments, whole_pool=False)
    coarse = aggregate_study(study, headways=arguments.headways)
    coarse.save(arguments.out)
    for table in ("running_times", "dwells", "pins", "tracks"):
        before = [{c: text for c, text in row.items() if text} for row in study.rows(table)]
        if count := sum({c: text for c, text in row.items() if text} not in before for row in coarse.rows(table)):
            print(f"{table}.csv: {count} rows added or changed")
    print(f"Written to {arguments.out}")
    return 0
