"""The counters of limited-memory rank-1 cuts, four bits each and fifteen to a word.

A counter stays below its denominator, at most 8. Adding the bias, which is 8 less the
denominator, therefore sets a field's top bit exactly when the counter has reached it.

A counter is 0 wherever its cut remembers nothing. So cuts that have no vertex in common share a
field, and hundreds of cuts take two or three words. A tag tells the holders of a field apart.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged, Words
from cvrp_pyomo.kernels.jit import inlined, kernel
from cvrp_pyomo.kernels.pricing.lanes import lowest_bit

FIELDS = 15  # the sixteenth would reach the sign bit
LARGEST_DENOMINATOR = 8
_ONES = 0x0111111111111111
_TOPS, _LOWER = 8 * _ONES, 7 * _ONES
_TAGS = 14  # 0 and 15 stand for no cut
_ADD, _BIAS, _DENOMINATOR, _LEAVING, _ENTERING = range(5)


class Counters(NamedTuple):
    words: Ints
    """By vertex: how many words are in use there. The later ones of a label hold anything."""
    fields: Ints
    """By vertex and word: what a visit adds, the biases, the denominators, and twice the tags of
    the cuts that remember the vertex: for leaving it and for entering it.
    """
    bridge_at: Ints
    """By head and tail: the line of `bridges` for that step. Line 0 is empty."""
    bridges: Ints
    """By word: all ones in the fields of the cuts that remember a step."""
    penalty: Floats
    """By vertex and word: the sum for each set of its lower eight fields, then of the others."""
    holder: Ints
    """By vertex and field: the number of the cut."""

    @property
    def most_words(self) -> int:
        return int(self.fields.shape[1])


class CutArrays(NamedTuple):
    numerators: Words
    """uint8, by cut and vertex."""
    memory: Flags
    denominators: Words
    ends: Ints
    """By cut: twice the number of steps that it remembers."""
    steps: Ints
    """Both ends of each, one cut after another."""


class RankOneRows:
    def __init__(self, arrays: CutArrays) -> None:
        self.arrays = arrays

    def coefficients(self, routes: Ragged) -> Words:
        """By route and cut. Capping one at 255 only weakens the cut."""
        numerators, memory, denominators, *_ = self.arrays
        counts = np.zeros((len(routes), len(denominators)), np.uint8)
        if memory[:, 1:].all():
            by_vertex = np.ascontiguousarray(numerators.T)
            _count_whole(by_vertex, denominators, routes.start, routes.items, counts)
        else:
            _count_overflows(self._counters, routes.start, routes.items, counts)
        return counts

    @cached_property
    def _counters(self) -> Counters:
        return counters(self.arrays, np.arange(len(self.arrays.denominators)))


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


def counters(rows: CutArrays, chosen: Ints, penalties: Floats | None = None) -> Counters:
    """Pack the chosen cuts. With no penalties, they serve only to count."""
    vertices, last = rows.memory.shape[1], rows.ends.cumsum()
    reach = rows.memory.copy()
    reach[np.arange(len(reach)).repeat(rows.ends), rows.steps] = True
    chosen = chosen[np.argsort(-reach.sum(axis=1)[chosen], kind="stable")]
    words, places = np.zeros(vertices, np.int64), np.empty((len(chosen), 2), np.int64)
    if len(chosen):
        _place(reach, chosen, places, words)
    most = int(words.max())
    packed = Counters(
        words,
        np.zeros((vertices, most, 5), np.int64),
        np.zeros((vertices, vertices), np.int32),
        np.zeros((1 + int(rows.ends[chosen].sum()) // 2, most), np.int64),
        np.empty((vertices * (penalties is not None), most, 512)),
        np.full((vertices, most * FIELDS), -1, np.int32),
    )
    packed.fields[:, :, _ENTERING] = 15 * _ONES
    if most:
        _pack(rows, reach, last, chosen, places, packed)
    if most and penalties is not None:
        _tabulate_penalties(penalties, packed)
    return packed


@kernel
def _place(reach: Flags, chosen: Ints, places: Ints, words: Ints) -> None:
    """Each cut gets the first field that is free at all its vertices, and a tag."""
    taken = np.zeros((len(words), len(chosen) // FIELDS + 1), np.int64)
    busy, holders = np.zeros(taken.shape[1], np.int64), np.zeros(len(chosen), np.int64)
    for k, cut in enumerate(chosen):
        for word in range(len(busy)):
            busy[word] = 0
        for vertex in range(len(words)):
            for word in range(words[vertex] if reach[cut, vertex] else 0):
                busy[word] |= taken[vertex, word]
        field = 0
        while busy[field // FIELDS] >> field % FIELDS & 1 or holders[field] == _TAGS:
            field += 1
        holders[field] += 1
        places[k, 0], places[k, 1] = field, holders[field]
        for vertex in range(len(words)):
            if reach[cut, vertex]:
                taken[vertex, field // FIELDS] |= 1 << field % FIELDS
                words[vertex] = max(words[vertex], field // FIELDS + 1)


@kernel
def _pack(
    rows: CutArrays, reach: Flags, last: Ints, chosen: Ints, places: Ints, packed: Counters
) -> None:
    numerators, memory, denominators, ends, steps = rows
    fields, lines = packed.fields, 0
    for k, cut in enumerate(chosen):
        field, tag, denominator = places[k, 0], places[k, 1], np.int64(denominators[cut])
        word, shift = field // FIELDS, 4 * (field % FIELDS)
        for vertex in range(len(fields)):
            if reach[cut, vertex]:
                packed.holder[vertex, field] = cut
                fields[vertex, word, _BIAS] |= (8 - denominator) << shift
                fields[vertex, word, _DENOMINATOR] |= denominator << shift
            if memory[cut, vertex]:
                fields[vertex, word, _ADD] |= np.int64(numerators[cut, vertex]) << shift
                fields[vertex, word, _LEAVING] |= tag << shift
                fields[vertex, word, _ENTERING] ^= (15 ^ tag) << shift
        for place in range(last[cut] - ends[cut], last[cut], 2):
            i, j = steps[place], steps[place + 1]
            if not packed.bridge_at[i, j]:
                lines += 1
                packed.bridge_at[i, j] = packed.bridge_at[j, i] = lines
            packed.bridges[packed.bridge_at[i, j], word] |= 15 << shift


@kernel
def _tabulate_penalties(penalties: Floats, packed: Counters) -> None:
    for vertex in range(len(packed.words)):
        for word in range(packed.words[vertex]):
            packed.penalty[vertex, word, 0] = packed.penalty[vertex, word, 256] = 0.0
            for field in range(FIELDS):
                cut, known = packed.holder[vertex, word * FIELDS + field], 1 << field % 8
                penalty = penalties[cut] if cut >= 0 else 0.0
                sums = packed.penalty[vertex, word, 256 * (field // 8) :]
                for others in range(known):
                    sums[known + others] = sums[others] + penalty


@inlined
def carried(cuts: Counters, word: int, state: int, tail: int, head: int) -> int:
    """The counters that survive a step."""
    apart = cuts.fields[tail, word, _LEAVING] ^ cuts.fields[head, word, _ENTERING]
    alike = ~(((apart & _LOWER) + _LOWER) | apart) & _TOPS
    return int(state & ((alike >> 3) * 15 | cuts.bridges[cuts.bridge_at[head, tail], word]))


@inlined
def advance(cuts: Counters, word: int, state: int, tail: int, head: int) -> tuple[int, int]:
    """One word of counters after a step, and the top bits of those that overflowed."""
    state = carried(cuts, word, state, tail, head) + cuts.fields[head, word, _ADD]
    full = overflowing(cuts, head, word, state)
    return state - (cuts.fields[head, word, _DENOMINATOR] & ((full >> 3) * 15)), full


@inlined
def overflowing(cuts: Counters, vertex: int, word: int, state: int) -> int:
    return int(state + cuts.fields[vertex, word, _BIAS]) & _TOPS


@inlined
def ahead(state: int, other: int) -> int:
    """The top bits of the fields in which the first counter is the larger."""
    return ((state | _TOPS) - other - _ONES) & _TOPS


@inlined
def penalty_of(cuts: Counters, vertex: int, word: int, tops: int) -> float:
    """Gathers the top bits into two bytes. A loop over them would mispredict its branches."""
    bits = (tops >> 3 | tops >> 6) & 0x0303030303030303
    bits = (bits | bits >> 6) & 0x000F000F000F000F
    bits |= bits >> 12
    lower, upper = bits & 255, 256 + (bits >> 32 & 255)
    return float(cuts.penalty[vertex, word, lower] + cuts.penalty[vertex, word, upper])


@inlined
def burden_of(cuts: Counters, vertex: int, word: int, state: int) -> float:
    """The most that the counters can cost a label. Between two labels it differs by no more than
    their dominance penalty.
    """
    return penalty_of(cuts, vertex, word, ahead(state, 0))


@kernel
def _count_whole(
    numerators: Words, denominators: Words, start: Ints, items: Ints, counts: Words
) -> None:
    """For cuts that remember everything. The numerators are by vertex."""
    sums, inverse = np.empty(len(denominators), np.int32), np.empty(len(denominators), np.float32)
    for cut in range(len(sums)):
        inverse[cut] = 1 / denominators[cut]
    for route in range(len(start) - 1):
        for cut in range(len(sums)):
            sums[cut] = 0
        for vertex in items[start[route] : start[route + 1]]:
            for cut in range(len(sums)):
                sums[cut] += numerators[vertex, cut]
        for cut in range(len(sums)):  # the half keeps rounding from changing the quotient
            quotient = (np.float32(sums[cut]) + np.float32(0.5)) * inverse[cut]
            counts[route, cut] = np.int32(min(quotient, np.float32(255)))


@kernel
def _count_overflows(cuts: Counters, start: Ints, items: Ints, counts: Words) -> None:
    states = np.zeros(cuts.fields.shape[1], np.int64)
    for route in range(len(start) - 1):
        tail = 0
        for head in items[start[route] : start[route + 1]]:
            for word in range(cuts.words[head]):
                states[word], tops = advance(cuts, word, states[word], tail, head)
                while tops:
                    cut = cuts.holder[head, word * FIELDS + (lowest_bit(tops) >> 2)]
                    counts[route, cut] = min(254, counts[route, cut]) + 1
                    tops &= tops - 1
            tail = head
