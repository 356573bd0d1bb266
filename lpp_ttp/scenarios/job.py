"""One scenario as a job of a child process."""

import logging
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from lpp_ttp.api.checkpoint import announce, marked, paced
from lpp_ttp.api.result import Result
from lpp_ttp.runtime.child import Context
from lpp_ttp.runtime.progress import Work
from lpp_ttp.scenarios.commands import function_of
from lpp_ttp.scenarios.scenario import Scenario


class _Forwarder(logging.Handler):
    def __init__(self, send: Callable[[str, Any], None]) -> None:
        super().__init__()
        self.send = send

    def emit(self, record: logging.LogRecord) -> None:
        if not isinstance(getattr(record, "progress", None), Work):
            self.send("log", (record.levelno, record.getMessage()))


def run_scenario(scenario: Scenario, start: Result | None, context: Context) -> dict[str, bytes]:
    """The files of the result folder. They travel as bytes, since no file system need be shared."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # short of memory, Linux ends this and spares the batch
    logger = logging.getLogger("lpp_ttp")
    logger.handlers = [_Forwarder(context.send)]
    logger.setLevel(logging.DEBUG)
    options = dict(scenario.options)
    if scenario.command == "solve" and scenario.supervision.resume:
        keep = paced(lambda so_far: context.send("checkpoint", pickle.dumps((so_far.answer, so_far.run))))
        options |= {"start": start, "on_iteration": keep}
    if start:
        announce(start)
    result = function_of(scenario.command)(scenario.study, **options)
    result = marked(result, scenario=scenario.name, scenario_inputs=scenario.inputs, resumed=start is not None)
    with tempfile.TemporaryDirectory(prefix="lpp_ttp-") as scratch:
        folder = Path(scratch) / "result"
        result.save(folder, report=scenario.supervision.report)
        scenario.study.save(folder / "study")
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
