"""Rewrites the parts of configuration.md that state what the code declares.

Run it after a change to a setting, a preset or a built-in family. A part lies between the lines
`<!-- generated: NAME -->` and `<!-- end -->`.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

from cvrp_pyomo.common.tuning import BOUND_TUNING, PAPER_TUNING, Tuning
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.solving.settings import PRESETS, FamilyOptions, Settings, allowed

PAGE = Path(__file__).parents[1] / "configuration.md"
_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(page: str) -> str:
    parts = {
        "settings": _keys(Settings),
        "tuning": _keys(Tuning),
        "family": _keys(FamilyOptions),
        "families": _families(),
        "paper": _toml(PRESETS["paper"]),
        "bound": _toml({"tuning": dict(sorted(BOUND_TUNING.items() - PAPER_TUNING.items()))}),
    }
    return _PART.sub(lambda part: f"{part[1]}\n{parts[part[2]]}\n\n{part[3]}", page)


def _keys(section: type) -> str:
    rows = [
        (
            f"`{key.name}`",
            "none" if key.default is None else f"`{json.dumps(key.default)}`",
            allowed(key) or ("a list" if isinstance(key.default, tuple) else "text"),
            re.sub(r'"\S+?"', r"`\g<0>`", key.metadata["doc"]).removesuffix("."),
        )
        for key in fields(section)
        if key.metadata
    ]
    return _table(("Key", "Default", "Takes", "Meaning"), rows)


def _families() -> str:
    registry = Registry()
    names = [
        one for one in registry.names("family") if registry.origin("family", one) == "built in"
    ]
    families = {name: registry.find("family", name) for name in names}
    rows = [(f"`{name}`", one.priority, one.per_round) for name, one in families.items()]
    return _table(("`NAME`", "`priority`", "`per_round`"), rows)


def _table(heads: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _toml(changes: dict) -> str:
    """JSON spells these values as TOML does, and keeps a list on one line."""
    top = [f"{key} = {json.dumps(one)}" for key, one in changes.items() if key != "tuning"]
    tuning = [f"{key} = {json.dumps(one)}" for key, one in changes["tuning"].items()]
    return "```toml\n" + "\n".join([*top, "", "[tuning]", *tuning]).strip() + "\n```"


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text("utf-8")), "utf-8")
