"""The array types that the layers hand to each other."""

import math
import mmap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.signedinteger[Any]]
Words = NDArray[np.unsignedinteger[Any]]
Flags = NDArray[np.bool_]

_WORTH_SPARING = 2 * 10**6  # entries


def sparing(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """If large, it takes memory only where it is written. numpy would ask for huge pages."""
    if (count := math.prod(shape)) < _WORTH_SPARING:
        return np.empty(shape, dtype)
    try:
        pages = mmap.mmap(-1, count * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError from error
    return np.frombuffer(pages, dtype, count).reshape(shape)


class Costs(Protocol):
    """By tail and head: a matrix, or what works out the entries that are asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, steps: Any, /) -> Any: ...

    def __array__(self) -> Floats: ...


class Sparse(NamedTuple):
    """Sparse vectors: number k has `value[start[k]:start[k + 1]]` at those places of `index`.

    `start` and `index` are int32. No vector repeats an index.
    """

    start: Ints
    index: Ints  # type: ignore[assignment]
    value: Floats

    @staticmethod
    def empty(vectors: int) -> "Sparse":
        return Sparse(np.zeros(vectors + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))

    @staticmethod
    def of(vectors: Iterable[tuple[Any, Any]]) -> "Sparse":
        """From (indices, values) pairs."""
        pairs = list(vectors)
        if not pairs:
            return Sparse.empty(0)
        start = np.zeros(len(pairs) + 1, np.int32)
        np.cumsum([len(index) for index, _ in pairs], out=start[1:])
        index = np.concatenate([index for index, _ in pairs], dtype=np.int32, casting="unsafe")
        return Sparse(start, index, np.concatenate([v for _, v in pairs], dtype=np.float64))


class Kinded(list[list[int]]):
    """Routes, or other columns, with the number of each one's family."""

    def __init__(self, columns: Iterable[list[int]] = (), kinds: Iterable[int] = ()) -> None:
        super().__init__(columns)
        self.kinds = list(map(int, kinds))


def kinds_of(columns: Sequence[Sequence[int]]) -> list[int]:
    return columns.kinds if isinstance(columns, Kinded) else [0] * len(columns)


@dataclass(frozen=True, slots=True, eq=False)
class Ragged:
    """A list of integer sequences in two flat arrays: `start` is int64 and `items` int32."""

    start: Ints
    items: Ints
    kinds: Ints | None = None
    """In a model with several column families, the number of each sequence's."""

    @staticmethod
    def of(sequences: Iterable[Sequence[int]]) -> "Ragged":
        lists = list(sequences)
        start = np.zeros(len(lists) + 1, np.int64)
        start[1:] = np.cumsum([len(one) for one in lists])
        kinds = np.array(sequences.kinds, np.int64) if isinstance(sequences, Kinded) else None
        return Ragged(start, np.fromiter(chain.from_iterable(lists), np.int32, start[-1]), kinds)

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, k: int) -> tuple[int, ...]:
        return tuple(self.items[self.start[k] : self.start[k + 1]].tolist())

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        items, start = self.items.tolist(), self.start.tolist()
        return (tuple(items[start[k] : start[k + 1]]) for k in range(len(self)))

    def __add__(self, other: "Ragged") -> "Ragged":
        start = np.concatenate((self.start, other.start[1:] + self.start[-1]))
        alike = self.kinds is None and other.kinds is None
        kinds = None if alike else np.concatenate((self.families, other.families))
        return Ragged(start, np.concatenate((self.items, other.items)), kinds)

    @property
    def families(self) -> Ints:
        return np.zeros(len(self), np.int64) if self.kinds is None else self.kinds

    def places_of(self, kind: int) -> Ints:
        return np.flatnonzero(self.families == kind)

    def of_kind(self, kind: int) -> "Ragged":
        return Ragged(self.start, self.items, np.full(len(self), kind, np.int64))

    @property
    def lengths(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def take(self, chosen: Ints) -> "Ragged":
        """The sequences with the given numbers."""
        first = self.start[chosen]
        lengths = self.start[chosen + 1] - first
        start = np.zeros(len(chosen) + 1, np.int64)
        np.cumsum(lengths, out=start[1:])
        places = np.arange(start[-1]) + (first - start[:-1]).repeat(lengths)
        return Ragged(start, self.items[places], None if self.kinds is None else self.kinds[chosen])
