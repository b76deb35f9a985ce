"""Finds the stop that a row of a plan means, by its id, its name and its client number."""

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.plans.rows import names_of
from cvrp_pyomo.io.source import listing, quoted


class StopFinder:
    def __init__(self, instance: Instance | None) -> None:
        self.has_instance = instance is not None
        self._clients = instance.n if instance else 0
        self._ids = StopNames([*instance.ids, *instance.depot_names[1:]] if instance else ())
        self._names = StopNames(names_of(instance) if instance else ())

    def is_client(self, name: str) -> bool:
        fitting = (*self._ids.fitting(name), *self._names.fitting(name))
        return any(0 < vertex <= self._clients for vertex in fitting)

    def vertex(self, label: str, name: str, client: int | None) -> int:
        """Any depot is 0. With no instance, only the number can tell."""
        if not self.has_instance:
            if client is None:
                raise InputError(
                    f"{quoted(label or name)} has no client number; "
                    "pass the instance to match names"
                )
            return client
        vertex = self._by_id(label, name, client) if label else self._by_name(name, client)
        return vertex if vertex <= self._clients else 0

    def _by_id(self, label: str, name: str, client: int | None) -> int:
        if not self._ids.fitting(label) and self._names.fitting(label):
            return self._by_name(label, client)
        vertex = self._ids.vertex(label, client)
        if name and (named := self._names.fitting(name)) and vertex not in named:
            raise InputError(
                f"{quoted(name)} is not the stop with the id {quoted(label)}; clear one of them"
            )
        return vertex

    def _by_name(self, name: str, client: int | None) -> int:
        named = self._names.fitting(name)
        if len(named) > 1 and client not in named:
            ids = listing([self._ids.all[vertex] for vertex in named])
            raise InputError(f"{quoted(name)} fits several stops; give one of the ids {ids}")
        is_an_id = not named and self._ids.fitting(name)
        return (self._ids if is_an_id else self._names).vertex(name, client)
