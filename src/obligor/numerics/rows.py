"""Small dense linear algebra for kernels, built on explicitly vectorised row operations.

On matrices of a few dozen rows, a call to BLAS or the prologue of an automatically vectorised loop
costs more than the arithmetic. Rows are padded with zeros to a multiple of `LANES` instead.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import Floats

LANES = 8
# Enough independent sums to hide the latency of a multiply-add.
_BLOCK = 4 * LANES


def _emit_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    out, weights, rows = (
        context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 4)
    )
    i, k, first, last = (arguments[k] for k in (1, 3, 5, 6))

    def width(array: Any) -> Any:
        return builder.extract_value(array.shape, 1)

    def address(array: Any, row: Any, column: Any) -> Any:
        return builder.gep(array.data, [builder.add(builder.mul(row, width(array)), column)])

    def sweep(start: Any, stop: Any, lanes: int) -> None:
        vector = ir.VectorType(ir.DoubleType(), lanes)
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)
        total = cgutils.alloca_once(builder, vector)
        with cgutils.for_range_slice(builder, start, stop, stop.type(lanes)) as (column, _):
            target = builder.bitcast(address(out, i, column), vector.as_pointer())
            builder.store(builder.load(target, align=8), total)
            with cgutils.for_range_slice(builder, first, last, last.type(1)) as (j, _):
                weight = builder.load(address(weights, k, j))
                weight = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
                weight = builder.shuffle_vector(weight, weight, everywhere)
                source = builder.bitcast(address(rows, j, column), vector.as_pointer())
                term = builder.fmul(weight, builder.load(source, align=8), flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
            builder.store(builder.load(total), target, align=8)

    blocked = builder.and_(width(rows), first.type(-_BLOCK))
    sweep(first.type(0), blocked, _BLOCK)
    sweep(blocked, width(rows), LANES)
    return context.get_dummy_value()


def _add_rows(
    context: Any, out: Any, i: Any, weights: Any, k: Any, rows: Any, first: Any, last: Any
) -> Any:
    """out[i] += Σ weights[k, j]·rows[j] for first ≤ j < last, on contiguous padded matrices."""
    matrix, index = types.float64[:, ::1], types.intp
    table = matrix.copy(readonly=True)
    return types.none(matrix, index, table, index, table, index, index), _emit_rows


add_rows = intrinsic(_add_rows)


def _emit_blend(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, weights = (
        context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 3)
    )
    count, shifts = arguments[1], cgutils.unpack_tuple(builder, arguments[2])
    index, pointer = count.type, ir.VectorType(ir.DoubleType(), LANES).as_pointer()

    def address(array: Any, row: Any) -> Any:
        return builder.gep(builder.bitcast(array.data, pointer), [row])

    constant, *factors = (
        builder.load(address(weights, index(k)), align=8) for k in range(len(shifts) + 1)
    )
    with cgutils.for_range(builder, count) as loop:
        row, total = builder.sub(builder.sub(count, index(1)), loop.index), constant
        for factor, shift in zip(factors, shifts, strict=True):
            source = builder.load(address(rows, builder.sub(row, shift)), align=8)
            term = builder.fmul(factor, source, flags=["contract"])
            total = builder.fadd(total, term, flags=["contract"])
        builder.store(total, address(rows, row), align=8)
    return context.get_dummy_value()


def _blend_rows(context: Any, rows: Any, count: Any, shifts: Any, weights: Any) -> Any:
    """rows[j] = weights[0] + Σ weights[1 + n]·rows[j - shifts[n]] for j < count, lane by lane.

    Both matrices have `LANES` columns. j falls, so only old rows are read. `rows` must be a view
    with room before it for the greatest shift.
    """
    matrix, offsets = types.float64[:, ::1], types.UniTuple(types.intp, len(shifts))
    return types.none(matrix, types.intp, offsets, matrix), _emit_blend


blend_rows = intrinsic(_blend_rows)


@kernel
def aligned_rows(count: int) -> Floats:
    """`count` rows of `LANES` zeros, none of which straddles two lines of the cache."""
    space = np.zeros((count + 1) * LANES)
    skip = -(np.int64(space.ctypes.data) // 8) % LANES
    return space[skip : skip + count * LANES].reshape(count, LANES)


@inlined
def padded(size: int) -> int:
    return (size + LANES - 1) // LANES * LANES


@kernel
def invert(matrix: Floats, factor: Floats) -> None:
    """Invert in place by Gauss-Jordan elimination; `factor` is one row of work space.

    There is no pivoting, which is safe when the symmetric part is positive definite.
    """
    size = len(matrix)
    for k in range(size):
        pivot = 1 / matrix[k, k]
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k and matrix[i, k] != 0:
                factor[0, k] = -matrix[i, k]
                add_rows(matrix, i, factor, 0, matrix, k, k + 1)
                matrix[i, k] = factor[0, k] * pivot
