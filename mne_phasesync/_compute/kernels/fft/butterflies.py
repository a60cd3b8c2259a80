"""Short discrete Fourier transforms of vectors, unrolled so they stay in registers.

The functions here run when a kernel is compiled, and write its LLVM code. Arrays
have the axes (row, part, lane), where part is real or imaginary. Every transform has
the positive sign, ``y[k] = sum(x[j] * exp(2 pi i j k / n))``, and no scaling.
"""

import cmath
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

from numba import types
from numba.extending import intrinsic

from ..simd import FLAGS, Vector, filled, interleaved, items, repeated, shuffled

RADICES = (8, 5, 4, 3, 2)
_ROWS = types.UniTuple(types.intp, 2)


@dataclass
class _Complex:
    """Complex numbers, one in each lane. Arithmetic emits its instructions."""

    builder: Any
    real: Any
    imag: Any

    def _each(self, name: str, real: Any, imag: Any) -> "_Complex":
        emit = getattr(self.builder, name)
        parts = emit(self.real, real, flags=FLAGS), emit(self.imag, imag, flags=FLAGS)
        return _Complex(self.builder, *parts)

    def __add__(self, other: "_Complex") -> "_Complex":
        return self._each("fadd", other.real, other.imag)

    def __sub__(self, other: "_Complex") -> "_Complex":
        return self._each("fsub", other.real, other.imag)

    def __mul__(self, other: "_Complex") -> "_Complex":
        straight = self._each("fmul", other.real, other.real)
        return straight + self._each("fmul", other.imag, other.imag).times_i()

    def times_i(self) -> "_Complex":
        return _Complex(self.builder, self.builder.fneg(self.imag), self.real)

    def scaled(self, factor: float) -> "_Complex":
        return self._each("fmul", *[filled(self.real.type, factor)] * 2)

    def turned(self, k: int, n: int) -> "_Complex":
        """Multiply by ``exp(2 pi i k / n)``; quarter turns cost nothing."""
        quarters, rest = divmod(4 * k, n)
        if rest:
            root = _root(k, n)
            return self.scaled(root.real) + self.times_i().scaled(root.imag)
        return reduce(lambda value, _: value.times_i(), range(quarters % 4), self)


def _root(k: int, n: int) -> complex:
    return cmath.exp(2j * cmath.pi * (k % n) / n)


def _dft(points: list[_Complex]) -> list[_Complex]:
    n = len(points)
    if n % 2:
        return _odd_dft(points)
    even, odd = _dft(points[::2]), _dft(points[1::2])
    halves = [(even[k], odd[k].turned(k, n)) for k in range(n // 2)]
    return [a + b for a, b in halves] + [a - b for a, b in halves]


def _odd_dft(points: list[_Complex]) -> list[_Complex]:
    """Take points ``j`` and ``-j`` together, whose roots are conjugates."""
    n, steps = len(points), range(1, len(points) // 2 + 1)
    sums = {j: points[j] + points[-j] for j in steps}
    differences = {j: points[j] - points[-j] for j in steps}
    result = [reduce(add, sums.values(), points[0])] * n
    for k in steps:
        cosines = (sums[j].scaled(_root(j * k, n).real) for j in steps)
        sines = (differences[j].scaled(_root(j * k, n).imag) for j in steps)
        even, odd = reduce(add, cosines, points[0]), reduce(add, sines).times_i()
        result[k], result[-k] = even + odd, even - odd
    return result


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Swap rows and lanes, by interleaving the two halves again and again."""
    n = len(rows)
    zipped = interleaved(n)
    for _ in range(n.bit_length() - 1):
        rows = [
            shuffled(builder, rows[k], rows[k + n // 2], order)
            for k in range(n // 2)
            for order in (zipped[:n], zipped[n:])
        ]
    return rows


class _Rows:
    """Every ``step``-th row of a contiguous array, from row ``first`` onwards."""

    def __init__(
        self, context: Any, builder: Any, kind: Any, array: Any, first: Any, step: Any
    ) -> None:
        self._builder, self._first, self._step = builder, first, step
        self._vector = context.get_value_type(Vector(kind.dtype))
        self._numbers = context.make_array(kind)(context, builder, array).data

    def _addresses(self, row: int, item: Any) -> list[Any]:
        builder, index = self._builder, self._first.type
        row = builder.add(self._first, builder.mul(self._step, index(row)))
        start = builder.bitcast(self._numbers, item.as_pointer())
        real = builder.gep(start, [builder.mul(row, index(2))], source_etype=item)
        return [real, builder.gep(real, [index(1)], source_etype=item)]

    def __getitem__(self, row: int) -> _Complex:
        places = self._addresses(row, self._vector)
        parts = (self._builder.load(each, align=4, typ=self._vector) for each in places)
        return _Complex(self._builder, *parts)

    def __setitem__(self, row: int, value: _Complex) -> None:
        real, imag = self._addresses(row, self._vector)
        self._builder.store(value.real, real, align=4)
        self._builder.store(value.imag, imag, align=4)

    def repeated(self, row: int) -> _Complex:
        """Read a row of an array that has no lanes, into every lane."""
        builder, vector = self._builder, self._vector
        places = self._addresses(row, vector.element)
        parts = (builder.load(each, typ=vector.element) for each in places)
        return _Complex(builder, *(repeated(builder, vector, part) for part in parts))


def _unpack(context: Any, builder: Any, kinds: Any, args: Any) -> list[_Rows]:
    """Read arguments that are, in turn, an array and a tuple (first row, step)."""
    return [
        _Rows(context, builder, kind, array, *items(builder, rows))
        for kind, array, rows in zip(kinds[::2], args[::2], args[1::2], strict=True)
    ]


@intrinsic
def butterfly(_: Any, radix: Any, x: Any, rows: Any, roots: Any, twiddles: Any) -> Any:
    """Transform ``radix`` rows of ``x`` in place, and turn each by its root."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        points, factors = _unpack(context, builder, signature.args[1:], args[1:])
        for n in RADICES:
            with builder.if_then(builder.icmp_signed("==", args[0], args[0].type(n))):
                for k, value in enumerate(_dft([points[j] for j in range(n)])):
                    points[k] = value * factors.repeated(k) if k else value

    return types.void(radix, x, _ROWS, roots, _ROWS), emit


@intrinsic
def lane_butterfly(
    _: Any, x: Any, factor: Any, roots: Any, rows: Any, y: Any, out: Any
) -> Any:
    """Do that to a row of ``x * factor`` for each lane, and transpose into ``y``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first, step = items(builder, args[3])
        source, factors, twiddles = (
            _Rows(context, builder, kind, array, first, step)
            for kind, array in zip((x, factor, roots), args[:3], strict=True)
        )
        (target,) = _unpack(context, builder, signature.args[4:], args[4:])
        values = _dft([source[j] * factors[j] for j in range(Vector(x.dtype).lanes)])
        values[1:] = [value * twiddles[k] for k, value in enumerate(values) if k]
        real = _transposed(builder, [value.real for value in values])
        imag = _transposed(builder, [value.imag for value in values])
        for k, parts in enumerate(zip(real, imag, strict=True)):
            target[k] = _Complex(builder, *parts)

    return types.void(x, factor, roots, _ROWS, y, _ROWS), emit
