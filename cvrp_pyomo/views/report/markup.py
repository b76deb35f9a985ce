"""HTML and SVG elements. Every string is escaped unless it is `Markup` already."""

from __future__ import annotations

from html import escape

from cvrp_pyomo.common.escape import plain


class Markup(str):
    """Finished markup."""


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """`class_` stands for `class`, and `aria_label` for `aria-label`. None leaves one out."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    inside = "".join(one if isinstance(one, Markup) else escape(plain(one)) for one in children)
    return Markup(f"<{name}{listed}>{inside}</{name}>")


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def _attribute(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else escape(plain(str(value)))
