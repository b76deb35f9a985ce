"""`make lint` gives this file to mypy, which also fails on an `ignore` that hides no error."""

from pathlib import Path

import cvrp_pyomo
from cvrp_pyomo import Instance, Settings, bound, build_model, solve
from cvrp_pyomo.extend import EdgeBound, Model, QRoutes, solve_model


def accepted(x: Instance, model: Model) -> None:
    solve(x, time_limit=5, gap=None, tuning={"heuristic": False, "rollback": 2.5})
    solve(x, families=["multistar", EdgeBound, EdgeBound()], plugins=Path("my.py"))
    bound(x, columns=QRoutes(), family={"edge_bound": {"enabled": False, "per_round": 3}})
    build_model(x, config="my.toml", formulation=Path("model.py"))
    solve_model(model, config=Settings.load(Settings.load(), node_limit=3))


def mistyped_names(x: Instance, model: Model) -> None:
    solve(x, time_limt=5)  # type: ignore[call-arg]
    bound(x, time_limt=5)  # type: ignore[call-arg]
    build_model(x, time_limt=5)  # type: ignore[call-arg]
    solve_model(model, time_limt=5)  # type: ignore[call-arg]
    Settings.load(time_limt=5)  # type: ignore[call-arg]
    cvrp_pyomo.plot_bounds(x, time_limt=5)  # type: ignore[call-arg]
    cvrp_pyomo.slove(x)  # type: ignore[attr-defined]


def wrong_types(x: Instance, model: Model) -> None:
    solve(x, time_limit="x")  # type: ignore[arg-type]
    bound(x, time_limit="x")  # type: ignore[arg-type]
    build_model(x, time_limit="x")  # type: ignore[arg-type]
    solve_model(model, time_limit="x")  # type: ignore[arg-type]
    Settings.load(time_limit="x")  # type: ignore[arg-type]
    cvrp_pyomo.plot_bounds(x, time_limit="x")  # type: ignore[arg-type]
    solve(x, tuning={"heuristic": "no"})  # type: ignore[dict-item]
