"""Multiplies a table by a triangular matrix, in double or in single precision.

A vector holds twice as many singles as doubles, so a product of singles takes half the time. The
sums are carried in `Lanes` either way, and only the two intrinsics know what the bits mean.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..core.arrays import LANES, Floats, Singles
from ..core.compiling import routine
from ..core.lanes import splat

_VECTOR_BYTES = 8 * LANES
_ROWS = 4  # a tile of so many rows, each of two vectors, stays in registers
WIDTH = 4 * LANES  # a table's sides are a multiple of this, which is a tile's width in singles
# Which factor of a product is triangular, and whether it is upper or lower triangular.
LEFT_UPPER, RIGHT_UPPER, LEFT_LOWER, RIGHT_LOWER = range(4)


def _vector_at(context: Any, builder: Any, kind: Any, table: Any, index: Any) -> Any:
    """Emit a pointer to the vector of the table's own numbers that starts at a flat index."""
    start = builder.gep(context.make_array(kind)(context, builder, table).data, [index])
    vector = ir.VectorType(start.type.pointee, 8 * _VECTOR_BYTES // kind.dtype.bitwidth)
    return builder.bitcast(start, vector.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _add_multiple(_typing: Any, sums: Any, table: Any, _index: Any, _factor: Any) -> Any:
    """Return `sums` plus `factor` times the table's vector at a flat index, rounded once."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        so_far, array, index, factor = values
        terms = builder.load(_vector_at(context, builder, table, array, index), align=1)
        vector, int32 = terms.type, ir.IntType(32)
        first = builder.insert_element(vector(ir.Undefined), factor, int32(0))
        factors = builder.shuffle_vector(first, first, ir.VectorType(int32, vector.count)(None))
        name = f"llvm.fma.v{vector.count}f{table.dtype.bitwidth}"
        kind = ir.FunctionType(vector, [vector] * 3)
        fma = cgutils.get_or_insert_function(builder.module, kind, name)
        added = builder.call(fma, [terms, factors, builder.bitcast(so_far, vector)])
        return builder.bitcast(added, so_far.type)

    return sums(sums, table, types.int64, table.dtype), emit


@intrinsic  # type: ignore[untyped-decorator]
def _store_sums(_typing: Any, table: Any, _index: Any, sums: Any) -> Any:
    """Store what `_add_multiple` has added up, at a flat index."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array, index, added = values
        target = _vector_at(context, builder, table, array, index)
        builder.store(builder.bitcast(added, target.type.pointee), target, align=1)
        return context.get_dummy_value()

    return types.none(table, types.int64, sums), emit


@routine
def multiply(
    left: Floats | Singles, right: Floats | Singles, shape: int, size: int, out: Floats | Singles
) -> None:
    """Compute the matrix product out = left · right, skipping the triangular factor's zeros.

    All three have the same type and width. Only their first `size` rows and columns count.
    """
    width, half = out.shape[1], _VECTOR_BYTES // out.itemsize
    for j in range(0, size, 2 * half):  # these columns of `right` stay in the nearest cache
        for i in range(0, size, _ROWS):
            first = i if shape == LEFT_UPPER else j if shape == RIGHT_LOWER else 0
            stop = (
                i + _ROWS if shape == LEFT_LOWER else j + 2 * half if shape == RIGHT_UPPER else size
            )
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(0)
            a, b, c, d = left[i], left[i + 1], left[i + 2], left[i + 3]
            for k in range(np.uint64(first), np.uint64(min(stop, size))):
                low = np.int64(k) * width + j
                high = low + half
                a0, a1 = _add_multiple(a0, right, low, a[k]), _add_multiple(a1, right, high, a[k])
                b0, b1 = _add_multiple(b0, right, low, b[k]), _add_multiple(b1, right, high, b[k])
                c0, c1 = _add_multiple(c0, right, low, c[k]), _add_multiple(c1, right, high, c[k])
                d0, d1 = _add_multiple(d0, right, low, d[k]), _add_multiple(d1, right, high, d[k])
            for row, (lows, highs) in enumerate(((a0, a1), (b0, b1), (c0, c1), (d0, d1))):
                _store_sums(out, (i + row) * width + j, lows)
                _store_sums(out, (i + row) * width + j + half, highs)
