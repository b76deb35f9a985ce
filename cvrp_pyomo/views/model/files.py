"""Writes a model in the format that a file's suffix names."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.declare.compiler import active_families
from cvrp_pyomo.io import ensure_writable, write_atomically
from cvrp_pyomo.views.model.facts import origin_of
from cvrp_pyomo.views.model.latex import latex
from cvrp_pyomo.views.model.lp_files import LinearProgram

_log = logging.getLogger(__name__)


def write_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a declared model or a snapshot to .lp or .mps, or a declared model to .tex."""
    is_snapshot = origin_of(model) is not None
    suffix = checked_suffix(path, is_snapshot)
    if suffix == ".tex":
        write_atomically(path, latex(model))
        return
    program = LinearProgram(model)
    write_atomically(path, program.lp() if suffix == ".lp" else program.mps())
    if families := active_families(model):
        _log.warning(
            "the generated rows and columns of %s are not in %s, so it is only a relaxation; "
            "the root's LP (--root, or a snapshot) has those that were found",
            ", ".join(families),
            os.fspath(path),
        )


def checked_suffix(path: str | os.PathLike[str], is_snapshot: bool) -> str:
    """Fails if the model could not be written there."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps", ".tex"):
        raise InputError(f"cannot write {os.fspath(path)}: the name must end in .lp, .mps or .tex")
    if suffix == ".tex" and is_snapshot:
        raise InputError("LaTeX shows the declared model; write a solved LP to .lp or .mps")
    ensure_writable(path)
    return suffix
