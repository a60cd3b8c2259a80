"""A vector type for numba, one processor register wide.

LLVM vectorises a loop that has one sum, but does not keep a row of independent
sums in registers. With this type the kernels say so themselves. It is plain LLVM
vector code, so it compiles for any processor.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_FEATURES = config.CPU_FEATURES
if _FEATURES is None:
    _FEATURES = binding.get_host_cpu_features().flatten() if config.ENABLE_AVX else ""
VECTOR_BYTES = 64 if "+avx512f" in _FEATURES else 32

# Enough to fuse multiplies with adds. NaN and infinity keep their meaning.
FLAGS = ("contract", "reassoc")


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


def items(builder: Any, values: Any) -> list[Any]:
    """Emit the members of a tuple."""
    return [builder.extract_value(values, k) for k in range(len(values.type))]


def _declared(module: Any, kind: Any, name: str) -> Any:
    return module.globals.get(name) or ir.Function(module, kind, name)


def _address(
    context: Any, builder: Any, signature: Any, args: Any, to: Any = None
) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(items(builder, args[1]), index_type, strict=True)
    ]
    # numba.extending has no way to index an array; its own guide uses cgutils.
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    if to is None:
        to = context.get_value_type(Vector(array_type.dtype))
    return builder.bitcast(pointer, to.as_pointer())


def filled(vector_type: Any, value: float) -> Any:
    """Return the LLVM vector that has one value in every lane."""
    return ir.Constant(vector_type, [value] * vector_type.count)


def shuffled(builder: Any, first: Any, second: Any, order: Iterable[int]) -> Any:
    """Emit a choice among the lanes of two vectors, counted through both."""
    order = list(order)
    mask = ir.VectorType(ir.IntType(32), len(order))(order)
    return builder.shuffle_vector(first, second, mask)


def repeated(builder: Any, vector_type: Any, number: Any) -> Any:
    """Emit the vector that has one computed number in every lane."""
    first = builder.insert_element(vector_type(None), number, ir.IntType(32)(0))
    return shuffled(builder, first, first, [0] * vector_type.count)


def interleaved(n: int) -> list[int]:
    """Return the order that takes lanes from two vectors in turn."""
    return [lane + n * side for lane in range(n) for side in (0, 1)]


def _call(builder: Any, name: str, result: Any, *args: Any, flags: Any = FLAGS) -> Any:
    vector = args[-1].type
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(result, [arg.type for arg in args])
    function = _declared(builder.module, kind, name)
    return builder.call(function, args, fastmath=flags)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read the vector that starts at ``array[index]``; the index is a tuple."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return Vector(array.dtype)(array, index), emit


@intrinsic
def spread(_: Any, array: Any, index: Any) -> Any:
    """Read the number at ``array[index]`` into every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        address = _address(context, builder, signature, args, vector.element)
        return repeated(builder, vector, builder.load(address))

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
def in_order(_: Any) -> Any:
    """Keep the compiler from moving later loads before this point. It emits no code."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.fence("seq_cst", "singlethread")

    return types.void(), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch the cache line of ``array[index]``, in order to write it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, ir.IntType(8))
        to_write, keep_close, is_data = (ir.IntType(32)(flag) for flag in (1, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[is_data.type] * 3])
        function = _declared(builder.module, kind, "llvm.prefetch.p0")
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
        parts = [shuffled(builder, pairs, pairs, range(k, 2 * n, 2)) for k in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(vector, 2)(array, index), emit


@intrinsic
def store_parts(_: Any, array: Any, index: Any, real: Any, imag: Any) -> Any:
    """Write a real and an imaginary vector as neighbouring complex numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pairs = shuffled(builder, args[2], args[3], interleaved(real.lanes))
        address = _address(context, builder, signature, args, pairs.type)
        builder.store(pairs, address, align=4)

    return types.void(array, index, real, imag), emit


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """Return a vector of zeros of the array's type."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return filled(context.get_value_type(signature.return_type), 0.0)

    return Vector(array.dtype)(array), emit


@intrinsic
def lanes_of(_: object, array: types.Array) -> tuple:
    """Return `lanes` for an array's type, as a constant that the compiler knows."""
    count = Vector(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(
        types.intp, count
    )


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        element = args[0].type.element
        return _call(builder, "vector.reduce.fadd", element, element(-0.0), args[0])

    return vector.dtype(vector), emit


@intrinsic
def lanes_below(_: object, x: Vector, y: Vector) -> tuple:
    """Return an integer with a bit for each lane, which is set where ``x < y``."""

    def emit(_c: object, builder: ir.IRBuilder, _s: object, args: tuple) -> ir.Value:
        bits = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(x.lanes))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(x, y), emit


@intrinsic
def lowest_bit(_: object, bits: types.Integer) -> tuple:
    """Return the position of the lowest bit that is set."""

    def emit(_c: object, builder: ir.IRBuilder, _s: object, args: tuple) -> ir.Value:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return bits(bits), emit


def _unary(operation: Callable[[Any, Any], Any]) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        return vector(vector), lambda _c, builder, _s, args: operation(builder, *args)

    typer.__name__ = operation.__name__
    typer.__doc__ = operation.__doc__
    return intrinsic(typer)


@_unary
def magnitude(builder: Any, x: Any) -> Any:
    """Return ``|x|``."""
    return _call(builder, "fabs", x.type, x)


@_unary
def backwards(builder: Any, x: Any) -> Any:
    """Return the lanes in reverse order."""
    return shuffled(builder, x, x, reversed(range(x.type.count)))


@_unary
def sign(builder: Any, x: Any) -> Any:
    """Return -1, 0 or 1."""
    zero = filled(x.type, 0.0)
    one = _call(builder, "copysign", x.type, filled(x.type, 1.0), x)
    return builder.select(builder.fcmp_ordered("==", x, zero), zero, one)


def _estimated_inverse_root(builder: Any, x: Any) -> Any:
    """Refine AVX-512's 14-bit estimate; each of Newton's steps doubles the bits."""
    is_double, mask = x.type.count == 8, ir.IntType(x.type.count)
    function = _declared(
        builder.module,
        ir.FunctionType(x.type, [x.type, x.type, mask]),
        f"llvm.x86.avx512.rsqrt14.p{'d' if is_double else 's'}.512",
    )
    y = builder.call(function, [x, x, mask(-1)])
    for _ in range(1 + is_double):
        # In this order no product overflows, so no flag may let it change.
        root, half = builder.fmul(x, y), builder.fmul(y, filled(x.type, 0.5))
        error = _fused(builder, builder.fneg(root), y, filled(x.type, 1.0))
        y = _fused(builder, half, error, y)
    return y


def _fused(builder: Any, *args: Any) -> Any:
    return _call(builder, "fma", args[0].type, *args, flags=())


@_unary
def inverse_root(builder: Any, x: Any) -> Any:
    """Return ``1 / sqrt(x)``, and 0 where ``x`` is 0."""
    zero = filled(x.type, 0.0)
    if VECTOR_BYTES == 64:
        inverse = _estimated_inverse_root(builder, x)
    else:
        inverse = builder.fdiv(filled(x.type, 1.0), _call(builder, "sqrt", x.type, x))
    return builder.select(builder.fcmp_ordered("==", x, zero), zero, inverse)


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args, flags=FLAGS)

        return x(x, y), emit

    @overload(symbol, strict=False)
    def implementation(x: Any, y: Any) -> Any:
        if isinstance(x, Vector) and x == y:
            return lambda x, y: apply(x, y)
        return None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
