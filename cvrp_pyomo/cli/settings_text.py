"""Settings as commented TOML, made from what their fields declare."""

import datetime
import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import Field, fields, is_dataclass
from typing import Any

from cvrp_pyomo.common.secrets import HIDDEN, is_secret
from cvrp_pyomo.solving.settings import FORMAT, FamilyOptions, Settings

_TABLE_NOTES = {
    "solver_options": "Passed to the backend as they are.",
    "family": "A table for each family of rows. What is left out stays as the family declares it.",
}


def settings_text(settings: Settings) -> str:
    """Loading the text gives the same settings, less secrets, and with absolute plugin paths."""
    lines = ["# Settings for cvrp-pyomo --config. A key that is commented out has no value."]
    lines += [f"format = {FORMAT}", *_keys(settings)]
    for declared in fields(settings):
        if _is_table(table := getattr(settings, declared.name)):
            note = declared.metadata.get("doc") or _TABLE_NOTES.get(declared.name) or table.__doc__
            lines += ["", *_comment(note.strip().split("\n")[0]), *_table(declared.name, table)]
    return "\n".join(lines) + "\n"


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping) or is_dataclass(value)


def _table(name: str, table: Any) -> Iterator[str]:
    if name == "family":
        for family, options in table.items():
            yield from [f"[family.{_key(family)}]", *_keys(options), ""]
        yield "# [family.NAME]"
        yield from () if table else filter(None, _keys(FamilyOptions()))
    elif isinstance(table, Mapping):
        yield f"[{name}]"
        for key, value in table.items():
            yield (
                f"# {_key(key)} = {HIDDEN}" if is_secret(key) else f"{_key(key)} = {_value(value)}"
            )
    else:
        yield from [f"[{name}]", *_keys(table)]


def _keys(table: Any) -> Iterator[str]:
    for declared in fields(table):
        name, value = declared.name, getattr(table, declared.name)
        if _is_table(value):
            continue
        if name == "plugins":  # they are read relative to the file, which may be saved anywhere
            value = [os.path.abspath(one) for one in value]
        yield from ["", *_comment(declared.metadata.get("doc", "") + _range(declared))]
        yield f"# {name} =" if value is None else f"{name} = {_value(value)}"


def _range(declared: Field[Any]) -> str:
    low, high = declared.metadata.get("low"), declared.metadata.get("high")
    if low is None or not str(declared.type).startswith(("int", "float")):
        return ""
    return f" At least {low}." if high is None else f" From {low} to {high}."


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float | datetime.date | datetime.time):
        return str(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_key(key)} = {_value(one)}' for key, one in value.items())}}}"
    return '"' + "".join(map(_character, str(value))) + '"'


def _character(one: str) -> str:
    if one in '"\\':
        return "\\" + one
    # ASCII only: TOML is UTF-8, and standard output may not be.
    return one if one.isascii() and one.isprintable() else f"\\U{ord(one):08X}"
