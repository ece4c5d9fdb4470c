"""The product of two small matrices, in vector registers.

Nearly all of a kernel's time is spent here. For a three-storey frame a call to BLAS costs more
than the arithmetic, and the compiler leaves loops this short unvectorised. So the innermost tile
is written in LLVM's own vectors, which it lowers to whatever the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from estimators.algebra.jit import step
from estimators.arrays import Floats

ROWS = 4


def _tile(width: int) -> Callable[[Floats, Floats, Floats, int, int], None]:
    """Sets ``out[i : i + ROWS, j : j + width]``. Rows past the end stand for the last one."""
    vector = ir.VectorType(ir.DoubleType(), width)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), width), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kinds, (*values, i, j) = signature.args, arguments
        arrays = [context.make_array(kinds[a])(context, builder, values[a]) for a in range(3)]

        def address(a: int, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, kinds[a], arrays[a], index)

        def lanes(a: int, row: Any) -> Any:
            return builder.bitcast(address(a, row, j), vector.as_pointer())

        last = builder.sub(builder.extract_value(arrays[0].shape, 0), i.type(1))
        rows = [builder.add(i, i.type(below)) for below in range(ROWS)]
        rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
        with cgutils.for_range(builder, builder.extract_value(arrays[1].shape, 0)) as inner:
            right = builder.load(lanes(1, inner.index), align=8)
            for row, total in zip(rows, sums, strict=True):
                left = builder.load(address(0, row, inner.index))
                left = builder.insert_element(vector(None), left, ir.IntType(32)(0))
                left = builder.shuffle_vector(left, left, first_lane)
                term = builder.fmul(left, right, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), lanes(2, row), align=8)

    def declare(_context: Any, left: Any, right: Any, out: Any, i: Any, j: Any) -> Any:
        if right.layout == out.layout == "C":
            return types.void(left, right, out, types.intp, types.intp), generate
        return None

    tile: Callable[[Floats, Floats, Floats, int, int], None] = intrinsic(declare)
    return tile


_wide, _narrow, _single = _tile(8), _tile(4), _tile(1)


@step
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """Set `out` to ``left @ right``. Columns of `left` past the rows of `right` are ignored.

    `out` must be as large as the product, and overlap neither factor. A row's last tile steps back
    to fit, and computes some columns twice.
    """
    columns = right.shape[1]
    for i in range(0, len(left), ROWS):
        if columns >= 8:
            for j in range(0, columns, 8):
                _wide(left, right, out, i, min(j, columns - 8))
        elif columns >= 4:
            _narrow(left, right, out, i, 0)
            _narrow(left, right, out, i, columns - 4)
        else:
            for j in range(columns):
                _single(left, right, out, i, j)
