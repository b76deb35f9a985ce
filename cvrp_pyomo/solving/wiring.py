"""The one place where settings become a model, a backend and a search."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import Block

from cvrp_pyomo.common.backend import Backend
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import InputError, ModelError, NeedsFleet, blamed_on
from cvrp_pyomo.common.protocols import Brancher, Heuristic
from cvrp_pyomo.declare import families
from cvrp_pyomo.declare.families import ColumnFamily, Family, RowFamily, active_families
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.engine.context import Context
from cvrp_pyomo.engine.evidence import Notary
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.engine.tree.branching import VariableBrancher
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.kinds import simplest
from cvrp_pyomo.models.cuts.no_lone_client import NoLoneClient
from cvrp_pyomo.models.cuts.rank_one import RankOne
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.models.fleet_branching import EdgeBrancher, TypeBrancher
from cvrp_pyomo.models.resources import add_resources
from cvrp_pyomo.models.routes import NgRoutes, Routes
from cvrp_pyomo.solvers.dense_first import DenseFirst
from cvrp_pyomo.solving.registry import Registry, name_key
from cvrp_pyomo.solving.settings import FamilyOptions, Settings


class Parts:
    """What the settings name. Making this first reports a wrong name before any long work."""

    def __init__(self, settings: Settings, clock: Clock, relaxed: bool = False) -> None:
        self.registry, self.settings = registry, settings = with_formulation(settings)
        """Here the formulation is a name or a function, and its file is among the plugins."""
        self.relaxed = relaxed
        """Whether only the LP's bound is wanted."""
        self.clock = clock
        self._options = {name_key(name): one for name, one in settings.family.items()}
        self.new_backend = _backend(registry, settings, clock)
        self.new_backend()
        self._branchers = [registry.make("branching rule", rule) for rule in settings.branching]
        self._formulation = registry.find("formulation", settings.formulation)
        wanted = settings.columns
        self._columns: ColumnFamily | None = wanted and registry.make("column family", wanted)
        self._families = self._further_families()
        self.is_certified = False

    @property
    def chosen(self) -> tuple[Any, ColumnFamily | None, list[RowFamily], list[Brancher]]:
        """The formulation, and the columns, families and branching rules that settings add."""
        return self._formulation, self._columns, self._families, self._branchers

    def search(
        self,
        problem: Problem,
        incumbent: Incumbent,
        heuristic: Heuristic | None,
        notary: Notary | None = None,
        **others: Any,
    ) -> Search:
        context = Context(
            problem=problem,
            incumbent=incumbent,
            tuning=self.settings.tuning,
            clock=self.clock,
            rng=np.random.default_rng(self.settings.seed),
            new_backend=self.new_backend,
            master_backend=self._master_backend,
            branchers=self._branchers_of(problem.model),
            heuristic=heuristic,
            relaxed=self.relaxed,
            notary=notary,
        )
        return Search(context, **others)

    def _branchers_of(self, model: Model) -> list[Brancher]:
        chosen = self._branchers or [VariableBrancher()]
        if not isinstance(model, FleetModel):
            return chosen
        by_all_types = (EdgeBrancher() if type(one) is VariableBrancher else one for one in chosen)
        return [TypeBrancher(), *by_all_types]

    def _master_backend(self, problem: Problem) -> Backend:
        """Whoever chooses a solver, or options for it, gets every LP solved that way."""
        settings, backend = self.settings, self.new_backend()
        usual = settings.solver == "highs" and not backend.options
        narrow = not problem.columns or not problem.explicit  # P2 has a row for each link
        narrow &= bool(np.all((problem.own.lower >= 0) & (problem.own.upper <= 1)))
        if usual and narrow and 0 < settings.tuning.dense_rows <= len(problem.rows):
            return DenseFirst(backend)
        return backend

    def build(self, instance: Instance) -> RoutingModel:
        """The formulation's model, with the changes that the settings ask for."""
        try:
            model = self._formulated(self._formulation, instance)
        except NeedsFleet:
            if (simpler := simplest(instance)) is not instance:
                model = self._formulated(self._formulation, simpler)
            elif self._formulation is Registry().find("formulation", "dwm"):
                model = self._formulated(self.registry.find("formulation", "fleets"), instance)
            else:
                raise
            model.original = instance
        _keep_instance_rules(model, ExitStack())
        model.is_certified = self.is_certified
        tuning, active = self.settings.tuning, active_families(model)
        for block in families.column_blocks(model) if self._columns else ():
            # Columns that restrict the problem are part of it, and no setting replaces them.
            if families.has_every_solution(block.family):
                block.family = self._columns_for(getattr(block.family, "vehicle", None))
                block.doc = model.summary_of(block.family)
        for name, cuts in active.items():
            if isinstance(cuts, RankOne):
                replaced = self._columns is not None and not self._columns.understands(cuts)
                if replaced or not tuning.rank_one_cuts:
                    block = model.find_component(name)
                    block.parent_block().del_component(block)
        if tuning.lone_client_cuts and instance.fleet.vehicles is not None:
            model.no_lone_client = NoLoneClient()
        self._choose_families(model, ExitStack())
        if self.is_certified:  # capacity rows say nearly the same, and spare the checker a rule
            model.del_component("edge_bound")
        return model

    def _formulated(self, formulation: Any, instance: Instance) -> RoutingModel:
        with blamed_on(formulation):
            if "routes" in inspect.signature(formulation).parameters:
                model = formulation(instance, routes=self._columns or NgRoutes())
            else:
                model = formulation(instance)
        if not isinstance(model, RoutingModel):
            name = self.settings.formulation
            raise ModelError(f"the formulation {name} must return a RoutingModel, not {model!r}")
        return model

    def _columns_for(self, vehicle: str | None) -> ColumnFamily:
        assert self._columns is not None
        if vehicle is None:
            return self._columns
        if not isinstance(self._columns, Routes):
            raise ModelError("with vehicle types, the columns have to be a kind of `Routes`")
        own = copy(self._columns)
        own.vehicle = vehicle
        return own

    @contextmanager
    def applied_to(self, model: Model) -> Iterator[None]:
        """The settings' families and options, on a model that is afterwards as it was."""
        with ExitStack() as undo:
            self._choose_families(model, undo)
            _keep_instance_rules(model, undo)
            for family in active_families(model).values():
                options = vars(self._options.get(name_key(family.name), FamilyOptions()))
                changes = {k: v for k, v in options.items() if v is not None and k != "enabled"}
                if isinstance(family, RoundedCapacity):
                    depth = max(family.exact_depth, self.settings.tuning.exact_separation_depth)
                    changes |= {"exact_depth": depth, "_last_exact_node": None}
                for attribute, value in changes.items():
                    undo.callback(setattr, family, attribute, getattr(family, attribute))
                    setattr(family, attribute, value)
            yield

    def _further_families(self) -> list[RowFamily]:
        """Those asked for by name, and all of any plugin file of which none was."""
        registry, settings = self.registry, self.settings
        further: list[RowFamily] = [registry.make("family", one) for one in settings.families]
        named = {name_key(family.name) for family in further}
        wanted = [name for name, options in settings.family.items() if options.enabled]
        for names in registry.plugin_families(self._formulation):
            if named.isdisjoint(map(name_key, names)):
                wanted += names
        for name in wanted:
            if name_key(name) not in named:
                named.add(name_key(name))
                further.append(registry.make("family", name))
        return further

    def _choose_families(self, model: Model, undo: ExitStack) -> None:
        blocks = [b for b in model.component_data_objects(Block) if hasattr(b, "family")]
        for family in self._families:
            same = [b for b in blocks if b.family is family or _interchangeable(b.family, family)]
            if not same:
                name = family.name
                while hasattr(model, name):
                    name += "_"
                model.add_component(name, model.block_of(family))
                undo.callback(model.del_component, name)
                blocks.append(model.component(name))
            elif not any(block.active for block in same):
                same[0].activate()
                undo.callback(same[0].deactivate)
        for name, options in self.settings.family.items():
            matching = [b for b in blocks if name_key(b.family.name) == name_key(name)]
            if not matching:
                self.registry.find("family", name)
            for block in matching:
                if options.enabled is False and block.active:
                    block.deactivate()
                    undo.callback(block.activate)


