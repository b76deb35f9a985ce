"""The counters of limited-memory rank-1 cuts, four bits each and fifteen to a word.

A counter stays below its denominator, at most 8. Adding `bias`, which is 8 less the
denominator, therefore sets a field's top bit exactly when the counter has reached it.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Words
from cvrp_pyomo.kernels.jit import inlined, kernel
from cvrp_pyomo.kernels.pricing.lanes import lowest_bit

FIELDS = 15  # the sixteenth would reach the sign bit
LARGEST_DENOMINATOR = 8
_ONES = 0x0111111111111111
_TOPS = 8 * _ONES


class Counters(NamedTuple):
    keep: Ints
    """By vertex and word: all ones in the fields of the cuts that remember the vertex."""
    add: Ints
    bridge_at: Ints
    """By tail and head: the line of `bridges` for that step. Line 0 is empty."""
    bridges: Ints
    """Like `keep`, for the cuts that remember a step."""
    bias: Ints
    denominator: Ints
    penalty: Floats
    """By word: the sum for each set of its lower eight fields, then for each set of the others."""


class CutArrays(NamedTuple):
    numerators: Words
    """uint8, by cut and vertex."""
    memory: Flags
    denominators: Words
    ends: Ints
    """By cut: twice the number of steps that it remembers."""
    steps: Ints
    """Both ends of each, one cut after another."""


class RankOneRows(NamedTuple):
    arrays: CutArrays
    counters: Counters
    """All these cuts, with no penalties."""


def cut_arrays(vertices: int, cuts: Sequence[Any]) -> CutArrays:
    """From (clients, numerators, denominator, memory, steps). A memory of None holds everyone."""
    numerators = np.zeros((len(cuts), vertices), np.uint8)
    memory = np.zeros(numerators.shape, np.bool_)
    denominators = np.array([cut[2] for cut in cuts], np.uint8)
    clients, remembered = Ragged.of(c[0] for c in cuts), Ragged.of(c[3] or () for c in cuts)
    lines = np.arange(len(cuts))
    numerators[lines.repeat(clients.lengths), clients.items] = Ragged.of(c[1] for c in cuts).items
    memory[lines.repeat(remembered.lengths), remembered.items] = True
    memory[np.array([cut[3] is None for cut in cuts], np.bool_), 1:] = True
    if np.any((denominators > LARGEST_DENOMINATOR) | (numerators.max(axis=1) >= denominators)):
        raise ValueError(f"multipliers are below 1, with denominators up to {LARGEST_DENOMINATOR}")
    steps = Ragged.of([*chain(*cut[4])] for cut in cuts)
    if np.any(steps.lengths % 2) or np.any((steps.items < 1) | (steps.items >= vertices)):
        raise ValueError("a remembered step is a pair of clients")
    return CutArrays(
        numerators, memory | (numerators > 0), denominators, steps.lengths, steps.items
    )


def rank_one_rows(vertices: int, cuts: Sequence[Any]) -> RankOneRows:
    arrays = cut_arrays(vertices, cuts)
    return RankOneRows(arrays, counters(arrays, np.arange(len(cuts)), np.zeros(len(cuts))))


def counters(rows: CutArrays, chosen: Ints, penalties: Floats) -> Counters:
    """Pack the chosen cuts, in that order."""
    words, vertices = -(-len(chosen) // FIELDS), rows.memory.shape[1]
    packed = Counters(
        np.zeros((vertices, words), np.int64),
        np.zeros((vertices, words), np.int64),
        np.zeros((vertices, vertices), np.int32),
        np.zeros((1 + int(rows.ends[chosen].sum()) // 2, words), np.int64),
        np.zeros(words, np.int64),
        np.zeros(words, np.int64),
        np.zeros((words, 512)),
    )
    if words:
        _pack(rows, rows.ends.cumsum(), chosen, penalties, packed)
    return packed


@kernel
def _pack(rows: CutArrays, last: Ints, chosen: Ints, penalties: Floats, packed: Counters) -> None:
    numerators, memory, denominators, ends, steps = rows
    lines = 0
    for k, cut in enumerate(chosen):
        word, field = k // FIELDS, k % FIELDS
        shift, denominator = 4 * field, np.int64(denominators[cut])
        packed.bias[word] |= (8 - denominator) << shift
        packed.denominator[word] |= denominator << shift
        sums, known = packed.penalty[word, 256 * (field // 8) :], 1 << field % 8
        for others in range(known):
            sums[known + others] = sums[others] + penalties[cut]
        for vertex in range(memory.shape[1]):
            if memory[cut, vertex]:
                packed.keep[vertex, word] |= 15 << shift
                packed.add[vertex, word] |= np.int64(numerators[cut, vertex]) << shift
        for place in range(last[cut] - ends[cut], last[cut], 2):
            i, j = steps[place], steps[place + 1]
            if not packed.bridge_at[i, j]:
                lines += 1
                packed.bridge_at[i, j] = packed.bridge_at[j, i] = lines
            packed.bridges[packed.bridge_at[i, j], word] |= 15 << shift


@inlined
def carried(cuts: Counters, word: int, state: int, tail: int, head: int) -> int:
    """The counters that survive a step."""
    kept = cuts.keep[head, word]
    if len(cuts.bridges) > 1:  # otherwise a counter is 0 at each vertex outside its memory
        kept = kept & cuts.keep[tail, word] | cuts.bridges[cuts.bridge_at[head, tail], word]
    return int(state & kept)


@inlined
def advance(cuts: Counters, word: int, state: int, tail: int, head: int) -> tuple[int, int]:
    """One word of counters after a step, and the top bits of those that overflowed."""
    state = carried(cuts, word, state, tail, head) + cuts.add[head, word]
    full = overflowing(cuts, word, state)
    return state - (cuts.denominator[word] & ((full >> 3) * 15)), full


@inlined
def overflowing(cuts: Counters, word: int, state: int) -> int:
    return int(state + cuts.bias[word]) & _TOPS


@inlined
def ahead(state: int, other: int) -> int:
    """The top bits of the fields in which the first counter is the larger."""
    return ((state | _TOPS) - other - _ONES) & _TOPS


@inlined
def penalty_of(cuts: Counters, word: int, tops: int) -> float:
    """Gathers the top bits into two bytes. A loop over them would mispredict its branches."""
    bits = (tops >> 3 | tops >> 6) & 0x0303030303030303
    bits = (bits | bits >> 6) & 0x000F000F000F000F
    bits |= bits >> 12
    return float(cuts.penalty[word, bits & 255] + cuts.penalty[word, 256 + (bits >> 32 & 255)])


@inlined
def burden_of(cuts: Counters, word: int, state: int) -> float:
    """The most that the counters can cost a label. Between two labels it differs by no more than
    their dominance penalty.
    """
    return penalty_of(cuts, word, ahead(state, 0))


@kernel
def count_overflows(cuts: Counters, start: Ints, items: Ints, counts: Words) -> None:
    """The coefficient of each route in each cut. Capping it at 255 only weakens the cut."""
    for route in range(len(start) - 1):
        for word in range(len(cuts.bias)):
            state = tail = 0
            for place in range(start[route], start[route + 1]):
                state, tops = advance(cuts, word, state, tail, items[place])
                tail = items[place]
                while tops:
                    cut = word * FIELDS + (lowest_bit(tops) >> 2)
                    counts[route, cut] = min(254, counts[route, cut]) + 1
                    tops &= tops - 1
