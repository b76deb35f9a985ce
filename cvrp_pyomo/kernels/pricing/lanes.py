"""Tests of 32 neighbouring labels at once, written as LLVM vector instructions.

Each returns one bit for each label. LLVM picks the widest instructions that the processor has,
so nothing here depends on its loop vectoriser. Arrays need `LANES` spare entries at their end.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
_NEVER_ZERO = ir.IntType(1)(1)  # promises LLVM that a word has a bit set


def _lane_test(compare: Callable[[Any, Any, Any], Any]) -> Any:
    """An intrinsic `(matrix, row, start, value)` that tests `matrix[row, start:start + 32]`."""

    def declare(_typing: Any, matrix: Any, row: Any, start: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            array = context.make_array(matrix)(context, builder, arguments[0])
            pointer_to: Any = cgutils.get_item_pointer
            first = pointer_to(context, builder, matrix, array, arguments[1:3])
            vector = ir.VectorType(arguments[3].type, LANES)
            lanes = builder.load(builder.bitcast(first, vector.as_pointer()), align=4)
            one = builder.insert_element(vector(ir.Undefined), arguments[3], ir.IntType(32)(0))
            everywhere = ir.VectorType(ir.IntType(32), LANES)(None)
            hits = compare(builder, lanes, builder.shuffle_vector(one, one, everywhere))
            return builder.zext(builder.bitcast(hits, ir.IntType(LANES)), ir.IntType(64))

        return types.int64(matrix, types.intp, types.intp, matrix.dtype), generate

    return intrinsic(declare)


def _bit_count(count: Callable[[Any, Any], Any]) -> Any:
    """An intrinsic from one word to a number."""

    def declare(_typing: Any, word: Any) -> Any:
        return types.int64(types.int64), lambda _, builder, __, words: count(builder, words[0])

    return intrinsic(declare)


at_most = _lane_test(lambda builder, lanes, value: builder.fcmp_ordered("<=", lanes, value))
not_above = _lane_test(lambda builder, lanes, value: builder.icmp_signed("<=", lanes, value))
disjoint = _lane_test(
    lambda builder, lanes, bits: builder.icmp_unsigned(
        "==", builder.and_(lanes, bits), lanes.type(None)
    )
)
lowest_bit = _bit_count(lambda builder, word: builder.cttz(word, _NEVER_ZERO))
highest_bit = _bit_count(
    lambda builder, word: builder.sub(word.type(63), builder.ctlz(word, _NEVER_ZERO))
)
count_bits = _bit_count(lambda builder, word: builder.ctpop(word))
