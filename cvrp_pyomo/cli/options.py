"""The flags that commands share, declared once. A command names a group of them as a parameter."""

import shlex
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import cvrp_pyomo


def argument(metavar: str, text: str) -> Any:
    return Argument(metavar=metavar, help=text, show_default=False)


def flag(panel: str, metavar: str, text: str, *names: str, default: Any = None) -> Any:
    """The shell completes the words of a `metavar` such as "nearest|none"."""
    words = [word for word in metavar.split("|") if word.isalnum() and word.islower()]

    def complete(incomplete: str) -> list[str]:
        return [word for word in words if word.startswith(incomplete)]

    shown: Any = {"help": text, "metavar": metavar, "rich_help_panel": panel, "show_default": False}
    return Option(default, *names, autocompletion=complete if words else None, **shown)


def switch(text: str, *names: str, panel: str = "Output") -> Any:
    return Option(False, *names, help=text, rich_help_panel=panel)


_problem = partial(flag, "Problem")
_method = partial(flag, "Method")
_search = partial(flag, "Search")
output = partial(flag, "Output")

InstanceFile = Annotated[str, argument("FILE", "The instance, or - for standard input.")]
CONFIG = _method("FILE.toml", "A file of settings.")
PLUGINS = _method("FILE.py", "Load a plugin; repeatable.", "--plugin")
PLOT = output("FILE.png|svg", "Draw a picture here.")
JSON = switch("Print one JSON object.", "--json")
QUIET = switch("Print no progress and no warnings.", "--quiet", "-q")


@dataclass(frozen=True)
class ProblemFlags:
    vehicles: int | None = _problem("K", "Use exactly K routes.")
    max_vehicles: int | None = _problem("K", "Use at most K routes.")
    free_fleet: bool = switch("Use any number of routes.", "--free-fleet", panel="Problem")
    fleet: str | None = _problem("FILE", "A table of vehicle types, as CSV or .xlsx.")
    depot: list[str] | None = _problem("NAME", "That stop is a depot; repeatable.")
    depot_at: str | None = _problem("A,B", "The depot has no row: x,y or lat,lon.")
    vehicle_cost: float = _problem("F", "Add F for each route.", default=0.0)
    open_routes: bool = switch("Do not return to the depot.", "--open-routes", panel="Problem")
    capacity: list[str] | None = _problem(
        "Q|NAME=Q", "What one vehicle carries; repeat with names."
    )
    max_duration: str | None = _problem("T", "The longest route in time, such as 480 or 8h.")
    max_distance: float | None = _problem("D", "The longest route in distance.")
    max_stops: int | None = _problem("N", "The most clients on a route.")
    service: str | None = _problem("T", "The time spent at every client.")
    speed: float | None = _problem("V", "Distance an hour, for the travel times.")
    times: str | None = _problem("FILE", "Travel times in minutes, read like --matrix.")
    rounding: str | None = _problem("nearest|none|dimacs", "How distances are rounded.")
    matrix: str | None = _problem("FILE", "Road distances, as CSV, .xlsx or OSRM's JSON.")
    column: list[str] | None = _problem("ROLE=TITLE", "Give a column its role; repeatable.")
    fleet_column: list[str] | None = _problem("ROLE=TITLE", "The same for the fleet table.")
    ignore: list[str] | None = _problem("TITLE", "Skip a column or sheet; '*' for all; repeatable.")
    hidden_rows: str | None = _problem("read|skip", "What to do with a sheet's hidden stops.")

    def read(self, file: str | Path) -> "cvrp_pyomo.Instance":
        from cvrp_pyomo.io.source import FileError

        try:
            return cvrp_pyomo.read(file, **vars(self))
        except FileError as error:
            if not error.flags:
                raise
            command = shlex.join(["cvrp-pyomo", *sys.argv[1:]])
            raise FileError(f"{error}\n  {command} {error.flags}") from None


@dataclass(frozen=True)
class MethodFlags:
    formulation: str | None = _method("p1|p2|dwm|FILE.py", "Default: a plugin's, or else dwm.")
    preset: str | None = _method("default|paper", "paper is the 2003 algorithm.")
    config: Path | None = CONFIG
    solver: str | None = _method("highs|gurobi|pyomo:NAME", "Default: highs.")
    families: list[str] | None = _method("NAME", "Add a family of rows; repeatable.", "--family")
    plugins: list[Path] | None = PLUGINS
    seed: int | None = _method("N", "The same seed repeats a search.")
    time_limit: float | None = _search("SECONDS", "Stop after this long.")


@dataclass(frozen=True)
class SearchFlags:
    gap: float | None = _search("FRACTION", "Stop at this proved gap.")
    node_limit: int | None = _search("N", "Stop after N nodes.")
    upper_bound: float | None = _search("U", "Look only for solutions that cost at most U.")
    memory_limit: float | None = _search("MEGABYTES", "Stop at this size.")
    explain_seconds: float | None = _search("SECONDS", "Say why there is no plan; default 10.")
    workers: int | None = _search("N", "Use N local cores.")
    scheduler: str | None = _search("ADDRESS", "Use a Dask cluster.")
