"""The checkpoint file: gzipped JSON, with a version, that belongs to one problem."""

import gzip
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.stored import parse_stored, stored_bytes
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.solving.checkpoints.fingerprints import instance_fingerprint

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
    rows: list[tuple[str, Any, str, Any]] | None = None
    """The block, index, digest and point of each of the search's used rows. None if unknown."""

    def write(self, path: PathLike) -> None:
        data = stored_bytes("checkpoint", vars(self))
        write_atomically(path, gzip.compress(data, compresslevel=1, mtime=0))

    @staticmethod
    def read(path: PathLike, instance: Instance) -> "Checkpoint":
        try:
            with gzip.open(path) as file:
                data = file.read(_MOST_BYTES)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{path} is not a checkpoint, or is truncated or damaged") from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        checkpoint = parse_stored(data, path, "checkpoint", Checkpoint)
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
