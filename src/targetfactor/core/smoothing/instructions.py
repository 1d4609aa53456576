"""The kernels' primitives as LLVM instructions. `primitives.py` has each in plain Python.

Rows are too short for the compiler to vectorise their loops by itself. And a bare pointer compiles
much faster than an array.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import float64, intp, types, void
from numba.core import cgutils
from numba.extending import intrinsic

from .smoother import TILE_COLUMNS, TILE_ROWS, VECTOR

Typed = tuple[Any, Callable[..., Any]]  # a signature, and the function that generates its code

_FLAT = types.CPointer(float64)
_FUSED = ["contract"]


def _vector_at(builder: Any, x: Any, at: Any, size: int = VECTOR) -> Any:
    kind = ir.VectorType(ir.DoubleType(), size)
    return builder.bitcast(builder.gep(x, [at]), kind.as_pointer())


def _load(builder: Any, x: Any, at: Any, size: int = VECTOR) -> Any:
    return builder.load(_vector_at(builder, x, at, size), align=8)


def _repeated(builder: Any, number: Any, size: int = VECTOR) -> Any:
    vector = ir.VectorType(ir.DoubleType(), size)(None)
    for lane in range(size):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _plus_product(builder: Any, total: Any, x: Any, y: Any) -> Any:
    return builder.fadd(total, builder.fmul(x, y, flags=_FUSED), flags=_FUSED)


def _zeroed_sum(builder: Any, size: int) -> Any:
    return cgutils.alloca_once_value(builder, ir.VectorType(ir.DoubleType(), size)(None))


def _each_vector(builder: Any, length: Any) -> Any:
    return cgutils.for_range_slice(builder, length.type(0), length, length.type(VECTOR))


def _entry(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    """Return a pointer to an array's entry, and the length of the array's rows."""
    assert signature.args[0].layout == "C"
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    shape, at = cgutils.unpack_tuple(builder, array.shape), context.get_constant(intp, 0)
    for length, i in zip(shape, cgutils.unpack_tuple(builder, arguments[1]), strict=True):
        at = builder.add(builder.mul(at, length), i)
    return builder.gep(array.data, [at]), shape[-1]


@intrinsic
def flat(_: Any, array: Any, index: Any) -> Typed:
    def write(*given: Any) -> Any:
        return _entry(*given)[0]

    return types.CPointer(array.dtype)(array, types.UniTuple(intp, array.ndim)), write


@intrinsic
def block(_: Any, array: Any, index: Any) -> Typed:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        entry = _entry(context, builder, signature, arguments)
        return context.make_tuple(builder, signature.return_type, entry)

    return types.Tuple([_FLAT, intp])(array, types.UniTuple(intp, array.ndim)), write


@intrinsic
def onward(_: Any, x: Any, at: Any) -> Typed:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], arguments[1:])

    return x(x, intp), write


@intrinsic
def add_row(_: Any, y: Any, factor: Any, x: Any, length: Any) -> Typed:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        y, factor, x, length = arguments
        factors = _repeated(builder, factor)
        with _each_vector(builder, length) as (at, _):
            total = _plus_product(builder, _load(builder, y, at), factors, _load(builder, x, at))
            builder.store(total, _vector_at(builder, y, at), align=8)

    return void(_FLAT, float64, _FLAT, intp), write


@intrinsic
def dot(_: Any, x: Any, y: Any, length: Any) -> Typed:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x, y, length), sums = arguments, _zeroed_sum(builder, VECTOR)
        with _each_vector(builder, length) as (at, _):
            terms = _load(builder, x, at), _load(builder, y, at)
            builder.store(_plus_product(builder, builder.load(sums), *terms), sums)
        lanes = builder.load(sums)
        a, b, c, d = (builder.extract_element(lanes, ir.IntType(32)(i)) for i in range(VECTOR))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return float64(_FLAT, _FLAT, intp), write


@intrinsic
def subtract_tile(
    _: Any, y: Any, rows: Any, x: Any, depth: Any, width: Any, factors: Any, across: Any, along: Any
) -> Typed:
    """Accumulate all TILE_ROWS rows in registers, and write back the first `rows` of them."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        y, rows, x, depth, width, factors, across, along = arguments
        sums = [(rows.type(i), _zeroed_sum(builder, TILE_COLUMNS)) for i in range(TILE_ROWS)]
        with cgutils.for_range(builder, depth) as loop:
            row = _load(builder, x, builder.mul(loop.index, width), TILE_COLUMNS)
            for i, total in sums:
                at = builder.add(builder.mul(i, across), builder.mul(loop.index, along))
                factor = _repeated(builder, builder.load(builder.gep(factors, [at])), TILE_COLUMNS)
                builder.store(_plus_product(builder, builder.load(total), factor, row), total)
        for i, total in sums:
            with builder.if_then(builder.icmp_signed("<", i, rows)):
                target = _vector_at(builder, y, builder.mul(i, width), TILE_COLUMNS)
                rest = builder.fsub(builder.load(target, align=8), builder.load(total))
                builder.store(rest, target, align=8)

    return void(_FLAT, intp, _FLAT, intp, intp, _FLAT, intp, intp), write


@intrinsic
def keep_apart(_: Any) -> Typed:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")

    return void(), write


ALL: tuple[Any, ...] = flat, block, onward, add_row, dot, subtract_tile, keep_apart
