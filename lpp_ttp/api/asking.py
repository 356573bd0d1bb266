"""What the questions that solve have in common: one time limit, verified results, and a record of the run."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from lpp_ttp.api.constraints import verify_kept
from lpp_ttp.api.extent import refuse_endless_times
from lpp_ttp.api.given_plan import with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import describe_run, finishing_s, interruptible, require_number, verify
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Answer, Plan
from lpp_ttp.model.question_tables import LineChangeRow
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.garbage import collecting_rarely

Value = TypeVar("Value")
FLEET_UNCHECKED = "The fleet is unchecked, as the run was to stop at the first timetables."


class Asking:
    """One run of a question that is to give so many `results`."""

    def __init__(
        self, question: str, study: Study, options: LoopOptions, shown: dict[str, Any], time_limit: float, results: int
    ) -> None:
        require_number("time_limit", time_limit, 0)
        refuse_endless_times(study)
        self._question, self._study, self._options = question, study, options
        self._shown = {"time_limit": time_limit, **shown}
        clock = Deadline(time_limit, threads=options.threads)
        self.deadline = budget.before_finishing(clock, 1 + results * finishing_s(study))

    def run(self, job: Callable[[Deadline], Value]) -> Value:
        """Ctrl-C ends the job's deadline."""
        with collecting_rarely():
            return interruptible(lambda: job(self.deadline), self.deadline)

    def record(self, study: Study | None = None) -> dict[str, Any]:
        """The entries of summary.json that say how the answer came about."""
        run = describe_run(self._question, study or self._study, self._shown, self.deadline.elapsed)
        return run | {"cut_short": self.deadline.cut_short} | ({"interrupted": True} if self.deadline.cancelled else {})

    def result(self, study: Study, answer: Answer) -> Result:
        """A verified result. Where the fleet was checked, it has the circulation that shows it."""
        if self._options.fleet and answer.timetable and answer.circulation is None:
            from lpp_ttp.circulation.objective import with_circulation

            answer = with_circulation(study, answer, 0, sharing=self._options.sharing)
        answer = with_hours(study, answer)
        verify(study, answer, own_plan=True)
        verify_kept(self._options.constraints, answer.plan)
        return Result(study, answer, self.record(study))


def line_changes(before: Plan | None, after: Plan | None) -> list[LineChangeRow]:
    """A row for each line of either plan."""
    old, new = ({service.line: service[1:] for service in plan or ()} for plan in (before, after))
    rows = ((line, old.get(line, (0, "")), new.get(line, (0, ""))) for line in old | new)
    return [LineChangeRow(line, was[0], now[0], was[1], now[1]) for line, was, now in rows]


def changes_in_words(rows: Iterable[LineChangeRow]) -> str:
    """Such as "add A x2; raise B from x1 to x2; drop C x1". Other compositions are not told."""
    changes: dict[str, list[str]] = {"add": [], "raise": [], "lower": [], "drop": []}
    for line, was, now, *_ in rows:
        if was and now and was != now:
            changes["raise" if now > was else "lower"].append(f"{line} from x{was} to x{now}")
        elif was != now:
            changes["add" if now else "drop"].append(f"{line} x{now or was}")
    return "; ".join(f"{verb} {', '.join(lines)}" for verb, lines in changes.items() if lines)
