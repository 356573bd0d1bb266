"""Imports GTFS feeds, and compares what `solve` finds with today's timetable."""

import argparse
import tempfile
import time
from pathlib import Path

import lpp_ttp


def main() -> None:
    """Print a row of a Markdown table for each feed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=240)
    arguments = parser.parse_args()
    print("| feed | import, s | today, h | solved, h | solve, s |\n|---|---|---|---|---|")
    for feed in arguments.feeds:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            imported = lpp_ttp.import_study("gtfs", feed)
            imported.save(folder)
            saved = time.perf_counter()
            result = lpp_ttp.solve(lpp_ttp.load_study(folder), time_limit=arguments.time_limit)
        today = imported.today and imported.today.timetable_hours
        figures = saved - start, today, result.timetable_hours, time.perf_counter() - saved
        print(f"| {feed.stem} |", *(f"{figure:,.0f} |" if figure else "none |" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
