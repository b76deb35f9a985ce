"""The files that one run leaves for another: JSON objects that state their kind and format."""

import json
from dataclasses import fields
from typing import Any, TypeVar

from cvrp_pyomo.common.errors import InputError, unknown

FORMAT = 1

Shape = TypeVar("Shape")


def stored_bytes(kind: str, content: dict[str, Any]) -> bytes:
    whole = {"kind": f"cvrp-pyomo {kind}", "format": FORMAT, **content}
    return json.dumps(whole, separators=(",", ":")).encode()


def parse_stored(data: bytes, path: object, kind: str, shape: type[Shape]) -> Shape:
    """As the dataclass `shape`. A key that this release does not know is refused, not dropped."""
    import msgspec

    try:
        content = json.loads(data)
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a {kind}, or is truncated") from None
    if not isinstance(content, dict) or content.pop("kind", None) != f"cvrp-pyomo {kind}":
        raise InputError(f"{path} is not a {kind}")
    if (version := content.pop("format", None)) != FORMAT:
        raise InputError(f"{path} has format {version!r}; this release reads format {FORMAT}")
    known = [one.name for one in fields(shape)]  # type: ignore[arg-type]
    try:
        if strays := content.keys() - known:
            raise ValueError(unknown("key", min(strays), known))
        return msgspec.convert(content, shape)
    except ValueError as error:
        raise InputError(f"the {kind} {path} is damaged: {error}") from None
