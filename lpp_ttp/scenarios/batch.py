"""Runs the scenarios of a batch that are not finished yet, and records each as it ends."""

import logging
import pickle
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpp_ttp.api.checkpoint import Checkpoint, is_short_of_fleet
from lpp_ttp.api.result import Result, load_result
from lpp_ttp.api.running import require_number, thread_count
from lpp_ttp.formats.atomic import InTheWay, SavedElsewhere, claimed, free_name, remove_own, writing
from lpp_ttp.formats.result.folder import read_summary
from lpp_ttp.formats.study.folder import StrPath
from lpp_ttp.model import Fault, InputError
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.scenarios import folder
from lpp_ttp.scenarios.batch_file import read_batch
from lpp_ttp.scenarios.cluster import has_dask, run_jobs
from lpp_ttp.scenarios.comparison import comparison_page
from lpp_ttp.scenarios.job import run_scenario
from lpp_ttp.scenarios.scenario import Scenario, ScenarioOutcome
from lpp_ttp.scenarios.supervisor import Ending, Job
from lpp_ttp.tables.text import Table, find_table, write_table

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)
OnScenario = Callable[[str, Result | None, str], None]
OVERTIME_SHARE, OVERTIME_S = 0.25, 120
"""A scenario this far past its time limit is taken to hang. The first run on a machine also has code to compile."""


@dataclass(frozen=True, repr=False)
class BatchResult:
    """By the scenario's name: `results` of those that ended, and the causes of the `failures`.

    `skipped` names the scenarios whose results were there already.
    """

    results: Mapping[str, Result]
    failures: Mapping[str, str]
    skipped: tuple[str, ...]
    _rows: Sequence[Mapping[str, Any]]

    def __repr__(self) -> str:
        return f"<BatchResult: {len(self.results)} results, {len(self.failures)} failures>"

    @property
    def table(self) -> "pd.DataFrame":
        """All of results.csv."""
        import pandas as pd

        return pd.DataFrame(list(self._rows))


def run_batch(
    batch: StrPath | Mapping[str, Any],
    out: StrPath,
    *,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    on_scenario: OnScenario | None = None,
    overwrite: bool = False,
) -> BatchResult:
    """Run the scenarios of a batch, and write their results and a comparison. A scenario's failure raises nothing.

    Args:
        batch: A batch file, or a mapping with the same content.
        out: The folder for the results. Scenarios that are finished there are skipped.
        settings: In place of the keys at the top of the file.
        scheduler: The address of a Dask cluster to run on.
        workers: Without a scheduler, how many scenarios run at a time on this machine.
        on_scenario: As each ends or is skipped, gets its name, its result (None if it failed) and the cause of any
            failure.
        overwrite: Whether to replace files that lpp_ttp did not write, rather than raise `InputError`.
    """
    if workers is not None:
        require_number("workers", workers, 1)
    if scheduler is not None and workers is not None:
        raise InputError(
            Fault("workers", "a cluster brings its own workers.", "Give a scheduler or a count, not both.")
        )
    if scheduler is not None and not has_dask():
        raise InputError(Fault("scheduler", "Dask is not installed.", 'Run: pip install "lpp_ttp[cluster]"'))
    scenarios = read_batch(batch if isinstance(batch, Mapping) else Path(batch), settings or {})
    with claimed(Path(out)):
        folder.check_places(Path(out), scenarios, overwrite)
        return _BatchRun(scenarios, Path(out), on_scenario, overwrite).run(scheduler, workers)


def finished_result(scenario: Scenario, out: Path) -> Result | None:
    """The result that lets a scenario be skipped. One that ran out of time with nothing is resumed instead."""
    own, result = out / scenario.folder, None
    with suppress(InputError):
        if read_summary(own).get("scenario_inputs") == scenario.inputs and folder.is_intact(own):
            result = load_result(scenario.study, own)
    if result is None or result.answer.figures.get("interrupted") or is_short_of_fleet(result):
        return None
    return None if result.status == "unknown" and scenario.supervision.resume else result


