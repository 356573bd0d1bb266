"""The process that runs scenarios. Jobs come in on standard input and messages go out on standard output, pickled.

It ends as soon as its input does, so it never outlives its supervisor, however that dies.
"""

import logging
import os
import pickle
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from lpp_ttp.api.checkpoint import announce, marked, paced
from lpp_ttp.api.result import Result
from lpp_ttp.model.errors import InputError
from lpp_ttp.scenarios.commands import function_of
from lpp_ttp.scenarios.scenario import Scenario

Send = Callable[[str, Any], None]


class _Forwarder(logging.Handler):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self.send = send

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", (record.levelno, record.getMessage()))


def run_scenario(scenario: Scenario, start: Result | None, send: Send) -> dict[str, bytes]:
    """The files of the result folder. They travel as bytes, since no file system need be shared."""
    options = dict(scenario.options)
    if scenario.command == "solve" and scenario.supervision.resume:
        keep = paced(lambda so_far: send("checkpoint", pickle.dumps((so_far.answer, so_far.run))))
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


def cause_of(error: BaseException) -> str:
    if isinstance(error, MemoryError) or "bad_alloc" in str(error):
        return "out of memory: the system gave the scenario no more."
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def main() -> None:
    channel, lock, jobs = os.fdopen(os.dup(1), "wb"), threading.Lock(), SimpleQueue[bytes]()
    os.dup2(2, 1)  # whatever a solver prints must not get between the messages

    def send(kind: str, content: Any) -> None:
        with lock:
            channel.write(pickle.dumps((kind, content)))
            channel.flush()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # short of memory, Linux ends this and spares the batch
    logger = logging.getLogger("lpp_ttp")
    logger.addHandler(_Forwarder(send))
    logger.setLevel(logging.INFO)
    while True:
        job = jobs.get()
        try:
            scenario, start = pickle.loads(job)
            send("files", run_scenario(scenario, start, send))
        except Exception as error:
            send("log", (logging.DEBUG, traceback.format_exc()))
            send("failure", cause_of(error))


if __name__ == "__main__":
    main()
