"""`families`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from cvrp_pyomo.cli.console import Exit, print_json, route_messages
from cvrp_pyomo.cli.options import Config, Json, Plugins, flag


def families(
    name: Annotated[
        str | None,
        flag("Validity", "Try this family on small instances.", "--verify", metavar="NAME"),
    ] = None,
    clients: Annotated[int, flag("Validity", "Up to N clients (7).", metavar="N")] = 7,
    instances: Annotated[int, flag("Validity", "N instances a size (30).", metavar="N")] = 30,
    seed: Annotated[int, flag("Validity", "Other instances.", metavar="N")] = 0,
    plugins: Plugins = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """List the registered families, or test one for validity."""
    import cvrp_pyomo

    route_messages()
    files = cvrp_pyomo.Settings.load(config, plugins=plugins).plugins
    if name is None:
        _list(files, as_json)
        return
    with redirect_stdout(sys.stderr):
        outcome = cvrp_pyomo.verify(
            name, clients=clients, instances=instances, seed=seed, plugins=files
        )
    if as_json:
        example = outcome.counterexample and str(outcome.counterexample)
        print_json(
            {"format": 1, **vars(outcome), "passed": outcome.passed, "counterexample": example}
        )
    else:
        print(outcome)
    raise typer.Exit(Exit.DONE if outcome.passed else Exit.FAULT_FOUND)


def _list(plugins: tuple[Path, ...], as_json: bool) -> None:
    from cvrp_pyomo.solving.registry import Registry

    with redirect_stdout(sys.stderr):
        registry = Registry(plugins)
    entries = [
        {
            "name": name,
            "kind": _kind(kind, part := registry.find(kind, name)),
            "origin": registry.origin(kind, name),
            "summary": (part.__doc__ or "").strip().split("\n")[0],
        }
        for kind in ("family", "column family")
        for name in registry.names(kind)
    ]
    if as_json:
        print_json({"format": 1, "families": entries})
        return
    widths = {key: max(len(entry[key]) for entry in entries) for key in entries[0]}
    for entry in entries:
        print("  ".join(text.ljust(widths[key]) for key, text in entry.items()).rstrip())


def _kind(kind: str, part: Any) -> str:
    return "columns" if kind != "family" else "constraint" if part.essential else "cut"
