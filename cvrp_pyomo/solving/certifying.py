"""A solve that writes a certificate: what it may use, and the file at its end."""

import gzip
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import msgspec
import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.problem import LARGEST, require_size
from cvrp_pyomo.certifier.problem import Problem as Whole
from cvrp_pyomo.checker import check
from cvrp_pyomo.common.errors import InputError, log
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.model import RoutingModel
from cvrp_pyomo.engine.search import Search
from cvrp_pyomo.engine.tree.branching import VariableBrancher
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, ensure_writable, write_atomically
from cvrp_pyomo.kernels.pricing.ng_routes import NgRoutePricer
from cvrp_pyomo.models.cluster_branching import ClusterBrancher
from cvrp_pyomo.models.cut_set_branching import CutSetBrancher
from cvrp_pyomo.models.cuts.edge_bound import EdgeBound
from cvrp_pyomo.models.cuts.rank_one import RankOne
from cvrp_pyomo.models.cuts.rounded_capacity import RoundedCapacity
from cvrp_pyomo.models.routes import NgRoutes
from cvrp_pyomo.proof.notary import RoutingNotary
from cvrp_pyomo.proof.writer import Step, Writer, by_degrees
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.solving.result import Result
from cvrp_pyomo.solving.standing import Standing
from cvrp_pyomo.solving.wiring import Parts

_LEEWAY = 1e-8  # of the cost, for rounding the duals


