"""The checkpoint file: gzipped JSON, with a version, that belongs to one problem."""

from __future__ import annotations

import gzip
import json
import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import write_atomically
from cvrp_pyomo.solving.checkpoints.fingerprints import instance_fingerprint

FORMAT = 1
_KIND = "cvrp-pyomo checkpoint"
_MOST_BYTES = 2**30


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
    own: Sequence[float] = ()
    """The values of the model's own variables that go with the routes."""
    rows: list[tuple[str, Any, str]] | None = None
    """The block, index and digest of each row that only its family vouches for. None if unknown."""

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
        _add_missing_steps(checkpoint.open)
        return checkpoint


def _add_missing_steps(nodes: Any) -> None:
    """Format 1 also has rank-1 cuts of four fields, which remember no steps."""
    for node in nodes if isinstance(nodes, list) else ():
        cuts = node.get("cuts") if isinstance(node, dict) else None
        for cut in cuts if isinstance(cuts, list) else ():
            match cut:
                case ["rank_one", [[list(), list(), int(), _] as fields]]:
                    fields.append([])
