"""Writes a model in the format that a file's suffix names."""

import re
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo.core import Block, Objective
from pyomo.repn import plugins as writers

from cvrp_pyomo.common.errors import InputError, ModelError, log
from cvrp_pyomo.declare.families import active_families
from cvrp_pyomo.declare.resources import RouteLimit
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.io.output import checked_suffix
from cvrp_pyomo.views.model.facts import index_text, origin_of
from cvrp_pyomo.views.model.latex import latex

_LONGEST = 200
# Names that a reader of LP files would take for a keyword or a number
_MISREAD = re.compile(
    r"(?i)(min|max)(imi[sz]e|imum)?$|(st|s\.t\.?|st\.|subject|such|bounds?|free|end|sos|rhs)$"
    r"|(gen|bin|int|semi)(erals?|ary|aries|egers?|s)?$|inf|nan|e\d|[^a-z]"
)


def write_model(model: Any, path: PathLike) -> None:
    """Write a declared model or a snapshot to .lp or .mps, or a declared model to .tex."""
    suffix = model_suffix(path, is_snapshot=origin_of(model) is not None)
    write_atomically(path, latex(model) if suffix == ".tex" else _program(model, suffix))
    blocks = model.component_data_objects(Block, active=True)
    rules = [one.name for one in blocks if isinstance(one, RouteLimit) and one.name != "payload"]
    if suffix != ".tex" and (families := ", ".join([*active_families(model), *rules])):
        log.warning(
            f"the generated rows and columns of {families} are not in {path}, so it is only a "
            "relaxation; the root's LP (--root, or a snapshot) has those that were found"
        )


def model_suffix(path: PathLike, is_snapshot: bool) -> str:
    if (suffix := checked_suffix(path, "a model")) == ".tex" and is_snapshot:
        raise InputError("LaTeX shows the declared model; write a solved LP to .lp or .mps")
    return suffix


def _program(model: Any, suffix: str) -> str:
    """Pyomo's file, under comments with each generated index, and each name that it garbles."""
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise ModelError(f"the model needs one active objective, and has {len(objectives)}")
    taken, remarks = set[str](), list[str]()

    def label(part: Any) -> str:
        name = _legal(given := part.name)
        says = [ascii(given)] * (name in taken or not given.isascii() or len(given) > _LONGEST)
        while name in taken:
            name += f"_{len(taken)}"
        taken.add(name)
        if indices := getattr(part.parent_component(), "indices", None):
            says.append(ascii(index_text(indices[part.index()]))[1:-1])
        if says:  # on short lines, since some readers have a small buffer
            remarks.extend(textwrap.wrap(f"{name}: {' '.join(says)}", 96))
        return name

    options: dict[str, Any] = {"labeler": label}
    if suffix == ".mps":  # GLPK refuses a file that states its sense
        options["skip_objective_sense"] = objectives[0].is_minimizing()
    writers.load()
    title = model.local_name
    model.name = _legal(title)  # Pyomo writes it as it is, line breaks and all
    try:
        with TemporaryDirectory() as folder:
            file, _ = model.write(f"{folder}/model{suffix}", io_options=options)
            text = Path(file).read_text()
    except (ValueError, RuntimeError, KeyError) as error:
        raise ModelError(f"cannot write the model as {suffix}: {error}") from None
    finally:
        model.name = title
    comments = "".join(("* " if suffix == ".mps" else "\\ ") + one + "\n" for one in remarks)
    return comments + text


def _legal(name: str) -> str:
    name = re.sub(r"[^\w.,()]", "_", name.replace("[", "(").replace("]", ")"), flags=re.ASCII)
    return ("_" + name if _MISREAD.match(name) else name)[:_LONGEST]
