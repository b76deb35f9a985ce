"""`generate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option


def generate(
    clients: Annotated[int, Option(metavar="N", help="The number of clients.")] = 30,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same file.")] = 0,
    depot: Annotated[str, Option(metavar="PLACE", help="central, corner or random.")] = "central",
    layout: Annotated[str, Option(metavar="KIND", help="random, clustered or mixed.")] = "random",
    demands: Annotated[
        str, Option(metavar="KIND", help="unit, small, varied, large or few-large.")
    ] = "varied",
    route_size: Annotated[float, Option(metavar="N", help="Clients on an average route.")] = 7.0,
    name: Annotated[str | None, Option(help="The instance's name.", show_default=False)] = None,
    file: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.vrp", help="Write here, not to standard output."),
    ] = None,
) -> None:
    """Make a seeded random instance."""
    from cvrp_pyomo import io
    from cvrp_pyomo.instance import generator

    kinds: dict[str, Any] = {"depot": depot, "layout": layout, "demands": demands}
    instance = generator.generate(clients, seed=seed, route_size=route_size, name=name, **kinds)
    if file is None:
        print(io.instance_text(instance), end="")
    else:
        io.write_instance(instance, file)
