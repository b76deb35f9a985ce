"""How an instance, a model or a result shows itself in a notebook."""

from importlib import import_module


def as_html(view: str, subject: object) -> str:
    """By name, since views are built on the data, and only a notebook needs this way back."""
    views = import_module("cvrp_pyomo.views.html").TEMPLATES.get_template("notebook.html").module
    return str(getattr(views, view)(subject)).strip()
