"""Arcs in tiles, each from one tail to a block of neighbouring heads, and the step over them.

A path's cost is a whole number of small units, rounded down. It shares an int32 with the vertex
that the path came from, which takes the low bits, so one `min` finds both.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cvrp_pyomo.common.arrays import Flags, Ints

BLOCK = 16
HIGHEST = 1 << 29
"""Any dearer step or path counts as this, which only relaxes the problem."""


class Tiles(NamedTuple):
    start: Ints
    """By block of heads, into the other two."""
    tail: Ints
    steps: Ints
    """By tile and head in the block: the cost, with the tail in its low bits."""


def tiles_of(steps: Ints, kept: Flags) -> Tiles:
    """`steps` is by tail and head, and `kept` by block and tail."""
    blocks, tails = np.nonzero(kept)
    start = np.searchsorted(blocks, np.arange(len(kept) + 1))
    return Tiles(start, tails.copy(), steps.reshape(len(steps), -1, BLOCK)[tails, blocks])


def _declare(
    _typing: Any, tail: Any, steps: Any, left: Any, out: Any, first: Any, end: Any, head: Any
) -> Any:
    return types.void(tail, steps, left, out, types.intp, types.intp, types.intp), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    utilities: Any = cgutils
    first, end, head = arguments[4:]
    word, place = ir.IntType(32), first.type
    vector = ir.VectorType(word, BLOCK)

    def pointer(which: int, *indices: Any) -> Any:
        kind = signature.args[which]
        array = context.make_array(kind)(context, builder, arguments[which])
        return utilities.get_item_pointer(context, builder, kind, array, list(indices))

    def spread(value: Any) -> Any:
        one = builder.insert_element(vector(ir.Undefined), value, word(0))
        return builder.shuffle_vector(one, one, vector(None))

    def extreme(order: str, one: Any, other: Any) -> Any:
        return builder.select(builder.icmp_signed(order, one, other), one, other)

    heads = builder.add(spread(builder.trunc(head, word)), vector(list(range(BLOCK))))
    kept = [utilities.alloca_once_value(builder, vector([HIGHEST] * BLOCK)) for _ in range(2)]
    with utilities.for_range(builder, end, start=first) as tile:
        tail = builder.load(pointer(0, tile.index))
        best, second, back = (spread(builder.load(pointer(2, tail, place(k)))) for k in range(3))
        steps = builder.bitcast(pointer(1, tile.index, place(0)), vector.as_pointer())
        before = builder.select(builder.icmp_signed("==", heads, back), second, best)
        after = builder.add(before, builder.load(steps, align=4))
        one, two = (builder.load(slot) for slot in kept)
        builder.store(extreme("<", one, after), kept[0])
        builder.store(extreme("<", two, extreme(">", one, after)), kept[1])
    for k, slot in enumerate(kept):
        target = builder.bitcast(pointer(3, place(k), head), vector.as_pointer())
        builder.store(builder.load(slot), target, align=4)
    return context.get_dummy_value()


step_over: Any = intrinsic(_declare)
"""`(tail, steps, left, out, first, end, head)`: the two best arrivals in the block from `head`,
over the tiles from `first` to `end`. `left[i]` holds the two best costs of leaving i, and where
the better came from: it may not go back there.
"""
