"""Whole numbers in an array that several threads use at once.

A thread that has `seen` a number also sees whatever was written before that was stored.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

APART = 16  # entries: so far from each other, two numbers share no cache line


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    pointer_to: Any = cgutils.get_item_pointer
    return pointer_to(context, builder, signature.args[0], array, arguments[1:2])


def _declare_seen(_typing: Any, array: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load_atomic(_pointer(context, builder, *call), "acquire", 8)

    return types.int64(array, types.intp), generate


def _update(operation: Callable[[Any, Any, Any], Any]) -> Any:
    """An intrinsic `(array, place, value)`."""

    def declare(_typing: Any, array: Any, place: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, signature, arguments)
            return operation(builder, pointer, arguments[2])

        return types.int64(array, types.intp, types.int64), generate

    return intrinsic(declare)


def _store(builder: Any, pointer: Any, value: Any) -> Any:
    builder.store_atomic(value, pointer, "release", 8)
    return value


seen: Any = intrinsic(_declare_seen)
publish = _update(_store)
# Both return the number as it was.
add = _update(lambda builder, at, value: builder.atomic_rmw("add", at, value, "acq_rel"))
raise_to = _update(lambda builder, at, value: builder.atomic_rmw("max", at, value, "acq_rel"))
