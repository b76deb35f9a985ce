"""The pieces of HTML that notebooks are shown. Each escapes the text that it is given."""

import html
from collections.abc import Iterable
from typing import Any

from cvrp_pyomo.common.escape import plain

_LONGEST_TEXT = 2000
_LEFT = 'style="text-align: left"'
# Notebooks typeset whatever stands between dollar signs, unless an element opts out.
_NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'


def escaped(value: object) -> str:
    text = str(value)
    return html.escape(plain(text[:_LONGEST_TEXT] + "…" * (len(text) > _LONGEST_TEXT)))


def page(title: str, *parts: str) -> str:
    return f"<div {_NO_MATH}><p><strong>{escaped(title)}</strong></p>{''.join(parts)}</div>"


def paragraph(text: str) -> str:
    return f"<p>{escaped(text)}</p>"


def more(count: int, what: str) -> str:
    return paragraph(f"… and {count} more {what}") if count > 0 else ""


def table(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    names = list(header)
    styles = [f" {_LEFT}" if name in ("id", "stops") else "" for name in names]

    def line(tag: str, cells: Iterable[Any]) -> str:
        pairs = zip(styles, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{s}>{escaped(cell)}</{tag}>" for s, cell in pairs) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"
