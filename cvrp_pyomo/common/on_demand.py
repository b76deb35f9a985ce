"""Square matrices that are too large to keep. They work out the entries that are asked for."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

MOST_LINKED = 1500  # clients; a model of more, with a variable for each link, would not fit memory
_BLOCK = 1 << 20  # entries


def is_too_large(clients: int, types: int = 1) -> bool:
    return types * clients**2 > MOST_LINKED**2


class OnDemand:
    """By tail and head, with a zero diagonal."""

    def __len__(self) -> int:
        raise NotImplementedError

    def at(self, tails: Any, heads: Any) -> Any:
        """For arrays of vertices that broadcast."""
        raise NotImplementedError

    def recipe(self) -> Iterable[Any]:
        """The texts, numbers and arrays from which every entry follows."""
        raise NotImplementedError

    @property
    def shortcut(self) -> float | None:
        """The most that one more stop between two vertices can save, if that is known."""
        return None

    def __getitem__(self, steps: Any) -> Any:
        ends = (np.arange(len(self))[one] if isinstance(one, slice) else one for one in steps)
        return self.at(*map(np.asarray, ends))

    def __array__(self, *_: Any, **__: Any) -> Any:
        everyone = np.arange(len(self))
        matrix = np.empty((len(self), len(self)), self[0, 0].dtype)
        for tails in np.array_split(everyone, 1 + len(self) ** 2 // _BLOCK):
            matrix[tails] = self.at(tails[:, None], everyone)
        return matrix

    def lines(self) -> Iterator[Any]:
        return (self[tail, :] for tail in range(len(self)))

    def fingerprinted(self) -> Iterable[Any]:
        return self.recipe()


class Steps(OnDemand):
    """Lengths or times, none of them negative. An infinite one closes its link."""

    @property
    def longest(self) -> float:
        """No open step is longer."""
        raise NotImplementedError

    @property
    def is_finite(self) -> bool:
        raise NotImplementedError

    @property
    def is_symmetric(self) -> bool:
        raise NotImplementedError

    @property
    def may_have_placeholders(self) -> bool:
        """Such as 1e15 for a closed link. Only a matrix can be cleared of them."""
        raise NotImplementedError

    def cut_to(self, most: float) -> "Steps":
        """An open step that is longer counts as `most`."""
        raise NotImplementedError


def are_alike(one: Any, other: Any, tolerance: float = 0.0) -> bool:
    """Texts, numbers or arrays. Two that are on demand are compared by what they are made from."""
    if one is other:
        return True
    if isinstance(one, OnDemand) and isinstance(other, OnDemand):
        mine, theirs = list(one.recipe()), list(other.recipe())
        pairs = zip(mine, theirs, strict=True)
        return len(mine) == len(theirs) and all(are_alike(*pair, tolerance) for pair in pairs)
    if isinstance(one, str) or isinstance(other, str):
        return isinstance(one, str) and isinstance(other, str) and one == other
    return np.array_equal(one, other) or (
        tolerance > 0 and np.shape(one) == np.shape(other) and np.allclose(one, other, tolerance, 0)
    )
