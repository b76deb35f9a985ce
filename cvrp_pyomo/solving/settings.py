"""Settings: the defaults, then a preset, then a TOML file, then flags or arguments."""

from __future__ import annotations

import logging
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from types import MappingProxyType
from typing import Any, TypeVar

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.secrets import without_secrets
from cvrp_pyomo.common.spelling import unknown
from cvrp_pyomo.common.tuning import PAPER_TUNING, RETIRED, Tuning, option

FORMAT = 1

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {"columns": "q_routes", "branching": ["edge"], "tuning": PAPER_TUNING},
}


@dataclass(frozen=True, kw_only=True)
class FamilyOptions:
    """A `[family.NAME]` table. What it leaves out stays as the family declares it."""

    enabled: bool | None = option(None, "Add the family to the model, or leave it out.")
    priority: int | None = option(None, "Lower ones wait until higher ones stop helping.", None)
    max_depth: int | None = option(None, "Cut fractional points down to this depth only.", -1)
    per_round: int | None = option(None, "The most rows added in one round.", 1)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that steers a solve. Make one with `Settings.load`."""

    preset: str = option("default", 'The starting values: "default", or "paper" for 2003\'s.')
    formulation: Any = option(
        None, '"p1", "p2", "dwm", a name or a .py file. Else a plugin\'s, or "dwm".'
    )
    columns: Any = option(None, 'The route columns: "ng_routes", "q_routes", or a plugin\'s.')
    families: tuple[Any, ...] = option((), "Further families of rows.")
    branching: tuple[Any, ...] = option(("edge", "cut_set"), "The rules that propose branches.")
    plugins: tuple[Any, ...] = option((), "Python files that define families and other parts.")
    solver: Any = option("highs", '"highs", "gurobi", "pyomo:NAME", or a plugin\'s backend.')
    time_limit: float | None = option(None, "Stop after this many seconds.")
    node_limit: int | None = option(None, "Stop after this many nodes.", 1)
    gap: float = option(0.0, "Stop once the cost is proved within this fraction.", 0, 1)
    upper_bound: float | None = option(None, "Look only for solutions up to this cost.", None)
    memory_limit: float | None = option(None, "Stop once the process holds this many megabytes.", 1)
    workers: int = option(1, "The number of local processes that share the search.", 1, 1024)
    scheduler: Any = option(None, "The address of a Dask scheduler whose workers share it.")
    checkpoint_seconds: float = option(60.0, "The time between two checkpoints.")
    seed: int = option(0, "The same seed gives the same search.", 0, 2**63 - 1)
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    family: Mapping[str, FamilyOptions] = field(default_factory=dict)
    tuning: Tuning = field(default_factory=Tuning)

    def __repr__(self) -> str:
        shown = vars(self) | {"solver_options": without_secrets(self.solver_options)}
        return f"Settings({', '.join(f'{key}={value!r}' for key, value in shown.items())})"

    @property
    def python_files(self) -> tuple[Any, ...]:
        """The plugins, and last the formulation if it names a file."""
        named = isinstance(self.formulation, str | os.PathLike)
        return (
            *self.plugins,
            *[self.formulation] * (named and str(self.formulation).endswith(".py")),
        )

    @staticmethod
    def load(config: str | os.PathLike[str] | Settings | None = None, **overrides: Any) -> Settings:
        """Settings from a TOML file, or from other settings, with overrides on top.

        An override of None counts as not given. Tables merge key by key; lists of families and
        of plugins add up.
        """
        given = {key: value for key, value in overrides.items() if value is not None}
        stored = {} if config is None or isinstance(config, Settings) else _read(Path(config))
        settings = config if isinstance(config, Settings) else Settings()
        preset = given.get("preset", stored.get("preset"))
        if preset is not None:
            if not isinstance(preset, str) or preset not in PRESETS:
                raise InputError(unknown("preset", preset, PRESETS))
            settings = _merged(settings, PRESETS[preset])
        try:
            settings = _merged(settings, stored)
        except InputError as error:
            raise InputError(f"{config}: {error}") from None
        return _merged(settings, given)


Table = TypeVar("Table", Settings, Tuning, FamilyOptions)


def _read(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        table = tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    if (version := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{path} has format {version!r}; this release reads format {FORMAT}")
    if plugins := table.get("plugins"):
        listed = plugins if isinstance(plugins, list) else [plugins]
        table["plugins"] = [str(path.parent / p) if isinstance(p, str) else p for p in listed]
    if isinstance(model := table.get("formulation"), str) and model.endswith(".py"):
        table["formulation"] = str(path.parent / model)
    return table


def _merged(base: Table, changes: Mapping[str, Any], prefix: str = "") -> Table:
    known = {one.name: one for one in fields(base)}
    values = {}
    for key, value in changes.items():
        if prefix == "tuning." and key in RETIRED:
            logging.getLogger("cvrp_pyomo").warning("tuning.%s no longer has an effect", key)
            continue
        if key not in known:
            others = [f"tuning.{one.name}" for one in fields(Tuning)] if not prefix else []
            raise InputError(unknown("setting", prefix + key, [prefix + k for k in known] + others))
        values[key] = _value(known[key], getattr(base, key), value, prefix + key)
    return replace(base, **values)


def _value(declared: Field[Any], old: Any, new: Any, name: str) -> Any:
    if name == "tuning":
        return new if isinstance(new, Tuning) else _merged(old, _table(name, new), "tuning.")
    if name == "solver_options":
        return MappingProxyType({**old, **_table(name, new)})
    if name == "family":
        changed = {
            key: _merged(
                old.get(key, FamilyOptions()), _table(f"family.{key}", one), f"family.{key}."
            )
            for key, one in _table(name, new).items()
        }
        return MappingProxyType({**old, **changed})
    if isinstance(old, tuple):
        listed = tuple(new) if isinstance(new, list | tuple) else (new,)
        parts = tuple(_part(name, one) for one in listed)
        return parts if name == "branching" else (*old, *(one for one in parts if one not in old))
    return _part(name, new) if declared.type == "Any" else _scalar(declared, new, name)


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):  # the value is not shown, as it may hold a licence key
        raise InputError(f"{name} must be a table of keys and values, not {type(value).__name__}")
    return value


def _part(name: str, value: Any) -> Any:
    """A name, or from Python the object itself."""
    if isinstance(value, Mapping):  # such as [solver] for [solver_options], with a licence key
        raise InputError(f"{name} must be a name, not a table")
    if isinstance(value, Real | list):
        raise InputError(f"{name} must be a name, not {value!r}")
    return value


def _scalar(declared: Field[Any], value: Any, name: str) -> Any:
    kind = str(declared.type).split(" ")[0]
    types, words = {
        "bool": (bool, "true or false"),
        "int": (Integral, "a whole number"),
        "float": (Real, "a number"),
        "str": (str, "text"),
    }[kind]
    if not isinstance(value, types) or (isinstance(value, bool) and kind != "bool"):
        raise InputError(f"{name} must be {words}, not {value!r}")
    if kind in ("bool", "str"):
        return value
    number: Any = value
    low, high = declared.metadata["low"], declared.metadata["high"]
    if (low is not None and number < low) or (high is not None and number > high):
        span = f"at least {low}" if high is None else f"between {low} and {high}"
        raise InputError(f"{name} must be {span}, not {value!r}")
    if kind == "float" and not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return int(number) if kind == "int" else float(number)
