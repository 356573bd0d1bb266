"""Spreads jobs over a Dask cluster, or runs them one after another where Dask is not installed."""

import logging
import random
import sys
import tempfile
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from types import SimpleNamespace
from typing import Any

from lpp_ttp.model import Fault, InputError
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.scenarios.supervisor import Ending, Job, retire_idle, supervise

logger = logging.getLogger(__name__)
JobOf = Callable[[int], Job]
"""Gives the job with an index, starting from its latest checkpoint."""
Tell = Callable[[int, str, Any], None]
"""Gets a job's index, and a message from it: "log", "checkpoint" and, last, "ending"."""
LOOPBACK = "127.0.0.1"
CONNECT_S = 30
ROLL_CALL_S = 5
MOST_LOSSES = 3
DESERTED_S = 900
"""How long a batch waits on a cluster that has no worker."""


def has_dask() -> bool:
    """Whether the extra "cluster" is installed."""
    return find_spec("distributed") is not None


def run_jobs(count: int, job_of: JobOf, tell: Tell, scheduler: str | None, workers: int) -> None:
    """`tell` is called in this thread. Without a scheduler, `workers` jobs run at a time on this machine."""
    with ExitStack() as stack:
        stack.callback(retire_idle)
        if has_dask():
            stack.enter_context(_keeping_dask_apart())
        if scheduler is not None:
            _Dispatcher(stack.enter_context(_connect(scheduler)), job_of, tell).run(count)
        elif has_dask():
            _Dispatcher(_local_client(stack, workers), job_of, tell).run(count)
        else:
            logger.info('Running one scenario after another. With the extra "cluster", they run side by side.')
            for index in range(count):
                tell(index, "ending", supervise(job_of(index), partial(tell, index)))


@contextmanager
def _keeping_dask_apart() -> Iterator[None]:
    """Dask logs dozens of lines, and its threads draw from `random`. The user's script is to notice neither."""
    noisy, generator = logging.getLogger("distributed"), random.Random()
    own = SimpleNamespace(**{name: getattr(generator, name, value) for name, value in vars(random).items()})
    with ExitStack() as stack:
        stack.callback(noisy.setLevel, noisy.level)
        state = random.getstate()
        import_module("distributed")  # which sets the level
        random.setstate(state)
        noisy.setLevel(logging.CRITICAL)
        for name, module in list(sys.modules.items()):
            if name.startswith(("dask.", "distributed.", "tornado.")) and vars(module).get("random") is random:
                stack.callback(setattr, module, "random", random)
                vars(module)["random"] = own
        yield


def _connect(scheduler: str) -> Any:
    from distributed import Client

    try:
        return Client(scheduler, timeout=CONNECT_S, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError) as error:
        remedy = 'Give the address that "dask scheduler" prints, or none for a local cluster.'
        raise InputError(Fault("scheduler", f'"{scheduler}" cannot be reached ({error}).', remedy)) from error


def _local_client(stack: ExitStack, workers: int) -> Any:
    """The workers only watch child processes, so they can live in this one. Then a script needs no main guard.

    Every address is given: left to find its own, Dask opens a socket towards a public name server.
    """
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0", "worker_ttl": "365 days"},  # a laptop may sleep
        memory_limit=0,
        local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="lpp_ttp-", ignore_cleanup_errors=True)),
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def _on_worker(job: Job, topic: str) -> Ending:
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        # Dask cannot stop a running task. It only marks it, as when the batch is killed.
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed", "failed")

    def tell(kind: str, content: Any) -> None:
        worker.log_event(topic, (key, kind, content))

    tell("start", worker.address)
    return supervise(job, tell, abandoned)


class _Dispatcher:
    """Submits jobs, and brings all that the cluster says about them into one thread."""

    def __init__(self, client: Any, job_of: JobOf, tell: Tell) -> None:
        self._client, self._job_of, self._tell = client, job_of, tell
        self._topic, self._messages = f"lpp_ttp-{uuid.uuid4().hex}", SimpleQueue[tuple[str, str, Any]]()
        self._index_of: dict[str, int] = {}
        self._futures: dict[int, Any] = {}
        self._started_on: dict[str, str] = {}
        self._lost = Counter[int]()
        self._deserted: Deadline | None = None

    def run(self, count: int) -> None:
        self._client.subscribe_topic(self._topic, lambda event: self._messages.put(event[1]))
        for index in range(count):
            self._submit(index)
        while self._futures:
            try:
                self._hear(*self._messages.get(timeout=ROLL_CALL_S))
            except Empty:
                cause = self._cause_to_give_up()
                for index, future in list(self._futures.items()):
                    if future.done():
                        self._hear(future.key, "done")
                    elif cause:
                        self._end(index, Ending(cause=cause))

    def _submit(self, index: int) -> None:
        key = f"{self._topic}-{index}-{self._lost[index]}"
        self._index_of[key] = index
        future = self._client.submit(_on_worker, self._job_of(index), self._topic, key=key, priority=-index)
        future.add_done_callback(lambda _: self._messages.put((key, "done", None)))
        self._futures[index] = future

    def _hear(self, key: str, kind: str, content: Any = None) -> None:
        index = self._index_of.get(key)
        if index is None:
            return
        if kind not in ("start", "done"):
            self._tell(index, kind, content)
        elif index not in self._futures:
            return
        elif kind == "done":
            if ending := _ending_of(self._futures[index]):
                self._end(index, ending)
        elif key in self._started_on:
            self._resume(index, key)
        else:
            self._started_on[key] = content

    def _resume(self, index: int, key: str) -> None:
        """Dask has begun a dead worker's job anew. Put one in its place that starts from the latest checkpoint."""
        self._lost[index] += 1
        del self._index_of[key]
        if self._lost[index] >= MOST_LOSSES:
            self._end(
                index, Ending(cause=f"killed: {MOST_LOSSES} workers died on it, at last {self._started_on[key]}.")
            )
        else:
            self._tell(index, "log", (logging.WARNING, f"It has lost its worker {self._started_on[key]}, and goes on."))
            self._futures[index].release()
            self._submit(index)

    def _end(self, index: int, ending: Ending) -> None:
        self._futures.pop(index).release()
        self._tell(index, "ending", ending)

    def _cause_to_give_up(self) -> str | None:
        try:
            workers = self._client.nthreads()
        except Exception as error:
            return f"the cluster failed: its scheduler is lost ({type(error).__name__})."
        if workers:
            self._deserted = None
        elif self._deserted is None:
            logger.warning("The cluster has no worker. Waiting up to %d s for one.", DESERTED_S)
            self._deserted = Deadline(DESERTED_S)
        elif self._deserted.expired:
            return f"the cluster failed: it had no worker for {DESERTED_S} s."
        return None


def _ending_of(future: Any) -> Ending | None:
    from distributed import KilledWorker

    try:
        ending: Ending = future.result(timeout=ROLL_CALL_S)
    except TimeoutError as error:  # the worker that held the ending has died, so Dask runs the job again
        return Ending(cause=f"TimeoutError: {error}") if future.status == "error" else None
    except KilledWorker as error:
        return Ending(cause=f"killed: every worker that took it up died, at last {error.last_worker.address}.")
    except Exception as error:
        if reason := getattr(error, "reason", None):  # of a cancelled job, such as "scheduler-connection-lost"
            return Ending(cause=f"the cluster failed: {reason}.")
        return Ending(cause=f"the cluster failed: {type(error).__name__}: {' '.join(str(error).split())}")
    return ending
