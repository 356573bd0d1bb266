"""The comparisons of Fuchs, Martin-Iradi and Corman on the shortest cycle, at both levels of detail.

python experiments/microscopic_benchmark.py                         everything
python experiments/microscopic_benchmark.py --tables size --plan max-8-16
"""

import argparse
import logging
import tempfile
from itertools import pairwise, permutations, product
from pathlib import Path

from loop_benchmark import show, timed

import lpp_ttp
from lpp_ttp.api.given_plan import given_plan
from lpp_ttp.formats.result.folder import read_summary
from lpp_ttp.model import Answer
from lpp_ttp.model.requirements import Connection
from lpp_ttp.routes.survey import course_of
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.cycle.shortest import CycleOptions, shortest_cycle
from lpp_ttp.stability.variants import Variant
from lpp_ttp.verify.answer import answer_faults

SLACKS = (1.1, 1.1), (1.2, 1.15), (1.3, 1.2), (1.4, 1.25)
"""The paper's L and G: the most that a run between two stops, and a whole trip, may take over its least time."""
LONGEST_TURN_S, LONGEST_CHANGE_S, LONGEST_CYCLE_S = 900, 600, 7200
TABLES = "steps", "size", "sbb", "whole", "slack", "ties"
STEP_ENGINES = ("auto",)
REGIONS = {"Albula": {"FILI"}, "Bernina": {"PORE"}, "Surselva, Arosa": {"ILZ", "AROS"}}
"""As in the paper, a region is all the lines that come to some points."""


def part_of(study, plan, points=None):
    """The study and the plan with only the lines that come to one of the points, or else all lines of the plan."""
    kept = tuple(s for s in plan if points is None or points & dict(study.lines[s.line].route).keys())
    return study.with_rows(lines=[row for row in study.rows("lines") if row["id"] in {s.line for s in kept}]), kept


def with_slack(study, plan, local, overall):
    rows = []
    for line in (study.lines[service.line] for service in plan):
        for direction in line.directions:
            course, own = course_of(study, line.id, direction), {"line": line.id, "direction": direction}
            rows.append(own | {"max_s": int(overall * course.trip_s)})
            for start, end in pairwise(i for i, point in enumerate(course.points) if point.stop):
                ends = {"from": course.points[start].station, "to": course.points[end].station}
                rows.append(own | ends | {"max_s": int(local * course.least_s(start, end))})
    return study.with_rows(journeys=rows)


def with_connections(study, plan):
    """The real ones are not public. Here, at each station where a line ends, the first other that goes on waits."""
    rows, lines = {}, [study.lines[line] for line, _, composition in plan if study.seats(composition)]
    for feeder, other in permutations(lines, 2):
        for arriving, leaving in product(feeder.directions, other.directions):
            *_, before, (station, _) = feeder.way(arriving)
            for (here, stop), after in pairwise(other.way(leaving)):
                if here == station and stop and after.station != before.station and study.stations[here].transfer:
                    ends = {"from_line": feeder.id, "from_direction": arriving, "to_line": other.id}
                    rows.setdefault(station, ends | {"to_direction": leaving, "station": station})
    return study.with_rows(connections=[row | {"max_s": LONGEST_CHANGE_S} for row in rows.values()])


def compare(label, macro, plan, variant, arguments):
    """The cycle at each level, and the rules that its timetable breaks at the other."""
    levels = [variant.applied(study, plan) for study in (lpp_ttp.expand_study(macro), macro)]
    cycles, broken = [], []
    for study, other in zip(levels, levels[::-1], strict=True):
        clock, options = Deadline(arguments.time_limit), CycleOptions(seed=arguments.seed, max_cycle_s=LONGEST_CYCLE_S)
        compressed, bound_s = shortest_cycle(study, plan, clock, options=options)
        found, answer = compressed.period_s if compressed else "none", Answer("feasible", plan, compressed=compressed)
        proved = bound_s == found or bound_s > LONGEST_CYCLE_S
        cycles.append(f"{found}, {clock.elapsed:.0f} s" if proved else f"{found} (≥ {bound_s}), cap")
        if faults := answer_faults(study, answer, demand=False):
            raise SystemExit(f"{label} broke a rule: {faults[0]}")
        broken.append("")
        if compressed:
            moved = lpp_ttp.transfer_timetable(other, lpp_ttp.Result(study, answer, {}), time_limit=20).summary
            count, least = moved.get("violations", moved["status"]), moved.get("violations_bound")
            broken[-1] = count if least in (count, None) else f"{count} (≥ {least})"
    show(*label, *cycles, *broken)


