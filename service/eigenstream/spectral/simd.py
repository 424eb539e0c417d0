"""The inner loop of sparse-times-block, written in LLVM vectors.

Numba's own vectoriser keeps a row's running sum in memory, and falls back to scalars for widths
that are no multiple of its unrolling. Here the sum stays in registers. LLVM maps the vectors to
whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# A row is cut greedily into panels of these widths, in columns.
PANELS = (80, 64, 48, 32, 16, 4, 1)
# How many entries ahead a row of the block is requested from memory.
PREFETCH_DISTANCE = 12
CACHE_LINE = 64
FLAGS = ("contract", "reassoc")


@intrinsic
def combine_row(
    typing_context: Any,
    out: Any,
    row: Any,
    first: Any,
    last: Any,
    columns: Any,
    weights: Any,
    factor: Any,
    block: Any,
    own: Any,
    source: Any,
    coefficients: Any,
    terms: Any,
) -> Any:
    """out[row] = s if `terms` is 0, else the first 1 + `terms` terms of

        c₀∘s + c₁∘own[row] + c₂∘source[row] + c₃∘out[row],

    where s sums factor · weights[p] · block[columns[p]] for p from `first` to `last`.
    The dense arrays are in C order, with one width and one type.
    """
    signature = types.void(
        out, row, first, last, columns, weights, factor, block, own, source, coefficients, terms
    )
    return signature, _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = [
        context.make_array(kind)(context, builder, value)
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]
    out, row, first, last, columns, weights, factor, block, own, source, coefficients, terms = (
        values
    )
    scalar = context.get_value_type(signature.args[0].dtype)
    width = builder.extract_value(out.shape, 1)
    index = width.type
    done = cgutils.alloca_once_value(builder, index(0))

    for panel in PANELS:
        vector = ir.VectorType(scalar, panel)
        offset = builder.load(done)
        repeats = builder.udiv(builder.sub(width, offset), index(panel))
        builder.store(builder.add(offset, builder.mul(repeats, index(panel))), done)
        total = cgutils.alloca_once(builder, vector)
        with cgutils.for_range(builder, repeats) as repeat:
            view = _Panel(
                builder, vector, width, builder.add(offset, builder.mul(repeat.index, index(panel)))
            )
            builder.store(vector(None), total)
            with cgutils.for_range(builder, last, start=first) as entry:
                ahead = builder.add(entry.index, index(PREFETCH_DISTANCE))
                ahead = builder.select(
                    builder.icmp_signed("<", ahead, columns.nitems), ahead, entry.index
                )
                view.prefetch(block, builder.sext(_item(builder, columns, ahead), index))
                weight = builder.fmul(_item(builder, weights, entry.index), factor)
                other = builder.sext(_item(builder, columns, entry.index), index)
                view.add_product(total, view.splat(weight), view.load(block, other))
            with builder.if_then(builder.icmp_signed(">", terms, index(0))):
                scaled = builder.fmul(builder.load(total), view.load(coefficients, index(0)))
                builder.store(scaled, total)
            for term, array in enumerate((own, source, out), start=1):
                with builder.if_then(builder.icmp_signed(">=", terms, index(term))):
                    view.add_product(
                        total, view.load(coefficients, index(term)), view.load(array, row)
                    )
            builder.store(builder.load(total), view.address(out, row), align=1)
    return context.get_dummy_value()


def _item(builder: Any, array: Any, place: Any) -> Any:
    return builder.load(builder.gep(array.data, [place]))


class _Panel:
    """Emits vector operations on some adjacent columns of the dense arrays."""

    def __init__(self, builder: Any, vector: Any, width: Any, offset: Any) -> None:
        self.builder, self.vector, self.width, self.offset = builder, vector, width, offset
        self.single = isinstance(vector.element, ir.FloatType)

    def address(self, array: Any, row: Any) -> Any:
        place = self.builder.add(self.builder.mul(row, self.width), self.offset)
        return self.builder.bitcast(self.builder.gep(array.data, [place]), self.vector.as_pointer())

    def load(self, array: Any, row: Any) -> Any:
        return self.builder.load(self.address(array, row), align=1)

    def splat(self, value: Any) -> Any:
        if self.single:
            value = self.builder.fptrunc(value, self.vector.element)
        lanes = ir.VectorType(ir.IntType(32), self.vector.count)
        one = self.builder.insert_element(self.vector(None), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(one, one, lanes(None))

    def add_product(self, total: Any, left: Any, right: Any) -> None:
        product = self.builder.fmul(left, right, flags=FLAGS)
        self.builder.store(self.builder.fadd(self.builder.load(total), product, flags=FLAGS), total)

    def prefetch(self, array: Any, row: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        request = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        start = self.builder.bitcast(self.address(array, row), cgutils.voidptr_t)
        for byte in range(0, self.vector.count * (4 if self.single else 8), CACHE_LINE):
            line = self.builder.gep(start, [word(byte)])
            self.builder.call(request, [line, word(0), word(3), word(1)])  # read, keep, data
