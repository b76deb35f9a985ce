"""The types that each kernel is called with, so that it can be compiled before its first call.

`make signatures` writes the list. A kernel that it lacks is compiled when it is called.
"""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
from numba import types as numba_types
from numba.np import numpy_support

from cvrp_pyomo.common.kernel_cache import Types

FILE = Path(__file__).with_name("signatures.jsonl")

_types: Any = numba_types
_dtypes: Any = numpy_support


class Signature(NamedTuple):
    kernel: Any
    types: Types

    def line(self, usual: list[str]) -> str:
        """`usual` has the kinds of problem, "plain" and "rich", that nearly always need it."""
        return json.dumps([_name(self.kernel.py_func), usual, *map(_plain, self.types)])


@cache
def listed(kind: str | None = None) -> list[Signature]:
    """All, or those that are usual for a kind of problem, in the order of first use."""
    found = []
    for name, usual, *types in map(json.loads, FILE.read_text().splitlines()):
        if kind is None or kind in usual:
            with suppress(ImportError, AttributeError):  # an edit has renamed it
                found.append(Signature(resolve_name(name), tuple(map(_type, types))))
    return found


def _name(part: Any) -> str:
    return f"{part.__module__}:{part.__name__}"


def _plain(kind: Any) -> Any:
    if kind == _types.none:
        return None
    if isinstance(kind, _types.BaseTuple):
        holder = getattr(kind, "instance_class", tuple)
        return {_name(holder): list(map(_plain, kind))}
    if isinstance(kind, _types.Array):
        return [_plain(kind.dtype), kind.ndim, kind.layout, *["read-only"] * (not kind.mutable)]
    dtype = _dtypes.as_dtype(kind)
    return (
        {"record": [[one, dtype[one].name] for one in dtype.names]} if dtype.names else str(dtype)
    )


def _type(plain: Any) -> Any:
    if plain is None:
        return _types.none
    if isinstance(plain, list):
        return _types.Array(_type(plain[0]), *plain[1:3], readonly=len(plain) > 3)
    if isinstance(plain, str):
        return _dtypes.from_dtype(np.dtype(plain))
    ((name, parts),) = plain.items()
    if name == "record":
        return _dtypes.from_dtype(np.dtype(list(map(tuple, parts))))
    return _types.BaseTuple.from_types(list(map(_type, parts)), resolve_name(name))
