"""The checkpoint file, which is gzipped JSON, and the digests that tie it to one problem."""

import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from cvrp_pyomo.common.errors import InputError, blamed_on
from cvrp_pyomo.common.on_demand import is_too_large
from cvrp_pyomo.common.stored import parse_stored, stored_bytes
from cvrp_pyomo.declare.families import follows_from_resources, listed_indices
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.routing.fleet_routing import FleetRouting
from cvrp_pyomo.declare.rows import digest
from cvrp_pyomo.declare.steps import Lengths, Travel, lengths_of
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.solving.statement import Statement

_MOST_BYTES = 2**30


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    instance: str
    model: str
    """These two are fingerprints. That of the model is empty unless it was edited."""
    routes: list[list[int]] | None
    lower_bound: float | None
    upper_bound: float | None
    """Nodes were pruned by it, so it stays in force."""
    nodes: int
    open: list[dict[str, Any]] | None
    """None if the tree had not been started."""
    kinds: list[int] | None = None
    """By route, in a model with vehicle types."""
    pricer: Any = None
    own: Sequence[float] = ()
    """The values of the model's own variables that go with the routes."""
    rows: list[tuple[str, Any, str, Any]] | None = None
    """The block, index, digest and point of each of the search's used rows. None if unknown."""

    def write(self, path: PathLike) -> None:
        data = stored_bytes("checkpoint", vars(self))
        write_atomically(path, gzip.compress(data, compresslevel=1, mtime=0))

    @staticmethod
    def read(path: PathLike, instance: Instance) -> "Checkpoint":
        try:
            with gzip.open(path) as file:
                data = file.read(_MOST_BYTES)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{path} is not a checkpoint, or is truncated or damaged") from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        checkpoint = parse_stored(data, path, "checkpoint", Checkpoint)
        if checkpoint.instance != instance_fingerprint(instance):
            raise InputError(
                f"the checkpoint {path} is of another instance, or another fleet, capacity, "
                "limit, rounding or cost flag"
            )
        _add_missing_steps(checkpoint.open)
        return checkpoint


def _add_missing_steps(nodes: Any) -> None:
    """Format 1 also has rank-1 cuts of four fields, which remember no steps."""
    for node in nodes if isinstance(nodes, list) else ():
        cuts = node.get("cuts") if isinstance(node, dict) else None
        for cut in cuts if isinstance(cuts, list) else ():
            match cut:
                case ["rank_one", [[list(), list(), int(), _] as fields]]:
                    fields.append([])


def instance_fingerprint(instance: Instance, is_of_large_fleet: bool = False) -> str:
    fleet = asdict(instance.fleet)
    numbers = [instance.whole_capacity, fleet, instance.vehicle_cost, instance.symmetric]
    is_large = is_of_large_fleet or is_too_large(instance.n, len(instance.types))
    costs = Lengths(instance) if is_of_large_fleet else lengths_of(instance)
    return digest(json.dumps(numbers), instance.whole_demands, costs, *_limits(instance, is_large))


def _limits(instance: Instance, is_large: bool) -> Iterator[Any]:
    """Those beyond one capacity."""
    if not instance.is_plain:
        yield repr(
            [instance.loads, instance.max_duration, instance.max_distance, instance.max_stops]
        )
    if instance.is_mixed:
        yield repr([[(one.most, one.distance_cost) for one in instance.types], instance.choices])
        for kind in instance.kinds:
            yield from (repr(kind.members), kind.serves)
            yield instance_fingerprint(kind.instance, is_large)
    elif instance.windows is not None or instance.max_duration is not None:
        times = (
            instance.windows,
            instance.service,
            Travel(instance) if is_large else instance.travel,
        )
        yield from ("none" if one is None else one for one in times)


def model_fingerprint(model: Statement) -> str:
    """Empty for the instance's own problem. Where it can, it leaves out the formulation."""
    routing = model.routing  # with types, a stored tree also rests on how variables are numbered
    layout = digest(repr(routing.skip_numbers)) if isinstance(routing, FleetRouting) else ""
    if not model.is_edited:
        return layout
    is_whole = model.routing.complete and not model.routing.tests
    return routing.digest + layout if is_whole else problem_fingerprint(model)


def problem_fingerprint(model: Statement) -> str:
    """Of all that is listed of which solutions there are and what they cost. Cuts are no part."""
    problem = model.problem
    parts: list[Any] = [problem.costs, problem.constant, problem.upper]
    for row in problem.rows:
        parts += [row.lower, row.upper, row.places, row.values]
    parts += [_rows_or_name(problem, one) for one in problem.families.values() if one.essential]
    parts += [] if problem.takes_proposals else ["columns that restrict the problem"]
    if problem.own.variables or problem.objective[problem.numbers].any():
        own = problem.own
        parts += [problem.objective, own.lower, own.upper, own.integer]
    parts += ["a route rule"] * model.routing.tests
    parts += [part for one in model.rules if model.has_own_rules for part in one.content()]
    return digest(*parts)


def is_transparent(problem: Problem) -> bool:
    """Whether the fingerprint sees all that says which solutions there are."""
    constraints = (one for one in problem.families.values() if one.essential)
    return problem.takes_proposals and all(
        follows_from_resources(one) or listed_indices(one, problem.model) is not None
        for one in constraints
    )


def _rows_or_name(problem: Problem, family: Any) -> str:
    with blamed_on(family):
        indices = None if follows_from_resources(family) else listed_indices(family, problem.model)
        if indices is None:
            return str(family.name)
        name, rule = family.name, family.rule
        rows = problem.reader.rules(lambda m: [rule(m, i) for i in indices], name, None)
    return "".join(sorted(row.digest for row in rows))
