"""Adds a matrix product to a matrix, in blocks that stay in the vector registers.

numba reaches BLAS only through scipy, and a plain loop takes twice as long.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cvrp_pyomo.common.arrays import Singles
from cvrp_pyomo.kernels.jit import leaf

HEIGHT, WIDTH = 4, 16


def padded(size: int) -> int:
    """Both dimensions of a matrix are whole blocks."""
    return -(-size // WIDTH) * WIDTH


def blank(lines: int, columns: int) -> Singles:
    return np.zeros((padded(lines), padded(columns)), np.float32)


@leaf
def add_strip(matrix: Singles, top: int, down: Singles, along: Singles, terms: int) -> None:
    """To `HEIGHT` lines from `top`, add `down[k, line] * along[k]` for each k below `terms`."""
    for left in range(0, matrix.shape[1], WIDTH):
        _add_block(matrix, down, along, top, left, terms)


def _declare(
    _typing: Any, matrix: Any, down: Any, along: Any, top: Any, left: Any, terms: Any
) -> Any:
    kinds = matrix, down, along
    return types.void(*kinds, types.intp, types.intp, types.intp), _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    utilities: Any = cgutils
    top, left, terms = arguments[3:]
    vector, first = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(32)(0)
    everywhere = ir.VectorType(ir.IntType(32), WIDTH)(None)
    lines = [builder.add(top, top.type(k)) for k in range(HEIGHT)]

    def pointer(which: int, line: Any, column: Any) -> Any:
        kind = signature.args[which]
        array = context.make_array(kind)(context, builder, arguments[which])
        return utilities.get_item_pointer(context, builder, kind, array, [line, column])

    def stretch(which: int, line: Any) -> Any:
        return builder.bitcast(pointer(which, line, left), vector.as_pointer())

    sums = [
        utilities.alloca_once_value(builder, builder.load(stretch(0, i), align=4)) for i in lines
    ]
    with utilities.for_range(builder, terms) as term:
        along = builder.load(stretch(2, term.index), align=4)
        for line, total in zip(lines, sums, strict=True):
            factor = builder.load(pointer(1, term.index, line))
            one = builder.insert_element(vector(ir.Undefined), factor, first)
            factors = builder.shuffle_vector(one, one, everywhere)
            product = builder.fmul(factors, along, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
    for line, total in zip(lines, sums, strict=True):
        builder.store(builder.load(total), stretch(0, line), align=4)
    return context.get_dummy_value()


_add_block: Any = intrinsic(_declare)
