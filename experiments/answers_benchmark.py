"""How long a delay simulation, a check from times alone and a repair take on a stored result.

python experiments/answers_benchmark.py ../shared/studies/rhb ../shared/studies/rhb-result
"""

import argparse
import logging
import random
import time

import lpp_ttp
from lpp_ttp import repair, simulate_delays

TIMES = ["arrival_s", "departure_s"]


def timed(function, *arguments, **options):
    """What a call gives, and its seconds of wall time in words."""
    started = time.perf_counter()
    return function(*arguments, **options), f"{time.perf_counter() - started:.1f} s"


def main():
    """Print a line for each measurement."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("result")
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    result = lpp_ttp.load_result(arguments.study, arguments.result)
    for call in ("first call", "second call"):
        found, seconds = timed(simulate_delays, result)
        print(f"1,000 days of 18 hours, {call}: {seconds}, {found.summary['punctuality']:.1%} punctual")
    lines = [service.line for service in result.answer.plan]
    for count in (1, 3, len(lines)):
        rng, given = random.Random(count), result.timetable[["line", "direction", "run", "station", *TIMES]].copy()
        for line in rng.sample(lines, min(count, len(lines))):
            given.loc[given["line"] == line, TIMES] += rng.choice([60, 120, 180, 240, 300])
        faults, checking = timed(lpp_ttp.check, result.study, given)
        found, repairing = timed(repair, result.study, given, time_limit=arguments.time_limit, threads=1)
        sizes = {name: value for name, value in found.summary.items() if "move" in name and name.endswith("_s")}
        print(f"{count} lines shifted: {len(faults)} faults in {checking}; {found.status} in {repairing}, {sizes}")


if __name__ == "__main__":
    main()
