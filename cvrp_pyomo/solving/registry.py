"""Finds families, formulations, backends and branching rules by name."""

import dis
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from cvrp_pyomo.common.backend import Backend
from cvrp_pyomo.common.errors import InputError, blamed_on, describe, unknown
from cvrp_pyomo.common.protocols import Brancher
from cvrp_pyomo.declare.families import ColumnFamily, RowFamily, snake_case
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel

ENTRY_POINT_GROUP = "cvrp_pyomo.plugins"

_BASES: dict[str, type] = {
    "family": RowFamily,
    "column family": ColumnFamily,
    "branching rule": Brancher,
    "solver": Backend,
}
_BUILT_IN = {
    "family": {
        "edge_bound": "models.cuts.edge_bound:EdgeBound",
        "extended_hypotour": "models.cuts.extended_hypotour:ExtendedHypotour",
        "framed_capacity": "models.cuts.framed_capacity:FramedCapacity",
        "multistar": "models.cuts.multistar:Multistar",
        "no_lone_client": "models.cuts.no_lone_client:NoLoneClient",
        "partial_multistar": "models.cuts.partial_multistar:PartialMultistar",
        "rank_one": "models.cuts.rank_one:RankOne",
        "rounded_capacity": "models.cuts.rounded_capacity:RoundedCapacity",
        "strengthened_comb": "models.cuts.strengthened_comb:StrengthenedComb",
    },
    "column family": {
        "ng_routes": "models.routes:NgRoutes",
        "q_routes": "models.routes:QRoutes",
    },
    "formulation": {
        "p1": "models.p1:p1",
        "p2": "models.p2:p2",
        "dwm": "models.dwm:dwm",
        "fleets": "models.fleets:fleets",
    },
    "branching rule": {
        "cluster": "models.cluster_branching:ClusterBrancher",
        "cut_set": "models.cut_set_branching:CutSetBrancher",
        "edge": "engine.tree.branching:VariableBrancher",
    },
    "solver": {"highs": "solvers.highs:Highs", "gurobi": "solvers.gurobi:Gurobi"},
}

Function = TypeVar("Function", bound=Callable[..., Any])


def formulation(function: Function) -> Function:
    """Marks a function that takes an instance and returns a model, where that is not evident."""
    function.is_formulation = True  # type: ignore[attr-defined]
    return function


