"""Shares work that runs without the interpreter lock among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Value = TypeVar("Value")


def in_threads(task: Callable[[int], Value], count: int) -> list[Value]:
    """The results of `task` for 0 up to `count`, each in a thread of its own. This thread takes the first."""
    if count == 1:
        return [task(0)]
    with ThreadPoolExecutor(count - 1) as threads:
        others = threads.map(task, range(1, count))
        return [task(0), *others]
