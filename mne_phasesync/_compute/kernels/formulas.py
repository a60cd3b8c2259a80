"""Compile a formula that is written in NumPy into one loop, with no temporary arrays.

The formula is called once with `Symbol` in place of arrays, which records its steps.
The loop takes the same steps in the same order, so it gives the same digits.
"""

import zlib
from ast import literal_eval
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic
from numpy.lib.mixins import NDArrayOperatorsMixin

from .compile import Kernel
from .simd import items

# A NumPy function's name and its arguments, ("input", position), or a constant as text.
Step = tuple | str

_INSTRUCTIONS = {
    "add": "fadd",
    "subtract": "fsub",
    "multiply": "fmul",
    "divide": "fdiv",
    "bitwise_and": "and_",
    "bitwise_or": "or_",
}
_COMPARISONS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}
_FUNCTIONS = {"sqrt": "llvm.sqrt", "absolute": "llvm.fabs"}
_KNOWN = {*_INSTRUCTIONS, *_COMPARISONS, *_FUNCTIONS, "square", "where"}


class Symbol(NDArrayOperatorsMixin):
    """Stands for a real array. A step that cannot be compiled raises a TypeError."""

    def __init__(self, step: Step) -> None:
        self.step = step

    def __array_ufunc__(
        self, function: np.ufunc, method: str, *args: object, **options: object
    ) -> "Symbol":
        if method != "__call__":
            return NotImplemented
        return self.__array_function__(function, (), args, options)

    def __array_function__(
        self, function: Callable, kinds: object, args: Sequence, options: dict
    ) -> "Symbol":
        is_real = all(isinstance(each, Symbol | int | float) for each in args)
        if function.__name__ not in _KNOWN or options or not is_real:
            return NotImplemented
        steps = (a.step if isinstance(a, Symbol) else repr(float(a)) for a in args)
        return Symbol((function.__name__, *steps))

    def __bool__(self) -> bool:
        raise TypeError("A compiled formula cannot branch on its values.")


def symbols(count: int) -> list[Symbol]:
    """Return the inputs of a formula."""
    return [Symbol(("input", position)) for position in range(count)]


def _emit(builder: ir.IRBuilder, step: Step, inputs: list[ir.Value]) -> ir.Value:
    number = inputs[0].type
    if not isinstance(step, tuple):
        return number(float(step))
    name, *arguments = step
    if name == "input":
        return inputs[arguments[0]]
    values = [_emit(builder, each, inputs) for each in arguments]
    if name in _INSTRUCTIONS:
        return getattr(builder, _INSTRUCTIONS[name])(*values)
    if name in _COMPARISONS:
        return builder.fcmp_ordered(_COMPARISONS[name], *values)
    if name in _FUNCTIONS:
        function = builder.module.declare_intrinsic(_FUNCTIONS[name], [number])
        return builder.call(function, values)
    return (
        builder.fmul(*values, *values) if name == "square" else builder.select(*values)
    )


def formula_loop(result: object, n_arrays: int) -> Kernel:
    """Return the loop that fills ``out[row, item]`` from ``arrays`` and ``counts``.

    These are the formula's inputs, in that order. One with fewer rows than ``out`` is
    repeated, and ``counts`` may have one item for a whole row.
    """
    assert isinstance(result, Symbol)
    return _loop(repr(result.step), n_arrays)


@cache
def _loop(text: str, n_arrays: int) -> Kernel:
    def formula(
        arrays: tuple[np.ndarray, ...], counts: np.ndarray, out: np.ndarray
    ) -> None:
        for row in range(len(out)):
            inputs, own = _rows(arrays, row), counts[row % len(counts)]
            if len(own) == 1:
                for item in range(out.shape[1]):
                    out[row, item] = _value(text, inputs, item, own[0])
            else:
                for item in range(out.shape[1]):
                    out[row, item] = _value(text, inputs, item, own[item])

    array = "{T}[:, ::1]"
    signature = f"void(UniTuple({array}, {n_arrays}), {array}, {array})"
    return Kernel(formula, signature, f"_{zlib.crc32(text.encode()):x}")


@intrinsic
def _rows(_: object, arrays: types.UniTuple, row: types.Integer) -> tuple:
    """Return the address of a row in each array, counting round a shorter one."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: tuple
    ) -> ir.Value:
        starts = []
        for each in items(builder, args[0]):
            array = context.make_array(arrays.dtype)(context, builder, each)
            n_rows, n_items = items(builder, array.shape)
            first = builder.mul(builder.urem(args[1], n_rows), n_items)
            starts.append(builder.gep(array.data, [first]))
        return context.make_tuple(builder, signature.return_type, starts)

    addresses = types.UniTuple(types.CPointer(arrays.dtype.dtype), len(arrays))
    return addresses(arrays, types.intp), emit


@intrinsic(prefer_literal=True)
def _value(
    _: object,
    text: types.StringLiteral,
    rows: types.UniTuple,
    item: types.Integer,
    count: types.Float,
) -> tuple:
    """Return the formula's value at one item of some rows."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: tuple
    ) -> ir.Value:
        places = (builder.gep(row, [args[2]]) for row in items(builder, args[1]))
        inputs = [*map(builder.load, places), args[3]]
        return _emit(builder, literal_eval(text.literal_value), inputs)

    return count(text, rows, types.intp, count), emit
