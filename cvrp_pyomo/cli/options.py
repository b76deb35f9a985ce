"""The flags that commands share, declared once in groups.

A command names a group as a parameter, and `with_groups` spreads its fields into flags.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from cvrp_pyomo.instance import Instance


def flag(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    """The shell completes the words of a `metavar` such as "nearest|none"."""
    words = [word for word in (metavar or "").split("|") if word.isalnum() and word.islower()]

    def complete(incomplete: str) -> list[str]:
        return [word for word in words if word.startswith(incomplete)]

    return Option(
        *names,
        help=text,
        metavar=metavar,
        rich_help_panel=panel,
        show_default=False,
        autocompletion=complete if words else None,
    )


_problem = functools.partial(flag, "Problem")
_method = functools.partial(flag, "Method")
_limit = functools.partial(flag, "Search")
output = functools.partial(flag, "Output")

InstanceFile = Annotated[
    str, Argument(metavar="FILE", help="The instance, or - for standard input.", show_default=False)
]
Config = Annotated[Path | None, _method("A file of settings.", metavar="FILE.toml")]
Plugins = Annotated[
    list[Path] | None, _method("Load a plugin; repeatable.", "--plugin", metavar="FILE.py")
]
Plot = Annotated[Path | None, output("Draw a picture here.", "--plot", metavar="FILE.png|svg")]
Json = Annotated[bool, output("Print one JSON object.", "--json")]
Quiet = Annotated[bool, output("Print no progress and no warnings.", "--quiet", "-q")]


@dataclass(frozen=True)
class ProblemFlags:
    vehicles: Annotated[int | None, _problem("Use exactly K routes.", metavar="K")] = None
    max_vehicles: Annotated[int | None, _problem("Use at most K routes.", metavar="K")] = None
    free_fleet: Annotated[bool, _problem("Use any number of routes.", "--free-fleet")] = False
    vehicle_cost: Annotated[float, _problem("Add F for each route.", metavar="F")] = 0.0
    open_routes: Annotated[bool, _problem("Do not return to the depot.", "--open-routes")] = False
    capacity: Annotated[str | None, _problem("What one vehicle carries.", metavar="Q")] = None
    rounding: Annotated[
        str | None, _problem("How distances are rounded.", metavar="nearest|none")
    ] = None
    matrix: Annotated[
        str | None, _problem("Road distances, as CSV or .xlsx, matched by name.", metavar="FILE")
    ] = None
    column: Annotated[
        list[str] | None, _problem("Give a column its role; repeatable.", metavar="ROLE=TITLE")
    ] = None
    ignore: Annotated[
        list[str] | None,
        _problem("A column or sheet does not matter; '*' for all; repeatable.", metavar="TITLE"),
    ] = None
    hidden_rows: Annotated[
        str | None, _problem("What to do with a sheet's hidden stops.", metavar="read|skip")
    ] = None

    def read(self, file: str | Path) -> "Instance":
        from cvrp_pyomo.io import read

        return read(file, **vars(self))


@dataclass(frozen=True)
class MethodFlags:
    formulation: Annotated[str | None, _method("Default: dwm.", metavar="p1|p2|dwm|FILE.py")] = None
    preset: Annotated[
        str | None, _method("paper is the 2003 algorithm.", metavar="default|paper")
    ] = None
    config: Config = None
    solver: Annotated[str | None, _method("Default: highs.", metavar="highs|gurobi|pyomo:NAME")] = (
        None
    )
    families: Annotated[
        list[str] | None, _method("Add a family of rows; repeatable.", "--family", metavar="NAME")
    ] = None
    plugins: Plugins = None
    seed: Annotated[int | None, _method("The same seed repeats a search.", metavar="N")] = None
    time_limit: Annotated[float | None, _limit("Stop after this long.", metavar="SECONDS")] = None


@dataclass(frozen=True)
class SearchFlags:
    gap: Annotated[float | None, _limit("Stop at this proved gap.", metavar="FRACTION")] = None
    node_limit: Annotated[int | None, _limit("Stop after N nodes.", metavar="N")] = None
    upper_bound: Annotated[
        float | None, _limit("Look only for solutions that cost at most U.", metavar="U")
    ] = None
    memory_limit: Annotated[float | None, _limit("Stop at this size.", metavar="MEGABYTES")] = None
    workers: Annotated[int | None, _limit("Use N local cores.", metavar="N")] = None
    scheduler: Annotated[str | None, _limit("Use a Dask cluster.", metavar="ADDRESS")] = None


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    groups: dict[str, Any] = {}
    parameters = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += [
                inspect.Parameter(
                    one.name, parameter.KEYWORD_ONLY, default=one.default, annotation=one.type
                )
                for one in fields(parameter.annotation)
            ]
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def spread(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{one.name: flags.pop(one.name) for one in fields(group)})
        command(**flags)

    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {one.name: one.annotation for one in parameters}
    return spread
