"""Make a study from a GTFS feed, a LinTim dataset, a Netzgrafik-Editor file, a map or an SBB challenge file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lpp_ttp.cli import shared


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("format", choices=["gtfs", "lintim", "netzgrafik", "osm", "sbb"])
    parser.add_argument("source", type=Path, metavar="SOURCE", help="a GTFS zip or folder, a dataset, JSON or a map")
    shared.add_new_study(parser)
    parser.add_argument("--demand", type=Path, metavar="FILE", help="a list or matrix of trips (default: estimated)")
    parser.add_argument("--demand-scale", type=float, default=1, metavar="FACTOR", help="turns them into one period's")
    parser.add_argument("--variants", type=int, metavar="N", help="the most lines to add to the pool")
    gtfs = parser.add_argument_group(
        "for GTFS", "--window also serves netzgrafik and sbb, --period sbb, and --routes osm"
    )
    gtfs.add_argument("--date", metavar="YYYY-MM-DD", help="the service day (default: the one with the most trips)")
    gtfs.add_argument("--window", metavar="FROM-TO", help="count the trips that leave then (GTFS: 07:00-19:00)")
    gtfs.add_argument(
        "--routes", action="append", default=[], metavar="A,B", help="ids, names or agencies (default: all on rails)"
    )
    gtfs.add_argument("--period", type=int, metavar="SECONDS", help="the study's period (GTFS: chosen from the feed)")
    gtfs.add_argument("--osm", type=Path, metavar="FILE", help="lay the trains on the tracks of this map")


def run(arguments: Namespace) -> int:
    """Do what the arguments ask, and give the exit status."""
    from lpp_ttp.api.exchange import import_study, refuse_to_overwrite_study

    refuse_to_overwrite_study(arguments.out, arguments.overwrite)
    imported = import_study(
        arguments.format,
        arguments.source,
        demand=arguments.demand,
        demand_scale=arguments.demand_scale,
        variants=arguments.variants,
        date=arguments.date,
        window=arguments.window,
        routes=[name.strip() for names in arguments.routes for name in names.split(",") if name.strip()],
        period_s=arguments.period,
        osm=arguments.osm,
    )
    imported.save(arguments.out, overwrite=arguments.overwrite)
    study = imported.study
    single = sum(section.tracks == 1 for section in study.sections.values())
    print(f"{len(study.stations)} stations and {len(study.sections)} sections, {single} of them single track")
    print(f"{len(study.lines)} lines in the pool, {len(imported.plan)} of them in today's plan.csv")
    print(f"{sum(study.demand.values()):.0f} trips in a period of {study.settings.period_s} s")
    print(f"{len(imported.guesses)} guesses to check are listed in guesses.csv. These hold throughout:")
    for guess in imported.guesses:
        if not guess.item:
            value = f" = {guess.value}" if guess.value != "" else ""
            print(f"  {guess.file}, {guess.column}{value}: {guess.reason}")
    if imported.today:
        print(*imported.today.answer.notes, sep="\n", end="\n" * bool(imported.today.answer.notes))
        lists = [name for name, rows in (("moved.csv", imported.moved), ("left_out.csv", imported.left_out)) if rows]
        see = f" See {' and '.join(lists)} for how it differs from the source." if lists else ""
        print(f"Today's timetable is the result {arguments.out / 'today'}.{see}")
    print(f"Written to {arguments.out}")
    return 0