class _BatchRun:
    def __init__(
        self, scenarios: Sequence[Scenario], out: Path, on_scenario: OnScenario | None, overwrite: bool
    ) -> None:
        self.out, self._on_scenario, self._overwrite = out, on_scenario, overwrite
        self._elsewhere: Path | None = None
        self._keys = folder.setting_keys(scenarios)
        self.outcomes: dict[str, ScenarioOutcome] = {}
        self.rows: dict[str, dict[str, Any]] = {}
        for scenario in scenarios:
            if result := finished_result(scenario, out):
                Checkpoint(out / scenario.folder).settle(result.answer)
            self._note(ScenarioOutcome(scenario, result, skipped=result is not None))
        self.pending = [outcome.scenario for outcome in self.outcomes.values() if not outcome.skipped]
        self._checkpoints = [Checkpoint(out / scenario.folder) for scenario in self.pending]

    def run(self, scheduler: str | None, workers: int | None) -> BatchResult:
        skipped = [outcome for outcome in self.outcomes.values() if outcome.skipped]
        logger.info("%d scenarios: %d to run, %d finished.", len(self.outcomes), len(self.pending), len(skipped))
        self._write_overview()
        for outcome in skipped:
            self._announce(outcome)
        if self.pending:
            threads = max(thread_count(scenario.options["threads"]) for scenario in self.pending)
            workers = min(workers or max(1, thread_count(None) // threads), len(self.pending))
            with progress.working(Deadline()):
                run_jobs(len(self.pending), self._job, self._hear, scheduler, workers)
        self._write_overview(comparison_page(list(self.outcomes.values())))
        return BatchResult(
            {name: outcome.result for name, outcome in self.outcomes.items() if outcome.result},
            {name: outcome.cause for name, outcome in self.outcomes.items() if not outcome.result},
            tuple(outcome.scenario.name for outcome in skipped),
            tuple(self.rows.values()),
        )

    def _job(self, index: int) -> Job:
        scenario, checkpoint = self.pending[index], self._checkpoints[index]
        options, supervision = scenario.options, scenario.supervision
        start = checkpoint.start(scenario.study) if scenario.command == "solve" and supervision.resume else None
        kill_after_s = supervision.kill_after_s or options["time_limit"] * (1 + OVERTIME_SHARE) + OVERTIME_S
        threads = thread_count(options["threads"])
        return Job(
            pickle.dumps(partial(run_scenario, scenario, start)), threads, kill_after_s, supervision.memory_limit_gb
        )

    def _hear(self, index: int, kind: str, content: Any) -> None:
        scenario, checkpoint = self.pending[index], self._checkpoints[index]
        if kind == "log":
            level, text = content
            folder.append_log(self.out, scenario, text)
            logger.log(level if level >= logging.WARNING else logging.DEBUG, "%s: %s", scenario.name, text)
        elif kind == "checkpoint" and self.outcomes[scenario.name].result is None:
            checkpoint.write(Result(scenario.study, *pickle.loads(content)))
        elif kind == "ending":
            try:
                outcome = self._store(scenario, checkpoint, content)
            except (OSError, InputError) as error:
                outcome = ScenarioOutcome(
                    scenario, cause=f"the result cannot be written: {' '.join(str(error).split())}"
                )
            self._note(outcome)
            self._write_overview()
            folder.append_log(self.out, scenario, _in_words(outcome))
            self._announce(outcome)

    def _store(self, scenario: Scenario, checkpoint: Checkpoint, ending: Ending) -> ScenarioOutcome:
        if ending.files is None:
            return ScenarioOutcome(scenario, cause=ending.cause)
        own = self.out / scenario.folder
        with tempfile.TemporaryDirectory(prefix="lpp_ttp-") as scratch:
            folder.write_files(arrived := Path(scratch) / "result", ending.files)
            result = load_result(scenario.study, arrived)
        found_nothing = result.status == "unknown" and result.answer.compressed is None
        if found_nothing and scenario.supervision.resume and find_table(own, "timetable.csv"):
            return ScenarioOutcome(
                scenario, result, " ".join([*result.reasons, "The folder keeps its earlier result."])
            )
        try:
            folder.write_files(own, ending.files, self._overwrite)
        except InTheWay as error:
            folder.write_files(elsewhere := free_name(own.with_name(f"{own.name}-new")), ending.files)
            return ScenarioOutcome(scenario, cause=f"{error.faults[0].cause} The result is in {elsewhere}.")
        checkpoint.settle(result.answer)
        return ScenarioOutcome(scenario, result)

    def _note(self, outcome: ScenarioOutcome) -> None:
        self.outcomes[outcome.scenario.name] = outcome
        self.rows[outcome.scenario.name] = folder.row_of(outcome, self._keys)

    def _announce(self, outcome: ScenarioOutcome) -> None:
        if not outcome.skipped:
            ended = sum(self.outcomes[scenario.name].status != "pending" for scenario in self.pending)
            step = progress.Step(f"{outcome.scenario.name}: {_in_words(outcome)}", ended, len(self.pending))
            if outcome.result:
                progress.step(*step)
            else:
                logger.warning("%s", step)
        if self._on_scenario:
            self._on_scenario(outcome.scenario.name, outcome.result, "" if outcome.result else outcome.cause)

    def _write_overview(self, page: str | None = None) -> None:
        """Until the end there is no page, since after a crash the last one would pass for this night's."""
        if self._elsewhere:
            with suppress(OSError, InputError):
                remove_own(self._elsewhere)
        try:
            with writing(self.out, overwrite=self._overwrite) as fresh:
                write_table(fresh / folder.RESULTS, Table.of(folder.RESULTS, self.rows.values()))
                if page:
                    (fresh / folder.PAGE).write_text(page, "utf-8")
        except (OSError, InputError) as error:  # a spreadsheet may hold the table open; the scenarios matter more
            self._elsewhere = error.place if isinstance(error, SavedElsewhere) else None
            logger.warning("%s", error)


def _in_words(outcome: ScenarioOutcome) -> str:
    if outcome.result is None:
        return f"failed, {outcome.cause}"
    hours = outcome.result.passenger_hours
    figures = "" if hours is None else f", {hours:.2f} passenger hours"
    return f"{outcome.status}{figures}, in {outcome.result.run['seconds']:.1f} s."
