"""Sparse products between rows over the coordinates and columns that are lists of them."""

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse, Words
from cvrp_pyomo.kernels.jit import kernel, leaf


@kernel
def subtract_rows(rows: Sparse, multiples: Floats, vector: Floats) -> None:
    for row in range(len(multiples)):
        if multiples[row] != 0:
            for k in range(rows.start[row], rows.start[row + 1]):
                vector[rows.index[k]] -= multiples[row] * rows.value[k]


@kernel
def activities(rows: Sparse, z: Floats) -> Floats:
    totals = np.zeros(len(rows.start) - 1)
    for row in range(len(totals)):
        for k in range(rows.start[row], rows.start[row + 1]):
            totals[row] += rows.value[k] * z[rows.index[k]]
    return totals


@kernel
def sums(start: Ints, places: Ints, vector: Floats) -> Floats:
    """For each column, the sum of the vector over the places that it lists."""
    totals = np.zeros(len(start) - 1)
    for column in range(len(totals)):
        total = 0.0
        for k in range(start[column], start[column + 1]):
            total += vector[places[k]]
        totals[column] = total
    return totals


@kernel
def fingerprints(start: Ints, items: Ints) -> Ints:
    hashes = np.zeros(len(start) - 1, np.int64)
    for column in range(len(hashes)):
        mixed = 0
        for k in range(start[column], start[column + 1]):
            mixed = (mixed + items[k] + 1) * 0x2545F4914F6CDD1D
            mixed ^= (mixed >> 29) & 0x7FFFFFFFF
        hashes[column] = mixed
    return hashes


@kernel
def transpose(vectors: Sparse, size: int) -> tuple[Ints, Ints, Floats]:
    start = np.zeros(size + 2, np.int32)
    for k in range(len(vectors.index)):
        start[vectors.index[k] + 2] += 1
    for place in range(size):
        start[place + 2] += start[place + 1]
    index, value = np.empty(len(vectors.index), np.int32), np.empty(len(vectors.index))
    for vector in range(len(vectors.start) - 1):
        for k in range(vectors.start[vector], vectors.start[vector + 1]):
            slot = start[vectors.index[k] + 1]
            start[vectors.index[k] + 1] += 1
            index[slot], value[slot] = vector, vectors.value[k]
    return start[:-1], index, value


@kernel
def taken(vectors: Sparse, kept: Ints) -> tuple[Ints, Ints, Floats]:
    start = np.zeros(len(kept) + 1, np.int32)
    for k, old in enumerate(kept):
        start[k + 1] = start[k] + vectors.start[old + 1] - vectors.start[old]
    index, value = np.empty(start[-1], np.int32), np.empty(start[-1])
    for k, old in enumerate(kept):
        for step in range(start[k + 1] - start[k]):
            index[start[k] + step] = vectors.index[vectors.start[old] + step]
            value[start[k] + step] = vectors.value[vectors.start[old] + step]
    return start, index, value


@kernel
def column_entries(
    by_place: Sparse, rows: int, start: Ints, places: Ints, cut_rows: Ints, counts: Words
) -> tuple[Ints, Ints, Floats]:
    """The LP entries of columns, given the rows by coordinate and the counts in column cuts."""
    columns, room = len(start) - 1, counts.size
    for k in range(len(places)):
        room += by_place.start[places[k] + 1] - by_place.start[places[k]]
    room = min(room, rows * columns) + 1
    entries = Sparse(np.zeros(columns + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    dense = np.zeros(rows)
    for column in range(columns):
        for k in range(start[column], start[column + 1]):
            for e in range(by_place.start[places[k]], by_place.start[places[k] + 1]):
                dense[by_place.index[e]] += by_place.value[e]
        for cut in range(len(cut_rows)):
            dense[cut_rows[cut]] = counts[column, cut]
        _append_and_clear(entries, column, dense)
    return entries.start, entries.index[: entries.start[-1]], entries.value[: entries.start[-1]]


@leaf
def _append_and_clear(entries: Sparse, vector: int, dense: Floats) -> None:
    size = entries.start[vector]
    for place in range(len(dense)):
        entries.index[size], entries.value[size] = place, dense[place]
        size += abs(dense[place]) > 1e-12
        dense[place] = 0.0
    entries.start[vector + 1] = size


@kernel
def thin(places: Ints, values: Floats, equations: Sparse, size: int) -> tuple[Ints, Floats, Floats]:
    """A row less the multiples of equations that leave it fewer nonzeros, and those multiples."""
    dense, multiples = np.zeros(size), np.zeros(len(equations.start) - 1)
    for k in range(len(places)):
        dense[places[k]] = values[k]
    for equation in range(len(multiples)):
        part = slice(equations.start[equation], equations.start[equation + 1])
        index, value = equations.index[part], equations.value[part]
        ratio = multiples[equation] = _best_multiple(dense, index, value)
        for k in range(len(index) if ratio else 0):
            dense[index[k]] -= ratio * value[k]
    left, count = np.empty(size + 1, np.int32), 0
    for place in range(size):
        left[count] = place
        count += dense[place] != 0
    return left[:count].copy(), dense[left[:count]], multiples


@leaf
def _best_multiple(dense: Floats, index: Ints, value: Floats) -> float:
    zeros = 0
    for k in range(len(index)):
        zeros += dense[index[k]] == 0
    if 2 * zeros >= len(index):
        return 0.0
    ratio, lead, cancelled = 0.0, 0, 0
    for k in range(len(index)):  # a majority vote among the nonzeros
        entry = dense[index[k]]
        if lead == 0 and entry != 0:
            ratio = entry / value[k]
        lead += 2 * (entry == ratio * value[k]) - 1 if entry != 0 else 0
    for k in range(len(index)):
        cancelled += dense[index[k]] == ratio * value[k]
    return ratio if cancelled > zeros else 0.0


@kernel
def by_cut(counts: Words) -> tuple[Ints, Ints, Words]:
    """A matrix of counts by column and cut, as one sparse vector for each cut."""
    columns, cuts = counts.shape
    sizes, start = np.zeros(cuts, np.int32), np.zeros(cuts + 1, np.int64)
    for column in range(columns):
        for cut in range(cuts):
            sizes[cut] += counts[column, cut] != 0
    for cut in range(cuts):
        start[cut + 1] = start[cut] + sizes[cut]
    places, values = np.empty(start[-1], np.int32), np.empty(start[-1], np.uint8)
    free, met = start[:-1].copy(), np.empty(cuts + 1, np.int32)
    for column in range(columns):
        size = 0
        for cut in range(cuts):
            met[size] = cut
            size += counts[column, cut] != 0
        for cut in met[:size]:
            places[free[cut]], values[free[cut]] = column, counts[column, cut]
            free[cut] += 1
    return start, places, values


@kernel
def renumbered(places: Ints, values: Words, now: Ints) -> tuple[Ints, Words]:
    """A sparse vector, with each place as it is `now`. Those at -1 go."""
    kept, own, size = np.empty_like(places), np.empty_like(values), 0
    for k in range(len(places)):
        kept[size], own[size] = now[places[k]], values[k]
        size += kept[size] >= 0
    return kept[:size].copy(), own[:size].copy()
