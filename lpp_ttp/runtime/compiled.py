"""Compiles hot loops with numba."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """The machine code is cached where a folder can be written, and runs without the interpreter lock."""
    try:
        return cast(Callable[Arguments, Returned], numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Callable[Arguments, Returned], numba.njit(nogil=True, error_model="numpy")(function))
