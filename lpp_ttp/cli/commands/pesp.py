"""Solve an instance of PESPlib, TimPassLib or LinTim."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared

MOST_SHOWN = 30


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "source", type=Path, metavar="FILE_OR_FOLDER", help="a PESPlib file, a TimPassLib folder or a LinTim dataset"
    )
    shared.add_limits(parser)
    shared.add_engine(parser)
    parser.add_argument("--period", type=int, help="in place of the instance's own period")
    parser.add_argument("--until", choices=["timetable"], help="stop at the first timetable")
    parser.add_argument("--set", action="append", default=[], metavar="period_length=VALUE", help="same as --period")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.pesp import solve_pesp
    from lpp_ttp.formats.pesp.instance import WRITTEN, check_target

    check_target(arguments.out)
    options = {"period": _period(arguments), "engine": arguments.engine, "until": arguments.until}
    result = solve_pesp(arguments.source, **options, **shared.limits_of(arguments, WRITTEN))
    keep = result.status == "unknown" and (arguments.out / "Timetable.csv").exists()
    if not keep:
        shared.save(result.save, arguments.out, arguments.overwrite)
    answer, measure = result.answer, result.instance.measure.replace("_", " ").capitalize()
    print(f"Status: {result.status}")
    values = {f"{measure} at first": answer.objective_before, measure: answer.objective, "Proved bound": answer.bound}
    for label, value in values.items():
        if value is not None:
            print(f"{label}: {value:.12g}")
    if answer.conflict:
        print(f"These activities have no timetable together ({'' if answer.minimal else 'not proved '}minimal):")
        for activity in answer.conflict[:MOST_SHOWN]:
            print("  {}: event {} to {}, {} to {}".format(*activity))
        if len(answer.conflict) > MOST_SHOWN:
            print(f"  ... and {len(answer.conflict) - MOST_SHOWN} more in Conflict.csv")
    if result.status == "unknown":
        print("The time ran out before a timetable or a conflict was found.")
    print(f"The earlier result in {arguments.out} is kept." if keep else f"Written to {arguments.out}")
    return shared.EXIT_STATUS[result.status]


def _period(arguments: Namespace) -> int | None:
    from lpp_ttp.model.errors import Fault, InputError

    period: int | None = arguments.period
    for setting in arguments.set:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key != "period_length" or not value.isdecimal():
            raise InputError(Fault("--set", f'"{setting}" is no setting of an instance.', "Use period_length=NUMBER."))
        period = int(value)
    return period
