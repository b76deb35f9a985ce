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

HEIGHT, WIDTH = 8, 16
_LINE_BYTES = 64


def padded(size: int) -> int:
    """Both dimensions of a matrix are whole blocks."""
    return -(-size // WIDTH) * WIDTH


def blank(lines: int, columns: int) -> Singles:
    """Each block starts a line of the cache."""
    shape = padded(lines), padded(columns)
    cells = np.zeros(shape[0] * shape[1] + WIDTH, np.float32)
    first = -cells.__array_interface__["data"][0] % _LINE_BYTES // cells.itemsize
    return cells[first : first + shape[0] * shape[1]].reshape(shape)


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

    def pointer(which: int, line: Any, column: Any) -> Any:
        kind = signature.args[which]
        array = context.make_array(kind)(context, builder, arguments[which])
        return utilities.get_item_pointer(context, builder, kind, array, [line, column])

    def stretch(which: int, line: Any) -> Any:
        return builder.bitcast(pointer(which, line, left), vector.as_pointer())

    def add_to(lines: list[Any]) -> None:
        blocks = [builder.load(stretch(0, line), align=4) for line in lines]
        sums = [utilities.alloca_once_value(builder, one) for one in blocks]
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

    # Without AVX-512, the registers hold only half of a block.
    height = HEIGHT if "+avx512f" in context.codegen().magic_tuple()[2] else HEIGHT // 2
    for line in range(0, HEIGHT, height):
        add_to([builder.add(top, top.type(line + k)) for k in range(height)])
    return context.get_dummy_value()


_add_block: Any = intrinsic(_declare)
