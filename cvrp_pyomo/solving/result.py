"""What a solve returns, and its summary in words."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from cvrp_pyomo.checker import check
from cvrp_pyomo.common.display import as_html
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.timing import Schedule
from cvrp_pyomo.io import PathLike, write_solution
from cvrp_pyomo.io.plans.rows import Plan
from cvrp_pyomo.io.plans.table import data_frame
from cvrp_pyomo.solving.explanation import Explanation
from cvrp_pyomo.solving.route_summary import CostParts, left_out, route_lines
from cvrp_pyomo.solving.start import Start
from cvrp_pyomo.solving.summary import number_text as number_text
from cvrp_pyomo.solving.summary import readings, terms

if TYPE_CHECKING:
    from cvrp_pyomo.solving.history import History
    from cvrp_pyomo.solving.settings import Settings

FORMAT = 1

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class FamilyStatistics:
    found: int
    """Rows added to an LP during the whole search."""
    active: int
    """Rows with a nonzero dual in the root's LP."""
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Result:
    instance: Instance
    status: Status
    cost: float | None = None
    """The objective's value, which is `length` unless vehicles cost or it was edited."""
    length: float | None = None
    lower_bound: float | None = None
    certified_bound: float | None = None
    """What the certificate proves, if one was written. Infinite if there is no solution."""
    routes: list[list[int]] | None = None
    """Clients are numbered 1..n in file order, and the depot is left out."""
    route_vehicles: list[int] | None = None
    """Each route's vehicle type, from 1."""
    variables: Mapping[str, float] = field(default_factory=dict)
    """The values of the model's own variables, by name."""
    edited: bool = False
    """Whether the model says anything else than the instance does."""
    root_bound: float | None = None
    nodes: int = 0
    seconds: float = 0.0
    compile_seconds: float = 0.0
    """The wait for kernels to compile. It is no part of `seconds`, and no limit counts it."""
    reason: str | None = None
    """Why the status is not "optimal"."""
    explanation: Explanation | None = None
    """If it is "infeasible": what conflicts, and what would help."""
    start: Start | None = None
    """What became of an initial plan that was given by names."""
    families: Mapping[str, FamilyStatistics] = field(default_factory=dict)
    phases: Mapping[str, float] = field(default_factory=dict)
    """Seconds by phase."""
    counts: Mapping[str, int] = field(default_factory=dict)
    """How often the engine's parts ran. The keys may change between releases."""
    _root: Callable[[], Any] | None = field(default=None, repr=False, compare=False)
    _history: "History | None" = field(default=None, repr=False, compare=False)
    _settings: "Settings | None" = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """The share of the cost that is not proved to be necessary."""
        if self.cost is None or self.lower_bound is None:
            return None
        size = abs(self.cost) or abs(self.lower_bound)
        return (self.cost - self.lower_bound) / size if size else 0.0

    @property
    def route_ids(self) -> list[list[int | str]] | None:
        """The routes in the file's own ids or names."""
        if self.routes is None:
            return None
        return [[self.instance.ids[client] for client in route] for route in self.routes]

    @property
    def schedule(self) -> list[Schedule] | None:
        """One for each route, if the instance has times."""
        if self.routes is None or not self.instance.is_timed:
            return None
        return [self.instance.driven_by(vehicle).schedule(route) for route, vehicle in self.trips]

    @property
    def trips(self) -> list[tuple[list[int], int]]:
        """Each route with its vehicle type."""
        routes = self.routes or []
        return list(zip(routes, self.route_vehicles or [1] * len(routes), strict=True))

    @property
    def route_vehicle_names(self) -> list[str] | None:
        names = [self.instance.types[one - 1].name for _, one in self.trips]
        return None if self.routes is None else names

    @property
    def route_depots(self) -> list[int | str] | None:
        """The id or the name of each route's depot."""
        names = [self.instance.driven_by(one).ids[0] for _, one in self.trips]
        return None if self.routes is None else names

    @property
    def skipped_ids(self) -> list[int | str] | None:
        skipped = self.skipped
        return None if skipped is None else [self.instance.ids[client] for client in skipped]

    @property
    def cost_parts(self) -> CostParts | None:
        """The `fixed` costs, those of the `distance`, and the `penalties`. None if it is edited."""
        if self.routes is None or self.edited:
            return None
        return CostParts.of(check(self.instance, self.routes, vehicles=self.route_vehicles))

    @property
    def skipped(self) -> list[int] | None:
        """The clients left out, rising. Alternatives to one that is served are not among them."""
        return None if self.routes is None else self.instance.skipped(self.routes)

    @property
    def carried(self) -> list[str]:
        """The titles of the columns that have no role, and are copied into a plan."""
        return list(self.instance.origin.carried)

    @property
    def ignored(self) -> list[str]:
        """The columns and sheets that the routes take no account of."""
        return list(self.instance.origin.ignored)

    def snapshot(self) -> Any:
        """The root's LP as a Pyomo model, with its solution and duals."""
        if self._root is None:
            raise InputError(
                f"this result holds no root LP{f': {self.reason}' if self.reason else ''}"
            )
        model = self._root()
        model._repr_html_ = partial(as_html, "model_html", model)
        return model

    def to_frame(self) -> Any:
        """The rows of the CSV plan as a pandas data frame."""
        return data_frame(Plan.of(self.instance, self._routes(), self.route_vehicles))

    def write(self, path: PathLike) -> None:
        """The plan, as `solve -o` writes it. The suffix chooses the format."""
        routes, vehicles = self._routes(), self.route_vehicles
        facts: dict[str, str | float] = {"status": self.status}
        if self.edited:
            facts["status"] = f"{self.status} for an edited model, whose objective may differ"
        elif self.lower_bound is not None:
            facts["lower_bound"] = self.lower_bound
        # The cost is counted anew, since the objective and the limits may be a plugin's.
        cost = check(self.instance, routes, vehicles=vehicles).cost
        write_solution(path, routes, cost, self.instance, vehicles, facts=facts)

    def _routes(self) -> list[list[int]]:
        if self.routes is None:
            raise InputError(f"this result has no routes: its status is {self.status}")
        return self.routes

    def to_dict(self) -> dict[str, Any]:
        """What `solve --json` prints."""
        return {
            "format": FORMAT,
            "instance": self.instance.name,
            "status": self.status,
            "cost": self.cost,
            "cost_parts": (parts := self.cost_parts) and parts._asdict(),
            "length": self.length,
            "lower_bound": self.lower_bound,
            "certified_bound": None if self.certified_bound == math.inf else self.certified_bound,
            "gap": self.gap,
            "routes": self.routes,
            "route_ids": self.route_ids,
            "route_vehicles": self.route_vehicles,
            "route_vehicle_names": self.route_vehicle_names,
            "route_depots": self.route_depots,
            "skipped": self.skipped,
            "skipped_ids": self.skipped_ids,
            "schedule": (times := self.schedule) and [one.to_dict() for one in times],
            "fleet": asdict(self.instance.fleet),
            "rounding": self.instance.rounding,
            "vehicle_cost": self.instance.vehicle_cost,
            "open_routes": self.instance.open_routes,
            "variables": dict(self.variables),
            "edited": self.edited,
            "carried": self.carried,
            "ignored": self.ignored,
            "root_bound": self.root_bound,
            "nodes": self.nodes,
            "seconds": round(self.seconds, 3),
            "compile_seconds": round(self.compile_seconds, 3),
            "reason": self.reason,
            "explanation": self.explanation and self.explanation.to_dict(),
            "start": self.start and self.start.to_dict(),
            "families": {
                name: {**asdict(one), "seconds": round(one.seconds, 3)}
                for name, one in self.families.items()
            },
            "phases": {name: round(seconds, 3) for name, seconds in self.phases.items()},
            "counts": dict(self.counts),
        }

    def __getstate__(self) -> dict[str, Any]:
        # The root holds the whole model, and settings may hold any object.
        return {**vars(self), "_root": None, "_settings": None}

    def __repr__(self) -> str:
        return f"<Result {self.instance.name}: {self._headline()}>"

    def _repr_html_(self) -> str:
        return as_html("result_html", self)

    def __str__(self) -> str:
        instance = self.instance
        lines = [
            f"{instance.name}: {self._headline()}",
            terms(instance),
            *readings(instance),
        ]
        if self.edited:
            lines.append("The model is edited: the result is for its rules and its objective")
        if used := [f"{name} = {number_text(one)}" for name, one in self.variables.items() if one]:
            lines.append(f"Variables that are not zero: {', '.join(used)}")
        if self.reason:
            lines.append(f"Reason: {self.reason}")
        if (bound := self.certified_bound) is not None:
            claim = f"costs less than {number_text(bound)}" if bound < math.inf else "exists"
            lines.append(f"Certificate: no solution {claim}")
        if self.explanation:
            lines += self.explanation.lines()
        if self.start:
            lines.append(str(self.start))
        if instance.is_mixed and (parts := self.cost_parts):
            lines.append(str(parts))
        if self.length != self.cost:
            lines.append(f"The routes' length is {number_text(self.length)}")
        root = f"root bound {number_text(self.root_bound)}, " if self.root_bound is not None else ""
        plural = "" if self.nodes == 1 else "s"
        lines.append(f"Search: {root}{self.nodes} node{plural}, {self.seconds:.1f} s")
        for name, one in self.families.items():
            rows = f"{one.found} rows found, {one.active} active at the root"
            lines.append(f"  {name}: {rows}, {one.seconds:.2f} s")
        if self.compile_seconds:
            lines.append(f"Compiling the kernels: {self.compile_seconds:.1f} s more")
        for number, trip in enumerate(self.trips, 1):
            lines += route_lines(instance, number, *trip)
        if self.skipped is not None:
            lines += left_out(instance, self.skipped)
        return "\n".join(map(plain, lines))

    def _headline(self) -> str:
        parts: list[str] = [self.status]
        if self.cost is not None:
            parts.append(f"cost {number_text(self.cost)}")
        if self.status != "optimal" and self.lower_bound is not None:
            parts.append(f"lower bound {number_text(self.lower_bound)}")
            if self.gap is not None:
                parts.append(f"gap {self.gap:.2%}")
        return ", ".join(parts)


def status_of(cost: float | None, bound: float) -> Status:
    if cost is None:
        return "infeasible" if bound == math.inf else "unknown"
    return "optimal" if bound >= cost else "feasible"
