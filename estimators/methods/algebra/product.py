"""The product of two small matrices, in vector registers.

Most of a kernel's time is spent here. For a three-storey frame a call to BLAS costs more than the
arithmetic, and the compiler leaves loops this short unvectorised. So the innermost tile is written
in LLVM's own vectors, which it lowers to whatever the processor has.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from estimators.arrays import Floats
from estimators.jit import shared_step, step

ROWS = 4
LANES = 8 if binding.get_host_cpu_features().get("avx512f") else 4
"""Numbers in a vector. A tile of `ROWS` by three vectors then fits the registers."""

Tile = Callable[[Floats, Floats, Floats, int, int, int], None]


def _tile(lanes: int, vectors: int, *, subtracts: bool) -> Tile:
    """Computes `ROWS` rows from i on, and so many vectors of columns from j on.

    Rows past the end stand for the last one, and a vector that would pass column `end` steps back.
    So some entries are computed twice, and all are read before any is written.
    """
    vector = ir.VectorType(ir.DoubleType(), lanes)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kinds, (*values, i, j, end) = signature.args, arguments
        arrays = [context.make_array(kinds[a])(context, builder, values[a]) for a in range(3)]

        def address(a: int, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, kinds[a], arrays[a], index)

        def vector_at(a: int, *index: Any) -> Any:
            return builder.bitcast(address(a, *index), vector.as_pointer())

        def steps(start: Any, stride: int, count: int, stop: Any) -> list[Any]:
            last = builder.sub(stop, i.type(stride))
            ahead = (builder.add(start, i.type(k * stride)) for k in range(count))
            return [builder.select(builder.icmp_signed("<", at, last), at, last) for at in ahead]

        rows = steps(i, 1, ROWS, builder.extract_value(arrays[0].shape, 0))
        columns = steps(j, lanes, vectors, end)
        places = [vector_at(2, *index) for index in product(rows, columns)]
        starts = (builder.load(at, align=8) if subtracts else vector(None) for at in places)
        sums = [cgutils.alloca_once_value(builder, start) for start in starts]
        add = builder.fsub if subtracts else builder.fadd
        with cgutils.for_range(builder, builder.extract_value(arrays[1].shape, 0)) as inner:
            rights = [builder.load(vector_at(1, inner.index, at), align=8) for at in columns]
            lefts = (builder.load(address(0, row, inner.index)) for row in rows)
            lefts = (builder.insert_element(vector(None), x, ir.IntType(32)(0)) for x in lefts)
            spread = [builder.shuffle_vector(left, left, first_lane) for left in lefts]
            for total, factors in zip(sums, product(spread, rights), strict=True):
                term = builder.fmul(*factors, flags=["contract"])
                builder.store(add(builder.load(total), term, flags=["contract"]), total)
        for total, place in zip(sums, places, strict=True):
            builder.store(builder.load(total), place, align=8)

    def declare(_context: Any, left: Any, right: Any, out: Any, i: Any, j: Any, end: Any) -> Any:
        if right.layout == out.layout == "C":
            return types.void(left, right, out, *[types.intp] * 3), generate
        return None

    tile: Tile = intrinsic(declare)
    return tile


def _tiled(*, subtracts: bool) -> Callable[[Floats, Floats, Floats, int], None]:
    """The product's leading columns, tile by tile. No two tiles overlap."""
    shapes = (LANES, 3), (LANES, 2), (LANES // 2, 2), (1, 3)
    triple, double, narrow, tiny = (_tile(*shape, subtracts=subtracts) for shape in shapes)

    def tiled(left: Floats, right: Floats, out: Floats, columns: int) -> None:
        i = 0
        while i < len(left):
            j = 0
            while j < columns:
                rest = columns - j
                if rest > 4 * LANES or 2 * LANES < rest <= 3 * LANES:
                    triple(left, right, out, i, j, columns)
                    j += 3 * LANES
                elif rest > LANES:
                    double(left, right, out, i, j, columns)
                    j += 2 * LANES
                elif rest >= LANES // 2:
                    narrow(left, right, out, i, j, columns)
                    j = columns
                else:
                    tiny(left, right, out, i, j, columns)
                    j = columns
            i += ROWS

    tiled.__qualname__ = "subtract_tiles" if subtracts else "set_tiles"
    return shared_step(tiled)


multiply_leading, _subtract_leading = _tiled(subtracts=False), _tiled(subtracts=True)


@step
def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """Set `out` to ``left @ right``. Columns of `left` past the rows of `right` are ignored.

    `out` must be as large as the product, and overlap neither factor.
    """
    multiply_leading(left, right, out, right.shape[1])


@step
def subtract_product(left: Floats, right: Floats, out: Floats) -> None:
    """Take ``left @ right`` from `out`, on the terms of `multiply`."""
    _subtract_leading(left, right, out, right.shape[1])