def with_formulation(settings: Settings) -> tuple[Registry, Settings]:
    """With none named, it is that of the plugin files: the stock model never wins in silence."""
    files, registry = settings.python_files, Registry(settings.python_files)
    if files != settings.plugins:
        name = registry.formulation_of(files[-1])
    else:
        name = settings.formulation or registry.formulation_of(None) or "dwm"
    return registry, replace(settings, formulation=name, plugins=files)


def _keep_instance_rules(model: Model, undo: ExitStack) -> None:
    """A model that says nothing about them must not solve an easier problem in silence."""
    if isinstance(model, RoutingModel) and not (model.has_resources or model.instance.is_plain):
        undo.callback(setattr, model, "has_loads", model.has_loads)
        undo.callback(setattr, model, "has_resources", False)
        for name in add_resources(model):
            undo.callback(model.del_component, name)


def _interchangeable(held: Family, wanted: Family) -> bool:
    """Two objects of one class are the same family only if the second has no data of its own."""
    return type(held) is type(wanted) and not vars(wanted)


def _backend(registry: Registry, settings: Settings, clock: Clock) -> Callable[[], Backend]:
    wanted = settings.solver
    if isinstance(wanted, str) and wanted.startswith("pyomo:"):
        from cvrp_pyomo.solvers.pyomo_solver import PyomoSolver

        return partial(PyomoSolver, settings.solver_options, clock, wanted.removeprefix("pyomo:"))
    backend = registry.find("solver", wanted)
    if not isinstance(backend, type):
        raise InputError("the solver must be a name or a class: the driver makes several of it")
    return blamed_on(backend)(partial(backend, settings.solver_options, clock))
