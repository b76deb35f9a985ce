"""Settings: the defaults, then a preset, then a TOML file, then flags or arguments."""

import os
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, replace
from numbers import Integral, Real
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypedDict, TypeVar, Unpack, get_args

from cvrp_pyomo.common.errors import InputError, unknown
from cvrp_pyomo.common.escape import without_secrets
from cvrp_pyomo.common.tuning import PAPER_TUNING, Tuning, option

if TYPE_CHECKING:
    from cvrp_pyomo.common.backend import Backend
    from cvrp_pyomo.common.protocols import Brancher
    from cvrp_pyomo.declare.families import ColumnFamily, RowFamily

FORMAT = 1

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {"columns": "q_routes", "branching": ["edge"], "tuning": PAPER_TUNING},
}

_KINDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}

T = TypeVar("T")
File = str | os.PathLike[str]
Part: TypeAlias = str | T | type[T]
OneOrMore: TypeAlias = T | Sequence[T]


class Overrides(TypedDict, total=False):
    """What a program may pass for each field of `Settings`. None counts as not given."""

    preset: str | None
    formulation: File | Callable[..., Any] | None
    columns: Part["ColumnFamily"] | None
    families: OneOrMore[Part["RowFamily"]] | None
    branching: OneOrMore[Part["Brancher"]] | None
    plugins: OneOrMore[File] | None
    solver: "str | type[Backend] | None"
    time_limit: float | None
    node_limit: int | None
    gap: float | None
    upper_bound: float | None
    memory_limit: float | None
    workers: int | None
    scheduler: Any
    checkpoint_seconds: float | None
    explain_seconds: float | None
    seed: int | None
    solver_options: Mapping[str, Any] | None
    family: Mapping[str, Mapping[str, int]] | None
    tuning: Mapping[str, float] | Tuning | None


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
        None, 'The model: "dwm", "fleets", "p1", "p2", a plugin\'s, or a file.'
    )
    columns: Any = option(None, 'The route columns: "ng_routes", "q_routes", or a plugin\'s.')
    families: tuple[Any, ...] = option((), "Further families of rows.")
    branching: tuple[Any, ...] = option(
        ("edge", "cut_set", "cluster"), "The rules that propose branches."
    )
    plugins: tuple[Any, ...] = option((), "Python files that define families and other parts.")
    solver: Any = option("highs", '"highs", "gurobi", "pyomo:NAME", or a plugin\'s backend.')
    time_limit: float | None = option(None, "Stop after this many seconds.")
    node_limit: int | None = option(None, "Stop after this many nodes.", 1)
    gap: float = option(0.0, "Stop once the cost is proved within this fraction.", 0, 1)
    upper_bound: float | None = option(None, "Look only for solutions up to this cost.", None)
    memory_limit: float | None = option(None, "Stop once the process holds this many megabytes.", 1)
    workers: int = option(1, "The number of local cores that share the search.", 1, 1024)
    scheduler: Any = option(None, "The address of a Dask scheduler whose workers share it.")
    checkpoint_seconds: float = option(60.0, "The time between two checkpoints.")
    explain_seconds: float = option(
        10.0, "The most time to explain an infeasible problem; 0 for none."
    )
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
        is_file = named and str(self.formulation).endswith(".py")
        return (*self.plugins, self.formulation) if is_file else self.plugins

    @staticmethod
    def load(config: "Config" = None, **overrides: Unpack[Overrides]) -> "Settings":
        """Settings from a TOML file, or from other settings, with overrides on top.

        Tables merge key by key; lists of families and of plugins add up.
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


Config = File | Settings | None
Section = TypeVar("Section", Settings, Tuning, FamilyOptions)


def allowed(declared: Field[Any]) -> str:
    """In words, what a key takes. Empty for names and tables."""
    kind, low, high = _kind(declared), declared.metadata.get("low"), declared.metadata.get("high")
    if kind not in (int, float) or low is None:
        return _KINDS.get(kind, "")
    return _KINDS[kind] + (f" of at least {low}" if high is None else f" between {low} and {high}")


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


def _merged(base: Section, changes: Mapping[str, Any], prefix: str = "") -> Section:
    known: dict[str, Field[Any]] = {prefix + one.name: one for one in fields(base)}
    values = {}
    for key, value in changes.items():
        if (name := f"{prefix}{key}") not in known:
            others: list[str] = [] if prefix else [f"tuning.{one.name}" for one in fields(Tuning)]
            raise InputError(unknown("setting", name, [*known, *others]))
        values[key] = _value(known[name], getattr(base, key), value, name)
    return replace(base, **values)


def _value(declared: Field[Any], old: Any, new: Any, name: str) -> Any:
    if name == "tuning":
        return new if isinstance(new, Tuning) else _merged(old, _table(name, new), "tuning.")
    if name == "solver_options":
        return MappingProxyType({**old, **_table(name, new)})
    if name == "family":
        families = dict(old)
        for key, one in _table(name, new).items():
            place = f"family.{key}"
            families[key] = _merged(old.get(key, FamilyOptions()), _table(place, one), f"{place}.")
        return MappingProxyType(families)
    if isinstance(old, tuple):
        listed = tuple(new) if isinstance(new, list | tuple) else (new,)
        parts = tuple(_part(name, one) for one in listed)
        return parts if name == "branching" else (*old, *(one for one in parts if one not in old))
    return _part(name, new) if declared.type is Any else _scalar(declared, new, name)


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
    import msgspec

    kind, low, high = _kind(declared), declared.metadata["low"], declared.metadata["high"]
    if kind is float:
        low = -sys.float_info.max if low is None else low
        high = sys.float_info.max if high is None else high
    if isinstance(value, Real) and not isinstance(value, bool):  # such as numpy's numbers
        value = int(value) if isinstance(value, Integral) else float(value)
    limits = msgspec.Meta(ge=low, le=high) if kind in (int, float) else msgspec.Meta()
    try:
        return msgspec.convert(value, Annotated[kind, limits])
    except msgspec.ValidationError:
        raise InputError(f"{name} must be {allowed(declared)}, not {value!r}") from None


def _kind(declared: Field[Any]) -> Any:
    """Its type, less `| None`."""
    return (get_args(declared.type) or [declared.type])[0]
