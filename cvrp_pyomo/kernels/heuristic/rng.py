"""A random generator small enough to be inlined. Its state is one word in an array."""

import numpy as np

from cvrp_pyomo.common.arrays import Words
from cvrp_pyomo.kernels.jit import leaf


@leaf
def _draw(rng: Words) -> int:
    """32 random bits: the high half of a 64-bit linear congruential generator."""
    rng[0] = rng[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(rng[0] >> np.uint64(32))  # type: ignore[return-value]


@leaf
def below(rng: Words, bound: int) -> int:
    """One of 0, ..., bound - 1."""
    return (_draw(rng) * bound) >> 32


@leaf
def uniform(rng: Words) -> float:
    """Strictly between 0 and 1."""
    return (_draw(rng) + 0.5) * 2.0**-32
