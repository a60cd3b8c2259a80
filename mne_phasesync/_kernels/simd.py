"""A vector type for numba, one processor register wide.

LLVM vectorises a loop that has one sum, but does not keep a row of independent
sums in registers. With this type the kernels say so themselves. It is plain LLVM
vector code, so it compiles for any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

_FEATURES = config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = get_host_cpu_features()
VECTOR_BYTES = 64 if "+avx512f" in _FEATURES else 32

# Enough to fuse multiplies with adds. NaN and infinity keep their meaning.
_FLAGS = ("contract", "reassoc")


def lanes(dtype: np.dtype) -> int:
    """Return how many numbers of a real type one vector holds."""
    return VECTOR_BYTES // dtype.itemsize


class Vector(types.Type):
    """The numba type of a vector of float32 or float64."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(name=f"Vector({dtype}, {self.lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _address(
    context: Any, builder: Any, signature: Any, args: Any, to: Any = None
) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(
            cgutils.unpack_tuple(builder, args[1]), index_type, strict=True
        )
    ]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    if to is None:
        to = context.get_value_type(Vector(array_type.dtype))
    return builder.bitcast(pointer, to.as_pointer())


def _filled(vector_type: Any, value: float) -> Any:
    return ir.Constant(vector_type, [value] * vector_type.count)


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    vector = args[-1].type
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, args, fastmath=_FLAGS)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read the vector that starts at ``array[index]``; the index is a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return Vector(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from ``array[index]`` onwards."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, index, vector), emit


@intrinsic
def stream(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write an aligned vector straight to memory, without first reading its line."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        hint = builder.module.add_metadata([ir.IntType(32)(1)])
        builder.store(args[2], address, VECTOR_BYTES).set_metadata("nontemporal", hint)

    return types.void(array, index, vector), emit


@intrinsic
def fence(_: Any) -> Any:
    """Make what was streamed visible to other threads."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.fence("seq_cst")

    return types.void(), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch the cache line of ``array[index]``, in order to write it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, ir.IntType(8))
        to_write, keep_close, is_data = (ir.IntType(32)(flag) for flag in (1, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[is_data.type] * 3])
        function = cgutils.get_or_insert_function(
            builder.module, kind, "llvm.prefetch.p0"
        )
        builder.call(function, [address, to_write, keep_close, is_data])

    return types.void(array, index), emit


@intrinsic
def load_parts(_: Any, array: Any, index: Any) -> Any:
    """Read neighbouring complex numbers, as a real and an imaginary vector."""
    vector = Vector(array.dtype.underlying_float)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        n = vector.lanes
        both = ir.VectorType(context.get_value_type(vector.dtype), 2 * n)
        pairs = builder.load(_address(context, builder, signature, args, both), align=4)
        masks = (
            ir.VectorType(ir.IntType(32), n)([*range(k, 2 * n, 2)]) for k in (0, 1)
        )
        parts = [builder.shuffle_vector(pairs, pairs, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(vector, 2)(array, index), emit


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Return a vector of zeros of the array's type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _filled(context.get_value_type(signature.return_type), 0.0)

    return Vector(array.dtype)(array), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = args[0].type.element
        return _call(builder, "vector.reduce.fadd", element, element(-0.0), args[0])

    return vector.dtype(vector), emit


def _lane_by_lane(operation: Callable[[Any, Any], Any]) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        return vector(vector), lambda _c, builder, _s, args: operation(builder, *args)

    typer.__name__ = operation.__name__
    typer.__doc__ = operation.__doc__
    return intrinsic(typer)


@_lane_by_lane
def magnitude(builder: Any, x: Any) -> Any:
    """Return ``|x|``."""
    return _call(builder, "fabs", x.type, x)


@_lane_by_lane
def sign(builder: Any, x: Any) -> Any:
    """Return -1, 0 or 1."""
    zero = _filled(x.type, 0.0)
    one = _call(builder, "copysign", x.type, _filled(x.type, 1.0), x)
    return builder.select(builder.fcmp_ordered("==", x, zero), zero, one)


@_lane_by_lane
def inverse_root(builder: Any, x: Any) -> Any:
    """Return ``1 / sqrt(x)``, and 0 where ``x`` is 0."""
    zero = _filled(x.type, 0.0)
    inverse = builder.fdiv(_filled(x.type, 1.0), _call(builder, "sqrt", x.type, x))
    return builder.select(builder.fcmp_ordered("==", x, zero), zero, inverse)


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=_FLAGS)

        return x(x, y), emit

    @overload(symbol, strict=False)
    def implementation(x: Any, y: Any) -> Any:
        if isinstance(x, Vector) and x == y:
            return lambda x, y: apply(x, y)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