class Registry:
    """The built-in parts, those of the given plugin files, and those of installed packages."""

    def __init__(self, plugins: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._parts: dict[str, dict[str, Any]] = {k: dict(v) for k, v in _BUILT_IN.items()}
        self._origins: dict[tuple[str, str], str] = {}
        self._searched_packages = False
        self._of_files: dict[Path, list[tuple[str, str]]] = {}
        for path in dict.fromkeys(map(_plugin_path, plugins)):
            self._of_files[path] = self._add_module(_import_file(path), path.name)
            if not self._of_files[path]:
                raise InputError(f"the plugin {path.name} defines no family, model or other part")

    def plugin_families(self, formulation: Any) -> Iterator[list[str]]:
        """By file. An unmarked model says for itself which families of its file it uses."""
        for added in self._of_files.values():
            models = [self._parts[kind][name] for kind, name in added if kind == "formulation"]
            if formulation not in models or _is_marked(formulation):
                yield [name for kind, name in added if kind == "family"]

    def formulation_of(self, file: str | os.PathLike[str] | None) -> str | None:
        """The name of the one formulation in this plugin file, or else in all of them."""
        files = [self._of_files[_plugin_path(file)]] if file else self._of_files.values()
        names = [name for added in files for kind, name in added if kind == "formulation"]
        if len(names) > 1:
            raise InputError(
                f"there are several formulations, {' and '.join(names)}: "
                "give their file to --plugin, and one name to --formulation"
            )
        if file and not names:
            raise InputError(f"{file} has no function that returns a RoutingModel")
        return names[0] if names else None

    def names(self, kind: str) -> list[str]:
        self._search_packages()
        return sorted(self._parts[kind])

    def origin(self, kind: str, name: str) -> str:
        return self._origins.get((kind, name), "built in")

    def find(self, kind: str, wanted: Any) -> Any:
        """The class or function of that name. Anything but a name is checked and handed back."""
        if not isinstance(wanted, str):
            base = _BASES.get(kind)
            made_from = wanted if isinstance(wanted, type) else type(wanted)
            if not (callable(wanted) if base is None else issubclass(made_from, base)):
                raise InputError(f"{wanted!r} is not a {kind}")
            return wanted
        parts = self._parts[kind]
        if name_key(wanted) not in map(name_key, parts):
            self._search_packages()
        for name, part in parts.items():
            if name_key(name) == name_key(wanted):
                if isinstance(part, str):
                    module, _, attribute = part.partition(":")
                    return getattr(importlib.import_module(f"cvrp_pyomo.{module}"), attribute)
                return part
        raise InputError(unknown(kind, wanted, [*parts, *(["pyomo:NAME"] * (kind == "solver"))]))

    def make(self, kind: str, wanted: Any) -> Any:
        """Like `find`, but an object of the class."""
        part = self.find(kind, wanted)
        with blamed_on(part):
            return part() if isinstance(part, type) else part

    def _search_packages(self) -> None:
        """Late, since reading the metadata of all installed packages is slow."""
        if self._searched_packages:
            return
        self._searched_packages = True
        from importlib.metadata import entry_points

        for entry in entry_points(group=ENTRY_POINT_GROUP):
            try:
                part = entry.load()
            except Exception as error:
                raise InputError(
                    f"the plugin {entry.name} failed to load: {describe(error)}"
                ) from error
            if isinstance(part, ModuleType):
                self._add_module(part, entry.value)
            else:
                self._add(_kind(part) or "formulation", entry.name, part, entry.value)

    def _add_module(self, module: ModuleType, origin: str) -> list[tuple[str, str]]:
        added = []
        for attribute, part in vars(module).items():
            own = getattr(part, "__module__", None) == module.__name__
            if not own or attribute.startswith("_") or (kind := _kind(part)) is None:
                continue
            if inspect.isabstract(part):
                if not part.__subclasses__():
                    missing = ", ".join(sorted(part.__abstractmethods__))
                    raise InputError(f"{attribute} in the plugin {origin} lacks {missing}")
                continue
            name = vars(part).get("name") or snake_case(attribute)
            self._add(kind, name, part, origin)
            added.append((kind, name))
        return added

    def _add(self, kind: str, name: str, part: Any, origin: str) -> None:
        for taken, other in self._parts[kind].items():
            if name_key(taken) == name_key(name) and other is not part:
                if (kind, taken) in self._origins and self._searched_packages:
                    return  # a file that the user named wins over an installed package
                if kind == "formulation" and isinstance(other, str) and not self._searched_packages:
                    name = taken  # an edited copy of a built-in model takes its place
                    break
                raise InputError(
                    f"the {kind} {name} of {origin} has a name that is taken "
                    f"({self.origin(kind, taken)}); give it another `name`"
                )
        self._parts[kind][name] = part
        self._origins[kind, name] = origin


def name_key(name: str) -> str:
    """RoundedCapacity, rounded-capacity and rounded_capacity are one name."""
    return re.sub(r"[-_]", "", name).lower()


def _kind(part: Any) -> str | None:
    if isinstance(part, type):
        return next((kind for kind, base in _BASES.items() if issubclass(part, base)), None)
    return "formulation" if _is_marked(part) or _builds_a_model(part) else None


def _is_marked(part: Any) -> bool:
    return getattr(part, "is_formulation", False) is True


def _builds_a_model(part: Any, seen: tuple[Any, ...] = ()) -> bool:
    """By its annotation, or since it returns something and calls what builds one."""
    if not inspect.isfunction(part) or not part.__code__.co_argcount or part in seen:
        return False
    if re.search("RoutingModel|FleetModel", str(part.__annotations__.get("return"))):
        return True
    steps = pairwise(one.opname for one in dis.get_instructions(part))
    returns = any(step == "RETURN_VALUE" and before != "LOAD_CONST" for before, step in steps)
    names = part.__code__.co_names
    called = [part.__globals__.get(name) for name in names]
    return returns and (
        not {"RoutingModel", "FleetModel", "build_model"}.isdisjoint(names)
        or any(
            one is RoutingModel or one is FleetModel or _builds_a_model(one, (*seen, part))
            for one in called
        )
    )


def _plugin_path(plugin: object) -> Path:
    if not isinstance(plugin, str | os.PathLike):
        raise InputError(f"plugins takes paths; pass {plugin!r} to its own setting, as in families")
    return Path(plugin).resolve()


def _import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"cvrp_pyomo_plugin_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"the plugin {path} is not a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        # Not through the loader, whose bytecode cache misses a quick edit of equal length.
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(f"the plugin {path.name} failed to load: {describe(error)}") from error
    return module
