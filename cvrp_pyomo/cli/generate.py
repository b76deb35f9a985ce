"""`generate`."""

from pathlib import Path
from typing import Any

from typer import Option

import cvrp_pyomo
from cvrp_pyomo.cli.console import show
from cvrp_pyomo.cli.options import flag


def generate(
    clients: int = Option(30, metavar="N", help="The number of clients."),
    seed: int = Option(0, metavar="N", help="The same seed gives the same file."),
    depot: str = Option("central", metavar="PLACE", help="central, corner or random."),
    layout: str = Option("random", metavar="KIND", help="random, clustered or mixed."),
    demands: str = Option("varied", metavar="KIND", help="unit, small, varied, large, few-large."),
    route_size: float = Option(7.0, metavar="N", help="Clients on an average route."),
    windows: str = Option("none", metavar="KIND", help="Time windows: none, tight or wide."),
    name: str | None = flag("Options", "TEXT", "The instance's name."),
    file: Path | None = flag("Options", "FILE.vrp", "Write here, not to stdout.", "--output", "-o"),
) -> None:
    """Make a seeded random instance."""
    from cvrp_pyomo import io

    kinds: dict[str, Any] = {
        "depot": depot,
        "layout": layout,
        "demands": demands,
        "windows": windows,
    }
    instance = cvrp_pyomo.generate(clients, seed=seed, route_size=route_size, name=name, **kinds)
    if file is None:
        show(io.instance_text(instance))
    else:
        io.write_instance(instance, file)
