"""A formula is a string of mathematical signs, from which plain text and LaTeX are derived.

A few signs mark its structure: `x[i, j]` has subscripts, `Σ⟨e ∈ E⟩` a range and `a^⟦b⟧` an
exponent; `2*k` is a product that needs no sign, and `«words»` are not mathematics.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.declare.routing.fleet_model import FleetModel

# The signs that bind as loosely as a kind of formula, or more so.
LOGIC = "∧∨"
RELATION = LOGIC + "=≠<≤>≥∈∉¬"
SUM = RELATION + "+−∪∩∖"
QUOTIENT = SUM + "/Σ"
PRODUCT = QUOTIENT + "*^"

_MOST_LISTED = 12
_IN_TEXT = {"[": "(", "]": ")", "⟨": "[", "⟩": "]", "⟦": "", "⟧": "", "*": " ", "; r]": "; r)"}
_IN_TEXT |= {"∧": "and", "∨": "or", "¬": "not "}


class Line(NamedTuple):
    formula: str
    domain: str = ""
    where: Sequence[str] = ()

    def __str__(self) -> str:
        domain = f"  for {self.domain}" if self.domain else ""
        where = f", where {', '.join(self.where)}" if self.where else ""
        return rendered(self.formula + domain + where, _IN_TEXT, str)


def rendered(formula: str, signs: dict[str, str], words: Callable[[str], str]) -> str:
    def one(found: re.Match[str]) -> str:
        sign = "·" if found[2] else found[0]
        return signs.get(sign, sign) if found[1] is None else words(found[1])

    return re.sub(r"«(.*?)»|(\*(?=[\d|]))|; r]|.", one, formula)


def grouped(formula: str, loose: str) -> str:
    """In brackets, if one of the `loose` signs stands outside all of its own."""
    depth = 0
    for sign in re.sub("«.*?»", "", formula):
        depth += (sign in "([{⟨⟦⌊⌈") - (sign in ")]}⟩⟧⌋⌉")
        if not depth and sign in loose:
            return f"({formula})"
    return formula


def between(lower: float | None, middle: str, upper: float | None) -> str:
    if upper is None:
        return middle if lower is None else f"{middle} ≥ {number(lower)}"
    if lower == upper:
        return f"{middle} = {number(upper)}"
    return ("" if lower is None else f"{number(lower)} ≤ ") + f"{middle} ≤ {number(upper)}"


def words(text: str) -> str:
    return "«" + re.sub("[«»]", '"', plain(text)) + "»"


def symbol(name: str) -> str:
    return name if re.fullmatch("[A-Za-z]", name) else words(name)


def variable(one: Any) -> str:
    name, index = symbol(one.parent_component().name), one.index()
    parts = index if isinstance(index, tuple) else [index]
    return name if index is None else f"{name}[{', '.join(map(datum, parts))}]"


def number(value: Any) -> str:
    text = str(int(value)) if isinstance(value, Integral) else f"{float(value) + 0.0:.12g}"
    return re.sub(r"e\+?(-?)0*(\d+)", r"*10^⟦\1\2⟧", text).replace("-", "−").replace("inf", "∞")


def datum(value: Any) -> str:
    """A number, an index or a collection of them."""
    if isinstance(value, Real):
        return number(value)
    if isinstance(value, tuple):
        return f"({_abridged(value)})"
    if isinstance(value, set | frozenset):
        return listing(sorted(value, key=lambda one: (0, one) if isinstance(one, Real) else (1, 0)))
    if isinstance(value, Mapping):
        shown = (f"{datum(key)}: {datum(value[key])}" for key in islice(value, _MOST_LISTED))
        return f"{{{', '.join(shown)}{', …' * (len(value) > _MOST_LISTED)}}}"
    return listing(value) if isinstance(value, list | range) else words(quoted(str(value)))


def quoted(name: str) -> str:
    """Where it could be taken for more than one entry of an index."""
    return f'"{name}"' if re.search(r"[,:(){}]|^$", name) else name


def listing(members: Iterable[Any], model: Any = None) -> str:
    """A set, by its letter if it is one of the model's."""
    if model is not None and members is getattr(model, "clients", None):
        return "V₊"
    if isinstance(model, FleetModel) and (members is model.types or members is model.kind):
        return "T"
    if model is not None and members is model.x.index_set():
        typed = "T × " * isinstance(model, FleetModel)
        return typed + ("A" if getattr(model, "directed", False) else "E")
    return f"{{{shown}}}" if (shown := _abridged(members)) else "∅"


def _abridged(members: Iterable[Any]) -> str:
    first = list(islice(members, _MOST_LISTED + 1))
    return ", ".join(map(datum, first[:_MOST_LISTED])) + ", …" * (len(first) > _MOST_LISTED)
