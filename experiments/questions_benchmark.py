"""Times the planner's questions against one solve of the same study, and prints a Markdown table.

python experiments/questions_benchmark.py                          on rhb: solve, why_not, frontier and invest
python experiments/questions_benchmark.py --questions compare_bans --time-limit 3600
python experiments/questions_benchmark.py --study mountain
"""

import argparse
import time
from pathlib import Path

import lpp_ttp
from lpp_ttp.api.ban_comparison import compare_bans
from lpp_ttp.api.frontier import frontier
from lpp_ttp.api.investing import invest, propose_projects
from lpp_ttp.api.why_not import why_not

RHB = Path(__file__).parents[2] / "shared/studies/rhb"
QUESTIONS = ("why_not", "frontier", "invest", "constraints", "compare_bans")
LINES_ASKED, CANDIDATES, AFFORDABLE = 3, 30, 5


def timed(question, *arguments, **options):
    """The answer, with its seconds of wall time and of this process's CPU time."""
    began, cpu = time.monotonic(), time.process_time()
    answer = question(*arguments, **options)
    return answer, time.monotonic() - began, time.process_time() - cpu


def why_not_cases(study, solved, options):
    """Lines spread evenly over those that the plan lacks."""
    absent = [line for line in study.lines if line not in set(solved.line_plan["line"])]
    for line in absent[:: max(len(absent) // LINES_ASKED, 1)][:LINES_ASKED]:
        found, *seconds = timed(why_not, solved, line, **options)
        yield f"why_not {line}", seconds, found.sentences[0]


def frontier_cases(study, solved, options):
    found, *seconds = timed(frontier, study, "train_km", points=8, **options)
    proved = (found.table("frontier")["status"] == "optimal").sum()
    yield "frontier", seconds, f"{found.summary['points']} points, {proved} of them proved. {found.sentences[0]}"


def invest_cases(study, solved, options):
    projects, *seconds = timed(propose_projects, solved, most=CANDIDATES)
    yield "propose_projects", seconds, f"{len(projects)} projects"
    budget = AFFORDABLE * projects["cost"].median()
    found, *seconds = timed(invest, study.with_rows(projects=projects), budget, gap=0.02, **options)
    figures = found.summary
    outcome = f"{len(figures['built'])} built, {figures['passenger_hours']} h, gap {figures['gap']}"
    yield f"invest {budget:g}", seconds, outcome


def constraints_cases(study, solved, options):
    import pyomo.environ as pyo

    def fewer_lines(model):
        model.fewer_lines = pyo.Constraint(expr=sum(model.runs.values()) <= len(solved.line_plan) - 2)

    result, *seconds = timed(lpp_ttp.solve, study, constraints=fewer_lines, **options)
    yield "solve with two lines fewer", seconds, repr(result)


def compare_bans_cases(study, solved, options):
    found, *seconds = timed(compare_bans, study, seeds=3, **options)
    yield "compare_bans", seconds, " ".join(found.sentences)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--study", default=RHB, help='a folder, or "mountain"')
    parser.add_argument("--questions", nargs="+", choices=QUESTIONS, default=QUESTIONS[:3])
    parser.add_argument("--time-limit", type=float, default=600)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    study = lpp_ttp.example("mountain") if arguments.study == "mountain" else lpp_ttp.load_study(arguments.study)
    options = {"until": "timetable", "time_limit": arguments.time_limit, "threads": arguments.threads}
    lpp_ttp.solve(lpp_ttp.example("mountain"), until="timetable")  # loads the compiled code
    solved, one_solve, cpu = timed(lpp_ttp.solve, study, **options)
    print("| question | seconds | CPU seconds, first process | solves | outcome |\n|---|---|---|---|---|")
    print(f"| solve | {one_solve:.1f} | {cpu:.1f} | 1 | {solved!r} |", flush=True)
    for question in arguments.questions:
        for name, (seconds, cpu), outcome in globals()[f"{question}_cases"](study, solved, options):
            print(f"| {name} | {seconds:.1f} | {cpu:.1f} | {seconds / one_solve:.2f} | {outcome} |", flush=True)


if __name__ == "__main__":
    main()
