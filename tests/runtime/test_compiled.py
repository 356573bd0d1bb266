"""The first run after installing: nothing is in the cache yet."""

import importlib
import sys

import numba
import numpy as np
import pytest

from lpp_ttp.runtime import compiled
from lpp_ttp.runtime.deadline import Deadline

SOURCE = """
from lpp_ttp.runtime.compiled import in_place, inner

@inner
def square(value):
    return value * value

@in_place(small=10)
def squares(values):
    total = 0
    for value in values:
        total += square(value)
    return total
"""
FEW, MANY = np.arange(4), np.ones(50, np.int64)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the routine anew, as another run would."""
    (tmp_path / "routines.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def load():
        sys.modules.pop("routines", None)
        return importlib.import_module("routines").squares

    yield load
    sys.modules.pop("routines", None)


def test_small_inputs_are_interpreted_until_there_is_machine_code(fresh):
    squares = fresh()
    assert (squares(FEW), squares.native.signatures) == (14, [])
    assert squares(MANY) == 50
    later = fresh()
    assert (later(FEW), len(later.native.stats.cache_hits)) == (14, 1)


def test_many_small_calls_are_compiled_after_all(fresh, monkeypatch):
    monkeypatch.setattr(compiled, "MOST_INTERPRETED_S", 0)
    squares = fresh()
    assert (squares(FEW), len(squares.native.signatures)) == (14, 1)


def test_another_process_compiles_while_the_deadline_is_kept(fresh):
    squares = fresh()
    assert squares.ready((FEW,), Deadline(0))
    assert not squares.ready((MANY,), Deadline(0))
    assert squares.ready((MANY,), Deadline())
    assert (squares(MANY), len(squares.native.stats.cache_hits)) == (50, 1)


def test_it_is_compiled_here_if_no_process_can_be_started(fresh, monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-python")
    squares = fresh()
    assert squares.ready((MANY,), Deadline())
    assert squares(MANY) == 50


def test_it_is_compiled_here_if_no_folder_can_be_written(fresh, monkeypatch):
    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    squares = fresh()
    assert squares.ready((MANY,), Deadline(0))
    assert (squares(MANY), squares.native.stats.cache_path) == (50, None)
