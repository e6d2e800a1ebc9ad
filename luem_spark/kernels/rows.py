"""SIMD for `multi_bfs`: a row of uint64 words as one value in a kernel, with the operators & | ^ and ~.

Numba compiles a loop over a row's words to one instruction for each word. Here a row is an LLVM vector, which the
processor handles in one or a few. A vector's length must be known at compile time, so kernels take an argument `words`:
a tuple with an element for each word of a row. Only its length matters, as that is a part of its type.

The functions are Numba intrinsics, which only kernels can call. Each runs at compile time, on the *types* of its
arguments, and returns a signature and a function that generates the code. A caller leaves out the first parameter,
which is Numba's typing context. Arrays must be C-contiguous.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .intrinsics import WORD, WORD_BITS, address_of, generate_prefetch


class Row(types.Type):
    """Numba's type for a row of so many words."""

    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(f"Row({words})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    """Tells Numba that a `Row` is an LLVM vector of words."""

    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, ir.VectorType(WORD, row.words))


@intrinsic
def load(typing: Any, rows: Any, index: Any, words: Any) -> Any:
    """Read rows[index]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, signature, arguments, ir.VectorType(WORD, len(words)))
        return builder.load(address, align=8)

    return Row(len(words))(rows, index, words), generate


@intrinsic
def store(typing: Any, rows: Any, index: Any, row: Any) -> Any:
    """Set rows[index] to `row`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = arguments[2]
        builder.store(vector, address_of(context, builder, signature, arguments, vector.type), align=8)

    return types.void(rows, index, row), generate


@intrinsic
def prefetch_row(typing: Any, rows: Any, index: Any, words: Any) -> Any:
    """Ask the processor to bring rows[index] into its cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = address_of(context, builder, signature, arguments, ir.VectorType(WORD, len(words)))
        generate_prefetch(builder, address)

    return types.void(rows, index, words), generate


@intrinsic
def no_bits(typing: Any, words: Any) -> Any:
    """A row of zeros."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _zeros(ir.VectorType(WORD, len(words)))

    return Row(len(words))(words), generate


@intrinsic
def any_bit(typing: Any, row: Any) -> Any:
    """Whether any bit of the row is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = arguments
        word_is_set = builder.icmp_unsigned("!=", vector, _zeros(vector.type))
        return cgutils.is_not_null(builder, builder.bitcast(word_is_set, ir.IntType(row.words)))

    return types.boolean(row), generate


@intrinsic
def add_where(typing: Any, sums: Any, index: Any, word: Any, amount: Any) -> Any:
    """Add `amount` to sums[64 * index + bit] for each bit that is set in `word`. The sums are uint16."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector_type = ir.VectorType(ir.IntType(16), WORD_BITS)
        address = address_of(context, builder, signature, arguments, vector_type)
        zeros = _zeros(vector_type)
        # LLVM broadcasts a value by putting it in element 0, and shuffling that element to every position.
        scalar = context.cast(builder, arguments[3], amount, types.uint16)
        in_first = builder.insert_element(zeros, scalar, WORD(0))
        in_all = builder.shuffle_vector(in_first, zeros, _zeros(ir.VectorType(cgutils.int32_t, WORD_BITS)))
        mask = builder.bitcast(arguments[2], ir.VectorType(cgutils.bool_t, WORD_BITS))
        addends = builder.select(mask, in_all, zeros)
        builder.store(builder.add(builder.load(address, align=2), addends), address, align=2)

    return types.void(sums, index, types.uint64, amount), generate


def _zeros(vector_type: Any) -> Any:
    return ir.Constant(vector_type, None)


@intrinsic
def _invert(typing: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.not_(*arguments)

    return row(row), generate


@overload(operator.invert)
def _invert_operator(row: Any) -> Any:
    """Make ~ work on rows. Returning None leaves other types to Numba."""
    if not isinstance(row, Row):
        return None

    def implementation(row: Any) -> Any:
        return _invert(row)

    return implementation


def _define_operator(python_operator: Callable[[Any, Any], Any], instruction: str) -> None:
    """Make a binary operator work on rows, as the instruction of this name in llvmlite's builder."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return left(left, right), generate

    @overload(python_operator)
    def choose_implementation(left: Any, right: Any) -> Any:
        if not isinstance(left, Row):
            return None

        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation


_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.xor, "xor")
