"""What a certificate may hold. Reading one checks its size and its shape, and runs nothing."""

import gzip
import zlib
from typing import Annotated, Literal

from msgspec import DecodeError, Meta, Struct, json

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import PathLike

FORMAT = 1
MOST_BYTES, MOST_BRACKETS = 2**27, 2**22  # of the JSON text
MOST_CLIENTS, MOST_COUNTED = 2000, 16

Index = Annotated[int, Meta(ge=0, le=MOST_BRACKETS)]
Client = Annotated[int, Meta(ge=1, le=MOST_CLIENTS)]
Clients = Annotated[tuple[Client, ...], Meta(max_length=MOST_CLIENTS)]
Vertices = tuple[Annotated[int, Meta(ge=0, le=MOST_CLIENTS)], ...]
Number = Annotated[int, Meta(ge=-(2**62), le=2**62)]
Amount = Number | Annotated[float, Meta(ge=-1e300, le=1e300)]
Small = Annotated[int, Meta(ge=1, le=100)]


class Refusal(Exception):
    """Why a certificate does not hold."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Refusal(otherwise)


class Part(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True): ...


class Capacity(Part, frozen=True, tag_field="row", tag="capacity"):
    clients: Clients
    load: Index = 0


class Count(Part, frozen=True, tag_field="row", tag="count"):
    type: Index


class Infeasible(Part, frozen=True, tag_field="row", tag="infeasible"):
    type: Index
    route: Clients
    both_ways: bool


class RankOne(Part, frozen=True, tag_field="row", tag="rank_one"):
    clients: Clients
    numerators: tuple[Small, ...]
    denominator: Small
    memory: Clients | None = None
    bridges: tuple[tuple[Client, Client], ...] = ()


Row = Capacity | Count | Infeasible | RankOne


class Duals(Part, frozen=True):
    by: Literal["routes", "links"]
    visits: tuple[Number, ...]
    rows: Annotated[tuple[tuple[Index, Number], ...], Meta(max_length=10_000)] = ()
    decisions: tuple[Number, ...] = ()
    potentials: tuple[Number, ...] = ()
    unit: Annotated[int, Meta(ge=1, le=2**62)] = 1


class Close(Part, frozen=True, tag_field="rule", tag="close"):
    duals: Duals


class Reduce(Part, frozen=True, tag_field="rule", tag="reduce"):
    duals: Duals
    types: frozenset[Index] = frozenset()
    lists: tuple[tuple[Index, Vertices], ...] = ()


class Branch(Part, frozen=True, tag_field="rule", tag="branch"):
    links: tuple[tuple[Index, Vertices, Vertices], ...]
    at_most: Annotated[int, Meta(ge=-MOST_BRACKETS, le=MOST_BRACKETS)]


class Proof(Part, frozen=True):
    digits: Annotated[int, Meta(ge=-400, le=400)]
    steps: tuple[Close | Reduce | Branch, ...]
    rows: tuple[Row, ...] = ()
    neighbours: tuple[Clients, ...] = ()
    counted: Annotated[tuple[Clients, ...], Meta(max_length=MOST_COUNTED)] = ()
    no_returns: bool = False


class Version(Struct, frozen=True):
    format: int


class Certificate(Version, frozen=True, forbid_unknown_fields=True):
    cost: Amount | None
    lower_bound: Amount | None
    """None says that there is no solution."""
    routes: Annotated[list[Clients], Meta(max_length=MOST_CLIENTS)] | None
    route_vehicles: list[Index] | None
    proof: Proof


def is_too_large(text: bytes) -> bool:
    """Each bracket would take some 60 bytes of memory."""
    return len(text) > MOST_BYTES or text.count(b"[") + text.count(b"{") > MOST_BRACKETS


def load(path: PathLike) -> Certificate:
    try:
        with gzip.open(path) as file:
            text = file.read(MOST_BYTES + 1)
        limits = f"{MOST_BYTES:,} bytes of JSON, or {MOST_BRACKETS:,} lists and objects"
        require(not is_too_large(text), f"it has more than {limits}")
        version = json.decode(text, type=Version).format
        require(version == FORMAT, f"it has format {version}; this release reads format {FORMAT}")
        return json.decode(text, type=Certificate)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise Refusal(f"it is no gzip file, or is damaged: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (DecodeError, UnicodeError, RecursionError) as error:
        raise Refusal(f"it is no certificate, or is damaged: {str(error)[:200]}") from None
