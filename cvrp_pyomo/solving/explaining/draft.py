"""An instance while it is being changed: limits eased, stops made optional or taken out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.instance import Depot, Instance

_MATRICES = {"matrix": "costs", "times": "times"}


class Draft:
    """Its places are the vertices, and after them the further depots."""

    def __init__(self, instance: Instance) -> None:
        self.instance, size = instance, instance.n + 1
        windows, penalties = instance.windows, instance.penalties
        self.values: dict[str, Any] = {
            "capacity": {one.name: one.capacity for one in instance.loads},
            "vehicles": list(instance.vehicles),
            "depots": list(instance.depots),
            "windows": np.tile((0.0, math.inf), (size, 1)) if windows is None else windows.copy(),
            "penalties": np.full(size, math.inf) if penalties is None else penalties.copy(),
            "served_by": list(instance.served_by or [None] * size),
        }
        self._opened: dict[str, Floats] = {}

    def set_type(self, at: int | None, name: str, value: Any) -> None:
        """With None, for the types that have no value of their own."""
        if at is None:
            self.values[name] = value
        else:
            self.values["vehicles"][at] = replace(self.values["vehicles"][at], **{name: value})

    def set_capacity(self, at: int | None, load: str, amount: Fraction) -> None:
        old = self.values["capacity"] if at is None else self.values["vehicles"][at].capacity
        self.set_type(at, "capacity", {**old, load: amount})

    def set_window(self, side: int, time: float, *, at: int) -> None:
        self.values["windows"][at, side] = time

    def set_hours(self, side: int, time: float, *, among: str, at: int) -> None:
        records = self.values[among]
        records[at] = replace(records[at], **{("earliest", "latest")[side]: time})

    def set_penalty(self, clients: Iterable[int], penalty: float) -> None:
        self.values["penalties"][list(clients)] = penalty

    def closed_links(self) -> Flags:
        closed: Flags = np.any([np.isinf(one) for one in self._tables.values()], axis=0)
        if self.instance.open_routes:
            closed[:, 0] = closed[:, self.instance.n + 1 :] = False
        return closed

    def open_links(self, tail: int, heads: list[int]) -> None:
        for name, table in self._tables.items():
            if name not in self._opened:
                self._opened[name] = table.copy()
            self._opened[name][tail, heads] = self._guesses(name, tail, heads)

    def opened_text(self, tail: int, head: int) -> str:
        nouns = {"matrix": "distance", "times": "time"}
        guesses = ((nouns[name], self._guesses(name, tail, [head])[0]) for name in self._tables)
        return ", ".join(f"{noun} {value:.12g}" for noun, value in guesses)

    def _guesses(self, name: str, tail: int, heads: list[int]) -> Floats:
        """As long as the way back, or else the best way over one stop, or else the longest link."""
        table = self._tables[name]
        guesses = table[tail, heads]
        guesses = np.where(np.isinf(guesses), table[heads, tail], guesses)
        if np.isinf(guesses).any():
            detours = (table[tail, :, None] + table[:, heads]).min(axis=0).round(9)
            guesses = np.where(np.isinf(guesses), detours, guesses)
        if np.isinf(guesses).any():
            guesses[np.isinf(guesses)] = table[np.isfinite(table)].max()
        return guesses

    @cached_property
    def _tables(self) -> dict[str, Floats]:
        """The given matrices, by place. No route goes from depot to depot."""
        instance, tables = self.instance, {}
        size, depots = instance.n + 1, instance.depots
        for name, what in _MATRICES.items():
            if (given := getattr(instance, name)) is not None:
                tables[name] = table = np.pad(given, (0, len(depots)))
                for place, depot in enumerate(depots, size):
                    out = getattr(depot, f"{what}_out")
                    if out is not None:
                        table[place, 1:size] = out
                        table[1:size, place] = getattr(depot, f"{what}_back") or out
        return tables

    def finished(self, clients: Sequence[int] | None = None) -> Instance:
        """With only these clients, if any are named."""
        instance, size = self.instance, self.instance.n + 1
        kept = list(range(size)) if clients is None else [0, *clients]

        def some(values: Any) -> Any:
            return None if values is None else [values[vertex] for vertex in kept]

        values = dict(self.values)
        for name in ("ids", "coordinates", "service", "alternatives"):
            values[name] = some(getattr(instance, name))
        for name in ("windows", "penalties", "served_by"):
            values[name] = some(values[name])
        for name in _MATRICES:
            table = self._opened.get(name, getattr(instance, name))
            values[name] = None if table is None else table[np.ix_(kept, kept)]
        depots = enumerate(values["depots"], size)
        values["depots"] = [self._depot(one, place, kept[1:]) for place, one in depots]
        values["demands"] = {one.name: some(one.deliver) for one in instance.loads}
        values["pickups"] = {one.name: some(one.collect) for one in instance.loads if one.collect}
        return instance.replace(**values)

    def _depot(self, depot: Depot, place: int, clients: list[int]) -> Depot:
        lines: dict[str, Any] = {}
        for name, given in self._tables.items():
            table, what = self._opened.get(name, given), _MATRICES[name]
            lines |= {f"{what}_out": table[place, clients], f"{what}_back": table[clients, place]}
        return replace(depot, **lines)
