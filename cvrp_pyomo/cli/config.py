"""`config`: settings as commented TOML, made from what their fields declare."""

import os
import re
import textwrap
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from cvrp_pyomo.cli.console import show
from cvrp_pyomo.cli.options import MethodFlags, SearchFlags
from cvrp_pyomo.common.escape import HIDDEN, is_secret, plain


def config(method: MethodFlags, search: SearchFlags) -> None:
    """Print the settings in force, as commented TOML for --config."""
    from tomli_w import dumps

    from cvrp_pyomo.solving.settings import FORMAT, FamilyOptions, Settings, allowed

    def keys(section: Any) -> Iterator[str]:
        for key in (one for one in fields(section) if one.metadata):  # the others are tables
            value, takes = getattr(section, key.name), allowed(key)
            yield _comment(key.metadata["doc"] + (f" Takes {takes}." if "number" in takes else ""))
            yield f"# {key.name} =\n" if value is None else dumps({key.name: value})

    settings = Settings.load(**vars(method), **vars(search))
    # Paths are read relative to the file, which may be saved anywhere.
    if settings.python_files != settings.plugins:
        settings = replace(settings, formulation=os.path.abspath(settings.formulation))
    settings = replace(settings, plugins=tuple(map(os.path.abspath, settings.plugins)))
    public = {key: one for key, one in settings.solver_options.items() if not is_secret(key)}
    parts = ["# Settings for cvrp-pyomo --config. A key that is commented out has no value.\n"]
    parts += [dumps({"format": FORMAT}), *keys(settings)]
    parts += ["\n# Passed to the backend as they are.\n", dumps({"solver_options": public})]
    parts += [f"# {plain(key)} = {HIDDEN}\n" for key in settings.solver_options if is_secret(key)]
    for name, options in settings.family.items():
        parts += [_comment(options.__doc__), dumps({"family": {name: {}}}), *keys(options)]
    if not settings.family:
        parts += [_comment(FamilyOptions.__doc__), "# [family.NAME]\n", *keys(FamilyOptions())]
    parts += [_comment(settings.tuning.__doc__), "[tuning]\n", *keys(settings.tuning)]
    # ASCII only: TOML is UTF-8, and standard output may not be.
    show(re.sub(r"[^\0-\x7f]", lambda letter: f"\\U{ord(letter[0]):08X}", "".join(parts)))


def _comment(text: str | None) -> str:
    return f"\n{textwrap.fill(text or '', 100, initial_indent='# ', subsequent_indent='# ')}\n"
