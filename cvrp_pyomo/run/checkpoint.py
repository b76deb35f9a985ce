"""The checkpoint file: gzipped JSON, with a version, that belongs to one problem."""

from __future__ import annotations

import gzip
import hashlib
import inspect
import json
import os
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cvrp_pyomo.declare.compiler import Problem
from cvrp_pyomo.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import write_atomically

FORMAT = 1
_KIND = "cvrp-pyomo checkpoint"
_MOST_BYTES = 2**30
_SCHEDULE = ("priority", "max_depth", "per_round")


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    instance: str
    model: str
    """These two are fingerprints. That of the model is empty unless it was edited."""
    routes: list[list[int]] | None
    lower_bound: float | None
    upper_bound: float | None
    """Nodes were pruned by it, so it stays in force."""
    nodes: int
    open: list[dict[str, Any]] | None
    """None if the tree had not been started."""
    pricer: Any = None

    def write(self, path: str | os.PathLike[str]) -> None:
        text = json.dumps({"kind": _KIND, "format": FORMAT, **vars(self)}, separators=(",", ":"))
        write_atomically(path, gzip.compress(text.encode(), compresslevel=1, mtime=0))

    @staticmethod
    def read(path: str | os.PathLike[str], instance: Instance) -> Checkpoint:
        try:
            with gzip.open(path) as file:
                content = json.loads(file.read(_MOST_BYTES))
        except gzip.BadGzipFile as error:
            fault = (
                "is damaged"
                if "CRC" in str(error) or "length" in str(error)
                else "is not a checkpoint"
            )
            raise InputError(f"{path} {fault}") from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except (EOFError, zlib.error):
            raise InputError(f"the checkpoint {path} is truncated or damaged") from None
        except (ValueError, RecursionError):
            raise InputError(f"{path} is not a checkpoint, or is truncated") from None
        if not isinstance(content, dict) or content.pop("kind", None) != _KIND:
            raise InputError(f"{path} is not a checkpoint")
        if (version := content.pop("format", None)) != FORMAT:
            raise InputError(f"{path} has format {version!r}; this release reads format {FORMAT}")
        try:
            checkpoint = Checkpoint(**content)
        except TypeError:
            raise InputError(f"the checkpoint {path} is damaged") from None
        if checkpoint.instance != instance_fingerprint(instance):
            raise InputError(
                f"the checkpoint {path} is of another instance, or another fleet, capacity, "
                "rounding or cost flag"
            )
        return checkpoint


def instance_fingerprint(instance: Instance) -> str:
    numbers = [
        instance.whole_capacity,
        asdict(instance.fleet),
        instance.vehicle_cost,
        instance.symmetric,
    ]
    return _digest(json.dumps(numbers), instance.whole_demands, instance.costs)


def model_fingerprint(problem: Problem) -> str:
    """Of all that says which solutions there are and what they cost. Cuts are no part of it."""
    parts: list[Any] = [problem.costs, problem.constant, problem.upper]
    for row in problem.rows:
        parts += [row.lower, row.upper, row.places, row.values]
    defining = [family for family in problem.families.values() if family.essential]
    for family in [*defining, *([] if problem.takes_proposals else [problem.columns])]:
        parts.append(_family_text(problem, family))
    return _digest(*parts)


def _family_text(problem: Problem, family: Any) -> str:
    """Its rows if it lists them, else its code and data: the best that can be told from outside."""
    if type(family).__module__.startswith("cvrp_pyomo."):
        return str(family.name)
    try:
        indices = list(family.indices(problem.model))
    except (NotImplementedError, AttributeError):
        data = {
            k: repr(v)
            for k, v in vars(family).items()
            if " at 0x" not in repr(v) and k not in _SCHEDULE
        }
        return json.dumps([family.name, _code_text(family), data], sort_keys=True)
    rows = problem.reader.rules(lambda m: [family.rule(m, i) for i in indices], family.name, None)
    return "".join(sorted(_digest(row.lower, row.upper, row.places, row.values) for row in rows))


def _code_text(family: Any) -> str:
    try:
        return inspect.getsource(getattr(family, "rule", None) or family.pricer)
    except (OSError, TypeError):
        return ""


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, str):
            digest.update(part.encode())
        else:
            array = np.asarray(part)
            digest.update((array + 0).astype("<i8" if array.dtype.kind == "i" else "<f8").tobytes())
    return digest.hexdigest()