class Certifying:
    """Making one refuses all that the checker could not vouch for."""

    def __init__(
        self, subject: Instance | RoutingModel, parts: Parts, path: PathLike, resume: object
    ) -> None:
        if not isinstance(subject, Instance):
            raise InputError(
                "a certificate cannot vouch for a model of your own: pass the instance"
            )
        if unknown := [*_unknown(subject, parts), *["a resumed search"] * (resume is not None)]:
            raise InputError(f"a certificate cannot vouch for {', '.join(unknown)}")
        try:
            require_size(subject)
        except stored.Refusal as error:
            raise InputError(f"no certificate can be written: {error}") from None
        ensure_writable(path)
        tuning = replace(parts.settings.tuning, mip_finish=0)
        parts.settings, parts.is_certified = replace(parts.settings, tuning=tuning), True
        self._instance, self._path, self._clock = subject, path, parts.clock
        self._digits, self._whole = 0, None
        self._notary: RoutingNotary | None = None
        self._search: Search | None = None

    def notary(self, problem: Problem, standing: Standing) -> RoutingNotary:
        whole = self._in_units(standing.incumbent.ceiling)
        self._notary = RoutingNotary(problem, whole, 10.0**self._digits)
        return self._notary

    def follow(self, search: Search) -> None:
        """The search may count on no coarser steps between costs than the checker will."""
        assert self._whole is not None
        self._search, incumbent = search, search.incumbent
        incumbent.leeway = _LEEWAY
        if incumbent.step * 10.0**self._digits > self._whole.grain * (1 + 1e-9):
            incumbent.step = 0.0

    def write(self, result: Result) -> Result:
        """Past the checker's limits on size, it certifies a lower bound that needs fewer steps."""
        whole = self._whole or self._in_units(math.inf if result.cost is None else result.cost)
        least, first = by_degrees(whole)
        with self._clock.lock:
            for share in (1, 0.999, 0.997, 0.99, 0.97, 0.9, 0):
                bound, steps, rows = self._proof(share)
                if bound <= least:
                    bound, steps, rows = least, (first,), ()
                claim = self._certificate(result, bound, steps, rows)
                if not stored.is_too_large(text := msgspec.json.encode(claim)):
                    break
        if share < 1:
            log.warning("the whole proof is too large to check, so the certificate proves less")
        write_atomically(self._path, gzip.compress(text, 3, mtime=0))
        proved = math.inf if claim.lower_bound is None else claim.lower_bound
        return replace(result, certified_bound=proved)

    def _in_units(self, ceiling: float) -> Whole:
        """With as many digits as leave room for any solution that matters."""
        instance, dearest = self._instance, 0.0
        for kind in instance.kinds:
            lengths = kind.instance.costs
            longest = kind.distance_cost * lengths.max(where=np.isfinite(lengths), initial=0)
            dearest = max(dearest, 2 * longest + kind.instance.vehicle_cost)
        fees = sum(fee for _, fee in instance.choices if fee < math.inf)
        top = min(abs(ceiling) or math.inf, instance.n * dearest + fees) or 1.0
        self._digits = math.floor(math.log10(LARGEST / 4 / max(top, 1e-200)))
        self._whole = Whole(instance, self._digits, ())
        return self._whole

    def _proof(self, share: float) -> tuple[float, tuple[Step, ...], tuple[stored.Row, ...]]:
        if self._search is None or self._notary is None or not share:
            return -math.inf, (), ()
        writer = Writer(self._notary, 10.0**self._digits)
        bounds = {trail: writer.provable(trail) for trail in self._search.trails}
        root = max(bounds, key=bounds.__getitem__)
        ceiling = self._search.incumbent.ceiling * 10.0**self._digits
        if (bound := min(bounds[root], ceiling) * share) <= 0:
            return -math.inf, (), ()
        # Whatever passes the multiple below it proves as much, and perhaps in fewer steps.
        assert self._whole is not None
        if bound < math.inf:
            bound = (math.floor(bound) - 1) // self._whole.grain * self._whole.grain + 1
        steps = tuple(writer.steps(root, bound))
        return bound, steps, writer.rows

    def _certificate(
        self, result: Result, bound: float, steps: tuple[Step, ...], rows: tuple[stored.Row, ...]
    ) -> stored.Certificate:
        assert self._whole is not None
        cost, routes, claimed = None, result.routes, None
        if routes is not None:
            cost = check(self._instance, routes, vehicles=result.route_vehicles).cost
        if bound < math.inf:
            grain = self._whole.grain
            claimed = _at_most(-(-int(bound) // grain) * grain / Fraction(10) ** self._digits)
            if cost is not None and claimed >= cost * (1 - 1e-15):  # a sum of floats has noise
                cost = claimed = min(claimed, cost) if isinstance(cost, int) else claimed
        every = self._search.pricers if self._search else ()
        pricers = [one for one in every if isinstance(one, NgRoutePricer)]
        neighbours = tuple(map(tuple, pricers[0].save()[1:])) if pricers else ()
        counted = tuple(dict.fromkeys(filter(None, (one.light_clients for one in pricers))))
        proof = stored.Proof(self._digits, steps, rows, neighbours, counted)
        listed = None if routes is None else list(map(tuple, routes))
        return stored.Certificate(
            stored.FORMAT, cost, claimed, listed, result.route_vehicles, proof
        )


def _at_most(exact: Fraction) -> float:
    """A number for JSON, which does not read as more."""
    if exact.denominator == 1:
        return int(exact)
    near = float(exact)
    return near if Fraction(repr(near)) <= exact else math.nextafter(near, -math.inf)


def _unknown(instance: Instance, parts: Parts) -> Iterator[str]:
    formulation, columns, families, branchers = parts.chosen
    settings, stock = parts.settings, Registry()
    dwm, fleets, p1 = (stock.find("formulation", name) for name in ("dwm", "fleets", "p1"))
    if formulation not in (dwm, fleets, p1):
        yield f"the formulation {getattr(formulation, '__name__', settings.formulation)}"
    if formulation is p1 and not all(_has_only_loads(kind.instance) for kind in instance.kinds):
        yield "the formulation p1 with pickups, times or a limit on distance"
    if columns is not None and type(columns) is not NgRoutes:
        yield f"the columns {columns.name}"
    for family in families:
        if type(family) not in (RoundedCapacity, EdgeBound, RankOne):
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
