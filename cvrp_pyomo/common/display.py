"""How an instance, a model or a result shows itself in a notebook."""

from importlib import import_module


def as_html(view: str, subject: object) -> str:
    """By name, since views are built on the data, and only a notebook needs this way back."""
    return str(getattr(import_module("cvrp_pyomo.views.notebook"), view)(subject))
