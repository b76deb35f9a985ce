"""`families`."""

from pathlib import Path

from typer import Option

import cvrp_pyomo
from cvrp_pyomo.cli.console import Exit, show
from cvrp_pyomo.cli.options import CONFIG, JSON, PLUGINS, flag, switch


def families(
    name: str | None = flag("Validity", "NAME", "Try this family on small instances.", "--verify"),
    clients: int = flag("Validity", "N", "Up to N clients (7).", default=7),
    instances: int = flag("Validity", "N", "N instances a size (30).", default=30),
    seed: int = flag("Validity", "N", "Other instances.", default=0),
    no_fleets: bool = switch("Leave out the mixed fleets.", "--no-fleets", panel="Validity"),
    optional_stops: bool | None = Option(
        None,
        "--optional-stops/--no-optional-stops",
        help="Default: if the family promises to hold there.",
        rich_help_panel="Validity",
        show_default=False,
    ),
    instance: str | None = flag("Validity", "FILE", "Try it on this instance alone."),
    plugins: list[Path] | None = PLUGINS,
    config: Path | None = CONFIG,
    as_json: bool = JSON,
) -> Exit:
    """List the registered families, or test one for validity."""
    files = cvrp_pyomo.Settings.load(config, plugins=plugins).plugins
    if name is None:
        entries = _registered(files)
        show({"format": 1, "families": entries} if as_json else _aligned(entries))
        return Exit.DONE
    found = cvrp_pyomo.verify(
        name,
        clients=clients,
        instances=instances,
        seed=seed,
        plugins=files,
        fleets=not no_fleets,
        optional_stops=optional_stops,
        instance=instance,
    )
    example = found.counterexample and str(found.counterexample)
    facts = {"format": 1, **vars(found), "passed": found.passed, "counterexample": example}
    show(facts if as_json else found)
    return Exit.DONE if found.passed else Exit.FAULT_FOUND


def _registered(plugins: tuple[Path, ...]) -> list[dict[str, str]]:
    from cvrp_pyomo.solving.registry import Registry

    registry = Registry(plugins)
    return [
        {
            "name": name,
            "kind": "columns" if kind != "family" else "constraint" if part.essential else "cut",
            "origin": registry.origin(kind, name),
            "summary": (part.__doc__ or "").strip().split("\n")[0],
        }
        for kind in ("family", "column family")
        for name in registry.names(kind)
        if (part := registry.find(kind, name))
    ]


def _aligned(entries: list[dict[str, str]]) -> str:
    widths = {key: max(len(entry[key]) for entry in entries) for key in entries[0]}
    lines = ("  ".join(text.ljust(widths[key]) for key, text in one.items()) for one in entries)
    return "\n".join(map(str.rstrip, lines))
