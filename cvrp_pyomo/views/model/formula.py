"""A piece of mathematics, in plain text and in LaTeX at once."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice
from numbers import Integral, Real
from typing import Any

from cvrp_pyomo.common.escape import plain, tex

MOST_LISTED = 12


class Level(IntEnum):
    """How tightly a formula holds together, which decides where brackets go."""

    LOGIC = 0
    RELATION = 1
    SUM = 2
    SIGMA = 3
    PRODUCT = 4
    ATOM = 5


@dataclass(frozen=True)
class Formula:
    text: str
    tex: str
    level: Level = Level.ATOM

    def __call__(self, *parts: Formula) -> Formula:
        """Put the parts where this template says #1, #2 and so on."""
        return Formula(
            re.sub(r"#(\d)", lambda hole: parts[int(hole[1]) - 1].text, self.text),
            re.sub(r"#(\d)", lambda hole: parts[int(hole[1]) - 1].tex, self.tex),
            self.level,
        )

    def at(self, level: Level) -> Formula:
        return self if self.level >= level else BRACKETS(self)


BRACKETS = Formula("(#1)", r"\bigl(#1\bigr)")
TUPLE = Formula("(#1)", "(#1)")
SET = Formula("{#1}", r"\{#1\}")
COMMA = Formula(", ", r",\allowbreak ")
DOTS = Formula("…", r"\dots ")
EMPTY = Formula("∅", r"\emptyset ")
EQUAL = Formula("#1 = #2", "#1 = #2", Level.RELATION)
AT_MOST = Formula("#1 ≤ #2", r"#1 \le #2", Level.RELATION)
AT_LEAST = Formula("#1 ≥ #2", r"#1 \ge #2", Level.RELATION)
MEMBER = Formula("#1 ∈ #2", r"#1 \in #2", Level.RELATION)
PLUS = Formula("#1 + #2", "#1 + #2", Level.SUM)
MINUS = Formula("#1 − #2", "#1 - #2", Level.SUM)
NEGATIVE = Formula("−#1", "-#1", Level.SUM)
CLIENTS = Formula("V₊", "V_+")
COLUMNS = Formula("Ω", r"\Omega ")


def join(parts: Iterable[Formula], between: Formula = COMMA) -> Formula:
    listed = list(parts)
    return Formula(
        between.text.join(one.text for one in listed),
        between.tex.join(one.tex for one in listed),
        listed[0].level if len(listed) == 1 else Level.RELATION,
    )


def links(model: Any) -> Formula:
    return symbol("A" if getattr(model, "directed", False) else "E")


def symbol(name: str) -> Formula:
    if re.fullmatch(r"[A-Za-z]\d*", name):
        return Formula(name, f"{name[0]}_{{{name[1:]}}}" if name[1:] else name)
    return words(name)


def words(text: str) -> Formula:
    return Formula(plain(text), rf"\text{{{tex(text)}}}")


def number(value: Any) -> Formula:
    text = str(int(value)) if isinstance(value, Integral) else f"{float(value) + 0.0:.12g}"
    if "e" in text:
        digits, power = text.split("e")
        level = Level.SUM if value < 0 else Level.PRODUCT
        return Formula(text, rf"{digits} \cdot 10^{{{int(power)}}}", level)
    level = Level.SUM if value < 0 else Level.ATOM
    return Formula(text.replace("-", "−"), text.replace("inf", r"\infty "), level)


def subscripted(base: Formula, indices: Sequence[Formula]) -> Formula:
    tight = all(len(one.text) == 1 and one.text.isalpha() for one in indices)
    below = ("" if tight else ",").join(one.tex for one in indices)
    above = f"{{{base.tex}}}" if "_" in base.tex else base.tex
    return Formula(f"{base.text}({join(indices).text})", f"{above}_{{{below}}}")


def product(left: Formula, right: Formula) -> Formula:
    left, right = left.at(Level.PRODUCT), right.at(Level.SIGMA)
    if right.text[0].isdigit() or right.text[0] == "|":
        sign = Formula("·", r" \cdot ")
    else:
        sign = Formula(" ", r"\,")
    both = join([left, right], sign)
    return Formula(both.text, both.tex, min(Level.PRODUCT, right.level))


def datum(value: Any) -> Formula:
    """A number, an index or a collection of them."""
    if isinstance(value, Real):
        return number(value)
    if isinstance(value, tuple):
        return TUPLE(_abridged(value))
    if isinstance(value, set | frozenset):
        return listing(sorted(value, key=lambda one: (0, one) if isinstance(one, Real) else (1, 0)))
    return listing(value) if isinstance(value, list | range) else words(str(value))


def listing(members: Iterable[Any]) -> Formula:
    shown = _abridged(members)
    return SET(shown) if shown.text else EMPTY


def _abridged(members: Iterable[Any]) -> Formula:
    first = list(islice(members, MOST_LISTED + 1))
    return join([*map(datum, first[:MOST_LISTED]), *[DOTS] * (len(first) > MOST_LISTED)])
