"""A solve that writes a certificate: what it may use, and the file at its end."""

import gzip
import math
from collections.abc import Iterator
from dataclasses import replace

import msgspec

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.problem import require_size
from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError, log
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.compiled import Routing
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.engine.evidence import Notary
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.engine.tree.branching import VariableBrancher
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, ensure_writable, write_atomically
from cvrp_pyomo.models.cluster_branching import ClusterBrancher
from cvrp_pyomo.models.cut_set_branching import CutSetBrancher
from cvrp_pyomo.models.cuts.rank_one import RankOne
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.models.routes import NgRoutes, QRoutes
from cvrp_pyomo.proof import opening
from cvrp_pyomo.proof.claim import certificate
from cvrp_pyomo.proof.notary import RoutingNotary
from cvrp_pyomo.proof.rounding import LEEWAY, Units, imprecise
from cvrp_pyomo.proof.writer import Writer
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.wiring import Parts

_SHARES = 1, 0.9999, 0.9997, 0.999, 0.997, 0.99, 0.97, 0.9, 1e-9  # of the bound, tried in turn


class Certifying:
    """Making one refuses all that the checker could not vouch for."""

    def __init__(
        self, subject: Instance | RoutingModel, parts: Parts, path: PathLike, resume: object
    ) -> None:
        if not isinstance(subject, Instance):
            raise InputError("a certificate cannot vouch for a model of your own: give an instance")
        try:
            require_size(subject)
        except stored.Refusal as error:
            raise InputError(f"no certificate can be written: {error}") from None
        unknown = [*_unknown(subject, parts), *imprecise(subject)]
        if unknown := unknown + ["a resumed search"] * (resume is not None):
            raise InputError(f"a certificate cannot vouch for {', '.join(unknown)}")
        ensure_writable(path)
        tuning = replace(parts.settings.tuning, mip_finish=0)
        parts.settings, parts.is_certified = replace(parts.settings, tuning=tuning), True
        self._instance, self._path, self._parts = subject, path, parts
        self._notary: RoutingNotary | None = None
        self._writer: Writer | None = None
        self._priced: opening.Priced | None = None

    def take_up(self, routing: Routing, duals: Floats) -> None:
        """Those of a bound that needs no LP."""
        parts = self._parts
        self._priced = opening.priced(routing, duals, parts.settings.tuning, parts.clock)

    def notary(self, problem: Problem, ceiling: float) -> Notary:
        self._notary = RoutingNotary(problem, Units(self._instance, ceiling))
        return self._notary

    def follow(self, search: Search) -> None:
        """The search may count on no coarser steps between costs than the checker will."""
        assert self._notary is not None
        self._writer = Writer(search, self._notary)
        units, incumbent = self._notary.units, search.incumbent
        incumbent.leeway = LEEWAY
        if incumbent.step * units.scale > units.problem.grain * (1 + 1e-9):
            incumbent.step = 0.0

    def write(self, result: Result) -> Result:
        """Past the checker's limits on size, it certifies a lower bound that needs fewer steps."""
        ceiling = math.inf if result.cost is None else result.cost
        units = self._notary.units if self._notary else Units(self._instance, ceiling)
        short = [opening.by_degrees(units), *([self._priced.draft(units)] if self._priced else [])]
        for share in _SHARES:
            with self._parts.clock.lock:
                drafts = [*short, *([self._writer.draft(share)] if self._writer else [])]
            best = max(drafts, key=lambda one: one.bound)
            claim = certificate(self._instance, (result.routes, result.route_vehicles), units, best)
            if not stored.is_too_large(text := msgspec.json.encode(claim)):
                break
        if share < 1:
            log.warning("the whole proof is too large to check, so the certificate proves less")
        write_atomically(self._path, gzip.compress(text, 3, mtime=0))
        proved = math.inf if claim.lower_bound is None else claim.lower_bound
        return replace(result, certified_bound=proved)


def _unknown(instance: Instance, parts: Parts) -> Iterator[str]:
    formulation, columns, families, branchers = parts.chosen
    settings, stock = parts.settings, Registry()
    dwm, fleets, p1 = (stock.find("formulation", name) for name in ("dwm", "fleets", "p1"))
    if formulation not in (dwm, fleets, p1):
        yield f"the formulation {getattr(formulation, '__name__', settings.formulation)}"
    if formulation is p1 and not all(_has_only_loads(kind.instance) for kind in instance.kinds):
        yield "the formulation p1 with pickups, times or a limit on distance"
    if columns is not None and type(columns) not in (NgRoutes, QRoutes):
        yield f"the columns {columns.name}"
    for family in families:
        if type(family) not in (RoundedCapacity, RankOne):
            yield f"the family {family.name}"
    if settings.tuning.lone_client_cuts:
        yield "the family no_lone_client"
    for rule in branchers:
        if type(rule) not in (VariableBrancher, CutSetBrancher, ClusterBrancher):
            yield f"the branching rule {getattr(rule, 'name', type(rule).__name__)}"
    if settings.scheduler is not None:
        yield "a search on a cluster"


def _has_only_loads(instance: Instance) -> bool:
    limits = instance.windows, instance.max_duration, instance.max_distance
    return all(one is None for one in limits) and not any(one.collect for one in instance.loads)
