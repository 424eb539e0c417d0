"""The inner loop of a tall block's products, written in LLVM vectors.

BLAS first copies both factors into its own layout, which takes as long as the product when one
side is only some dozens of columns wide, and it cannot sum float32 numbers in float64. Each entry
here is summed in the same order whatever the tile's shape.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from eigenstream.spectral.linalg.simd import CACHE_LINE, FLAGS, converted, splat

_FEATURES = vars(config)["CPU_FEATURES"]
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
# Derived: a tile's sums, in rows and in cache lines, take most of the vector registers.
TILE_ROWS, TILE_LINES = (5, 5) if "+avx512f" in _FEATURES else (5, 1)


@intrinsic
def add_strip(typing_context: Any, out: Any, left: Any, right: Any, row: Any, column: Any) -> Any:
    """Add left·right to `TILE_ROWS` rows of `out`, from this row and column on.

    It is summed in the type of `out`. That and `right` are in C order, in whole cache lines.
    """
    return types.void(out, left, right, row, column), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds = signature.args[:3]
    arrays = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(kinds, arguments, strict=False)
    ]
    out, left, right = range(3)
    first_row, done = arguments[3:]
    index, lanes = first_row.type, CACHE_LINE * 8 // kinds[out].dtype.bitwidth
    vector = ir.VectorType(context.get_value_type(kinds[out].dtype), lanes)
    height, width = cgutils.unpack_tuple(builder, arrays[out].shape)
    depth = builder.extract_value(arrays[right].shape, 0)
    # Rows past the end stand for the first, and so store what it stores.
    rows = [builder.add(first_row, index(step)) for step in range(TILE_ROWS)]
    rows = [builder.select(builder.icmp_signed("<", row, height), row, first_row) for row in rows]

    def item(array: int, row: Any, column: Any) -> Any:
        return cgutils.get_item_pointer(
            context, builder, kinds[array], arrays[array], (row, column)
        )

    def line(array: int, row: Any, column: Any) -> Any:
        place = item(array, row, column)
        return builder.bitcast(place, ir.VectorType(place.type.pointee, lanes).as_pointer())

    def add_tile(columns: list[Any]) -> None:
        places = [line(out, row, column) for row in rows for column in columns]
        sums = [cgutils.alloca_once_value(builder, builder.load(at, align=1)) for at in places]
        with cgutils.for_range(builder, depth) as term:
            lines = [builder.load(line(right, term.index, column), align=1) for column in columns]
            lines, totals = [converted(builder, one, vector) for one in lines], iter(sums)
            for row in rows:
                factor = splat(builder, builder.load(item(left, row, term.index)), vector)
                for other, total in zip(lines, totals, strict=False):
                    gain = builder.fmul(factor, other, flags=FLAGS)
                    builder.store(builder.fadd(builder.load(total), gain, flags=FLAGS), total)
        for total, place in zip(sums, places, strict=True):
            builder.store(builder.load(total), place, align=1)

    for count in range(TILE_LINES, 0, -1):
        size = index(count * lanes)
        repeats = builder.udiv(builder.sub(width, done), size)
        with cgutils.for_range(builder, repeats) as repeat:
            offset = builder.add(done, builder.mul(repeat.index, size))
            add_tile([builder.add(offset, index(step * lanes)) for step in range(count)])
        done = builder.add(done, builder.mul(repeats, size))
    return context.get_dummy_value()
