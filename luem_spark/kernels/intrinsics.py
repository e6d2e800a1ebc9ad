"""Single instructions of the processor that Numba has no name for. `rows.py` explains how an intrinsic is written."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD_BITS = 64
WORD = ir.IntType(WORD_BITS)

# The arguments of llvm.prefetch after the address.
FOR_READING = 0
KEEP_IN_ALL_CACHES = 3
DATA_CACHE = 1


def address_of(context: Any, builder: Any, signature: Any, arguments: Any, element: Any = None) -> Any:
    """Generate &array[index], for an intrinsic whose first two arguments are these.

    Given an LLVM type as `element`, the array's memory is taken to consist of such values, whatever its own type.
    """
    array_type, index_type = signature.args[:2]
    assert array_type.layout == "C"
    data = context.make_array(array_type)(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], index_type, types.intp)
    return builder.gep(data if element is None else builder.bitcast(data, element.as_pointer()), [index])


def generate_prefetch(builder: Any, address: Any) -> None:
    hints = [cgutils.int32_t(hint) for hint in (FOR_READING, KEEP_IN_ALL_CACHES, DATA_CACHE)]
    function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(hint.type for hint in hints)])
    function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *hints])


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask the processor to bring array[index] into its cache, without waiting for it. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        generate_prefetch(builder, address_of(context, builder, signature, arguments))

    return types.void(array, index), generate


@intrinsic
def eight_bytes(typing: Any, data: Any, index: Any) -> Any:
    """The bytes data[index:index + 8] as one word, with the first as its lowest. They must all exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, signature, arguments)
        word = builder.load(builder.bitcast(address, WORD.as_pointer()), align=1)
        return word if sys.byteorder == "little" else builder.bswap(word)

    return types.uint64(data, index), generate


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """The number of bits that are set in a word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(*arguments)

    return types.uint64(types.uint64), generate


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest bit that is set in a word, or 64 if none is."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(*arguments, cgutils.false_bit)

    return types.uint64(types.uint64), generate
