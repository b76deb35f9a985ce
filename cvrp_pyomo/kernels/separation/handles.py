"""Candidate handles for combs: the clusters that the most fractional edges form."""

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats

_FRACTIONAL = 1e-6


def candidate_handles(weight: Floats, most: int) -> Flags:
    """The connected and biconnected components of three or more vertices, by lines of flags.

    They are those that appear as the client edges come in, the nearest to ½ first.
    """
    one, other = np.nonzero(np.triu(weight[1:, 1:]) > _FRACTIONAL)
    order = np.argsort(np.round(np.abs(weight[one + 1, other + 1] - 0.5), 6), kind="stable")
    forest = _Forest(len(weight))
    found: dict[int, None] = {}
    for u, v in zip((one[order] + 1).tolist(), (other[order] + 1).tolist(), strict=True):
        if (vertices := forest.add(u, v)).bit_count() >= 3 and len(found) < most:
            found[vertices] = None
    size = -(-len(weight) // 8)
    packed = np.frombuffer(b"".join(one.to_bytes(size, "little") for one in found), np.uint8)
    flags = np.unpackbits(packed.reshape(-1, size), axis=1, count=len(weight), bitorder="little")
    return flags.astype(np.bool_)


class _Forest:
    """A spanning forest whose edges know their blocks. Sets of vertices are bit masks."""

    def __init__(self, count: int) -> None:
        self._parent = [0] * count
        self._block = [0] * count
        """For the edge from each vertex to its parent, a number that stands for its block."""
        self._merged_into: list[int] = []
        self._block_vertices: list[int] = []
        self._tree_vertices = [1 << v for v in range(count)]
        """Valid at roots."""

    def add(self, u: int, v: int) -> int:
        """The vertices of the component that this edge makes, or else of its block."""
        above_u, above_v = self._to_root(u), self._to_root(v)
        block = len(self._merged_into)
        self._merged_into.append(block)
        self._block_vertices.append(1 << u | 1 << v)
        if above_u[-1] != above_v[-1]:
            parent = v
            for vertex in above_u:  # hang u's tree below v
                self._parent[vertex], parent = parent, vertex
                self._block[vertex], block = block, self._block[vertex]
            self._tree_vertices[above_v[-1]] |= self._tree_vertices[above_u[-1]]
            return self._tree_vertices[above_v[-1]]
        for vertex in set(above_u) ^ set(above_v):
            old = self._block[vertex]
            while self._merged_into[old] != old:
                old = self._merged_into[old]
            self._merged_into[old] = self._block[vertex] = block
            self._block_vertices[block] |= self._block_vertices[old]
        return self._block_vertices[block]

    def _to_root(self, vertex: int) -> list[int]:
        path = [vertex]
        while vertex := self._parent[vertex]:
            path.append(vertex)
        return path