def size(folder, plan_file, arguments):
    """The commands as a planner runs them, start-up and reading included."""
    study = lpp_ttp.expand_study(lpp_ttp.load_study(folder))
    limit = arguments.time_limit
    trains = sum(f * len(study.lines[line].directions) for line, f, _ in given_plan(study, plan_file))
    print(f"{len(study.layout.resources):,} resources, {trains} trains")
    heading("command", "result", "time", "memory")
    with tempfile.TemporaryDirectory() as scratch:
        study.save(expanded := Path(scratch) / "study")
        for command, *more in (("timetable", "--until", "timetable"), ("stability",)):
            options = "--plan", plan_file, "--out", (out := Path(scratch) / command), "--seed", arguments.seed
            seconds, _, megabytes = timed(command, expanded, *options, *more, "--quiet", "--time-limit", limit)
            summary = read_summary(out)
            cycle = f"cycle {summary['min_cycle_s']} s, bound {summary['min_cycle_bound_s']} s"
            found = summary["status"] if more else cycle
            show(f"`{' '.join([command, *more])}`", found, f"{seconds:.0f} s", f"{megabytes:,.0f} MB")


def steps(folder, plan_file, arguments):
    """A first timetable at ever finer steps, as a planner runs it."""
    heading("step", *STEP_ENGINES)
    for step_s in (20, 5, 1):
        cells = []
        for engine in STEP_ENGINES:
            with tempfile.TemporaryDirectory() as scratch:
                options = "--plan", plan_file, "--out", (out := Path(scratch) / "result"), "--seed", arguments.seed
                options += "--set", f"step_s={step_s}", "--engine", engine, "--time-limit", arguments.time_limit
                seconds, _, _ = timed("timetable", folder, *options, "--until", "timetable", "--quiet")
                cells.append(f"{read_summary(out)['status']}, {seconds:.0f} s")
        show(f"{step_s} s", *cells)


def sbb(folder, arguments):
    heading("file", "trains", "resources", "cycle", "bound", "time", "memory")
    for file in sorted(folder.glob("[0-9]*.json")):
        with tempfile.TemporaryDirectory() as scratch:
            imported, out = Path(scratch) / "study", Path(scratch) / "result"
            timed("import", "sbb", file, "--out", imported)
            options = "--plan", imported / "plan.csv", "--out", out, "--seed", arguments.seed, "--quiet"
            seconds, _, megabytes = timed("stability", imported, *options, "--time-limit", arguments.time_limit)
            study, summary = lpp_ttp.load_study(imported), read_summary(out)
            cycle, bound = summary["min_cycle_s"], summary["min_cycle_bound_s"]
            took = f"{seconds:.0f} s" + " (cap)" * (cycle != bound)
            counts = len(study.lines), len(study.layout.resources)
            show(file.stem, *counts, f"{cycle} s", f"{bound} s", took, f"{megabytes:,.0f} MB")


def heading(*columns):
    print()
    show(*columns)
    show(*["---"] * len(columns))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--plan", default="dense", help="a plan of rhb, by its name")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each command or cycle")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    folder = arguments.shared / "studies/rhb"
    study, plan_file = lpp_ttp.load_study(folder), folder / f"plans/{arguments.plan}.csv"
    whole = part_of(study, given_plan(study, plan_file))
    regions = {name: part_of(*whole, points) for name, points in REGIONS.items()}
    results = "micro", "macro", "broken, micro to macro", "broken, macro to micro"
    if "steps" in arguments.tables:
        steps(folder, plan_file, arguments)
    if "size" in arguments.tables:
        size(folder, plan_file, arguments)
    if "sbb" in arguments.tables:
        sbb(arguments.shared / "data/sbb_challenge", arguments)
    if "whole" in arguments.tables:
        heading("routing", *results)
        for routing in ("flexible", "fixed"):
            compare([routing], *whole, Variant(routing), arguments)
    if "slack" in arguments.tables:
        heading("region", "routing", "L, G", *results)
        for (name, (part, plan)), routing, slack in product(regions.items(), ("flexible", "fixed"), SLACKS):
            label = name, routing, "{}, {}".format(*slack)
            compare(label, with_slack(part, plan, *slack), plan, Variant(routing), arguments)
    if "ties" in arguments.tables:
        heading("region", "turnarounds", "connections", *results)
        for name, (part, plan) in regions.items():
            tied = with_connections(with_slack(part, plan, *SLACKS[2]), plan)
            for turn_s, connections in ((LONGEST_TURN_S, False), (None, True), (LONGEST_TURN_S, True)):
                label = name, "limited" if turn_s else "free", len(tied.requirements.of_kind(Connection)) * connections
                compare(label, tied, plan, Variant("flexible", connections, max_turnaround_s=turn_s), arguments)


if __name__ == "__main__":
    main()
