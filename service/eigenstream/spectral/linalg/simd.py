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

# Derived: a row is cut greedily into panels of these widths. The widest is K at the default k.
PANELS = (80, 64, 48, 32, 16, 4, 1)
# Tuned: the rows of a block too large for the cache are requested from memory some entries ahead.
CACHED_BYTES, PREFETCH_DISTANCE = 24 << 20, 12
# Derived: the bytes of a cache line, and the float32 numbers in it. Kernels are fastest on
# multiples of that many columns.
CACHE_LINE, LANES = 64, 16
WORD = ir.IntType(32)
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
    The dense arrays are in C order, with one width. Those read may be narrower in type.
    """
    signature = types.void(
        out, row, first, last, columns, weights, factor, block, own, source, coefficients, terms
    )
    return signature, _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    out, row, first, last, columns, weights, factor, block, own, source, coefficients, terms = (
        context.make_array(kind)(context, builder, value)
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    )
    scalar = context.get_value_type(signature.args[0].dtype)
    width = builder.extract_value(out.shape, 1)
    index = width.type
    uncached = builder.icmp_signed(
        ">", builder.mul(block.nitems, block.itemsize), index(CACHED_BYTES)
    )

    def item(array: Any, place: Any) -> Any:
        return builder.load(builder.gep(array.data, [place]))

    def add_entry(panel: _Panel, entry: Any) -> None:
        with builder.if_then(uncached):
            ahead = builder.add(entry, index(PREFETCH_DISTANCE))
            ahead = builder.select(builder.icmp_signed("<", ahead, columns.nitems), ahead, entry)
            panel.prefetch(block, builder.sext(item(columns, ahead), index))
        weight = panel.splat(builder.fmul(item(weights, entry), factor))
        panel.add_products(weight, panel.load(block, builder.sext(item(columns, entry), index)))

    def add_terms(panel: _Panel) -> None:
        with builder.if_then(builder.icmp_signed(">", terms, index(0))):
            sums = panel.take()
            panel.add_products(sums, panel.load(coefficients, index(0)))
        for term, array in enumerate((own, source, out), start=1):
            with builder.if_then(builder.icmp_signed(">=", terms, index(term))):
                panel.add_products(panel.load(coefficients, index(term)), panel.load(array, row))

    done = index(0)
    for size in PANELS:
        repeats = builder.udiv(builder.sub(width, done), index(size))
        with cgutils.for_range(builder, repeats) as repeat:
            offset = builder.add(done, builder.mul(repeat.index, index(size)))
            panel = _Panel(builder, scalar, size, width, offset)
            with cgutils.for_range(builder, last, start=first) as entry:
                add_entry(panel, entry.index)
            add_terms(panel)
            panel.store(out, row)
        done = builder.add(done, builder.mul(repeats, index(size)))
    return context.get_dummy_value()


def converted(builder: Any, value: Any, kind: Any) -> Any:
    """A number or a vector, in another precision if need be."""
    if value.type == kind:
        return value
    is_wider = isinstance(getattr(kind, "element", kind), ir.DoubleType)
    return (builder.fpext if is_wider else builder.fptrunc)(value, kind)


def splat(builder: Any, value: Any, vector: Any) -> Any:
    """A vector with one number in every lane."""
    one = builder.insert_element(vector(None), converted(builder, value, vector.element), WORD(0))
    return builder.shuffle_vector(one, one, ir.VectorType(WORD, vector.count)(None))


class _Panel:
    """Emits operations on the running sums of some adjacent columns, a vector at a time."""

    def __init__(self, builder: Any, scalar: Any, size: int, width: Any, offset: Any) -> None:
        self.builder, self.size, self.width, self.offset = builder, size, width, offset
        self.vector = ir.VectorType(scalar, min(size, LANES))
        self.sums = [cgutils.alloca_once(builder, self.vector) for _ in range(0, size, LANES)]
        self.take()

    def take(self) -> list[Any]:
        """The sums, which start again from zero."""
        values = [self.builder.load(total) for total in self.sums]
        for total in self.sums:
            self.builder.store(self.vector(None), total)
        return values

    def add_products(self, lefts: list[Any], rights: list[Any]) -> None:
        builder = self.builder
        for total, left, right in zip(self.sums, lefts, rights, strict=True):
            product = builder.fmul(left, right, flags=FLAGS)
            builder.store(builder.fadd(builder.load(total), product, flags=FLAGS), total)

    def load(self, array: Any, row: Any) -> list[Any]:
        values = [self.builder.load(place, align=1) for place in self._addresses(array, row)]
        return [converted(self.builder, value, self.vector) for value in values]

    def store(self, array: Any, row: Any) -> None:
        for value, place in zip(self.take(), self._addresses(array, row), strict=True):
            self.builder.store(value, place, align=1)

    def splat(self, value: Any) -> list[Any]:
        return [splat(self.builder, value, self.vector)] * len(self.sums)

    def prefetch(self, array: Any, row: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, WORD, WORD, WORD])
        request = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        start = self.builder.bitcast(self._addresses(array, row)[0], cgutils.voidptr_t)
        single = isinstance(array.data.type.pointee, ir.FloatType)
        for byte in range(0, self.size * (4 if single else 8), CACHE_LINE):
            line = self.builder.gep(start, [WORD(byte)])
            self.builder.call(request, [line, WORD(0), WORD(3), WORD(1)])  # read, keep, data

    def _addresses(self, array: Any, row: Any) -> list[Any]:
        builder = self.builder
        start = builder.gep(array.data, [builder.add(builder.mul(row, self.width), self.offset)])
        pointer = ir.VectorType(array.data.type.pointee, self.vector.count).as_pointer()
        return [
            builder.bitcast(builder.gep(start, [WORD(lane)]), pointer)
            for lane in range(0, self.size, LANES)
        ]
