"""Searches for the best of many numbers as searches over integers, which LLVM vectorises."""

import numpy as np

from cvrp_pyomo.kernels.jit import inlined

_PLACES = 2**24 - 1


@inlined
def bits(number: float) -> int:
    """They rise with a number from 0."""
    return int(np.float64(number).view(np.int64))


@inlined
def number_of(held: int) -> float:
    return float(np.int64(held).view(np.float64))


@inlined
def ranked(score: float, place: int) -> int:
    """The place takes the last digits of a score above 0. Of equal scores, the first is higher."""
    return (bits(score) | _PLACES) - place


@inlined
def place_of(rank: int) -> int:
    """A rank of 0 stands for none, which gives -1."""
    return ~rank & _PLACES if rank else -1
