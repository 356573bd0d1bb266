"""Arithmetic on `LANES` numbers of single precision at once, for compiled routines.

A loop as short as a period spends most of its time on getting started. These compile to a few vector instructions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

Singles = NDArray[np.float32]
LANES = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def put(target: Singles, at: int, source: Singles, start: int, term: float | np.float32) -> None:
    """Set the numbers from `at` on to those from `start` on, plus a term."""
    target[at : at + LANES] = source[start : start + LANES] + np.float32(term)


def lower(target: Singles, at: int, source: Singles, start: int, term: float) -> None:
    """The same, where that makes them smaller."""
    target[at : at + LANES] = np.minimum(target[at : at + LANES], source[start : start + LANES] + np.float32(term))


def add(target: Singles, at: int, source: Singles, start: int, factor: float) -> None:
    """Add to the numbers from `at` on those from `start` on, times a factor."""
    target[at : at + LANES] += source[start : start + LANES] * np.float32(factor)


def _compile_as(function: Callable[..., None], combine: Callable[[Any, Any, Any, Any], Any]) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, values[position])
            return builder.bitcast(builder.gep(array.data, [values[position + 1]]), _VECTOR.as_pointer())

        target, first = address(0), ir.Constant(ir.IntType(32), 0)
        one = builder.insert_element(ir.Constant(_VECTOR, None), values[4], first)
        spread = builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(first.type, LANES), None))
        result = combine(builder, builder.load(target, align=4), builder.load(address(2), align=4), spread)
        builder.store(result, target, align=4)
        return context.get_dummy_value()

    def typed(_: Any, target: Any, at: Any, source: Any, start: Any, number: Any) -> Any:
        return types.void(target, types.intp, source, types.intp, types.float32), generate

    native = intrinsic(typed)
    overload(function, strict=False, jit_options={"_nrt": False, "forceinline": True})(
        lambda target, at, source, start, number: (
            lambda target, at, source, start, number: native(target, at, source, start, number)
        )
    )


def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


_compile_as(put, lambda builder, _, new, term: builder.fadd(new, term))
_compile_as(lower, lambda builder, old, new, term: _smaller(builder, builder.fadd(new, term), old))
_compile_as(add, lambda builder, old, new, factor: builder.fadd(old, builder.fmul(new, factor)))
