"""A row of uint64 words as one value in a kernel, with & | ^ and ~. Written as loops, these compile word by word.

`words` is a tuple as long as a row, so that the length is known at compile time. Arrays must be C-contiguous.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WORD = ir.IntType(64)


class Row(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(f"Row({words})")


@register_model(Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Row) -> None:
        super().__init__(manager, row, ir.VectorType(WORD, row.words))


def _address(context: Any, builder: Any, signature: Any, values: Any, element: Any) -> Any:
    """Of element values[1] of the array values[0], taken as an array of `element`."""
    assert signature.args[0].layout == "C"
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, element.as_pointer()), [index])


def _load(typing: Any, rows: Any, at: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, ir.VectorType(WORD, len(words))), align=8)

    return Row(len(words))(rows, at, words), generate


def _store(typing: Any, rows: Any, at: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, values[2].type), align=8)

    return types.void(rows, at, row), generate


def _prefetch(typing: Any, rows: Any, at: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, ir.VectorType(WORD, len(words)))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [builder.bitcast(address, cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(rows, at, words), generate


def _no_bits(typing: Any, words: Any) -> Any:
    return Row(len(words))(words), lambda *_: ir.Constant(ir.VectorType(WORD, len(words)), None)


def _any_bit(typing: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.icmp_unsigned("!=", values[0], ir.Constant(values[0].type, None))
        return cgutils.is_not_null(builder, builder.bitcast(flags, ir.IntType(row.words)))

    return types.boolean(row), generate


def _add_where(typing: Any, counts: Any, at: Any, word: Any, amount: Any) -> Any:
    """Add `amount` to counts[at, bit] (uint16) for each bit that is set in one word."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.IntType(16), 64)
        address, nothing = _address(context, builder, signature, values, vector), ir.Constant(vector, None)
        first = builder.insert_element(nothing, context.cast(builder, values[3], amount, types.uint16), WORD(0))
        each = builder.shuffle_vector(first, nothing, ir.Constant(ir.VectorType(cgutils.int32_t, 64), None))
        added = builder.select(builder.bitcast(values[2], ir.VectorType(cgutils.bool_t, 64)), each, nothing)
        builder.store(builder.add(builder.load(address, align=2), added), address, align=2)

    return types.void(counts, at, types.uint64, amount), generate


def _count_bits(typing: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


def _define(function: Any, instruction: str) -> None:
    def typed(typing: Any, one: Any, other: Any) -> Any:
        return one(one, other), lambda context, builder, signature, values: getattr(builder, instruction)(*values)

    apply = intrinsic(typed)
    overload(function)(lambda one, other: (lambda one, other: apply(one, other)) if isinstance(one, Row) else None)


def _inverted(typing: Any, row: Any) -> Any:
    return row(row), lambda context, builder, signature, values: builder.not_(values[0])


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
prefetch: Any = intrinsic(_prefetch)
no_bits: Any = intrinsic(_no_bits)
any_bit: Any = intrinsic(_any_bit)
add_where: Any = intrinsic(_add_where)
count_bits: Any = intrinsic(_count_bits)
_invert: Any = intrinsic(_inverted)
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
overload(operator.invert)(lambda row: (lambda row: _invert(row)) if isinstance(row, Row) else None)
