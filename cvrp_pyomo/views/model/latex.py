"""The declared formulation as a LaTeX document."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.views.model.formula import Line, listing, rendered
from cvrp_pyomo.views.model.outline import Outline, Statement
from cvrp_pyomo.views.model.vehicles import type_facts, type_text

# Boxes instead of `align`, so that a long row wraps instead of leaving the page.
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage{amsmath,amssymb}
\usepackage[a4paper,margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\newcommand{\cell}[2]{\parbox[t]{#1\linewidth}{\raggedright\strut #2\strut}}
% lead, formula, domain, label
\newcommand{\row}[4]{\par\addvspace{7pt}\cell{.12}{#1}\cell{.39}{$\displaystyle #2$}\hfill
  \cell{.25}{$#3$}\parbox[t]{.22\linewidth}{\raggedleft\strut #4}\par}
\newcommand{\named}[1]{\refstepcounter{equation}{\footnotesize #1}~(\theequation)}
\newcommand{\where}[1]{\par\nopagebreak\addvspace{2pt}\cell{.14}{}\cell{.8}{where #1}\par}
\newcommand{\entry}[2]{\par\addvspace{3pt}\cell{.12}{#1}\cell{.87}{#2}\par}
\begin{document}"""

# A pattern that shows a symbol is in use, the symbol, and its meaning.
_NOTATION = [
    (r"x\(δ\(", r"x(\delta(S))", "the sum of $x$ over the links with one end in $S$"),
    ("δ⁺", r"x(\delta^+(i))", "the sum of $x$ over the links $(i,j)$"),
    ("δ⁻", r"x(\delta^-(i))", "the sum of $x$ over the links $(j,i)$"),
    (r"x\(E\(", "x(E(S))", "the sum of $x$ over the links with both ends in $S$"),
    (r"x\(.* : ", "x(S:U)", "the sum of $x$ over the links between $S$ and $U$"),
    (r"\b[dk]\(", "d(S)", "the sum of the demands $d_i$ over $S$"),
    (r"\bk\(", "k(S)", r"the vehicles $S$ needs: $\lceil d(S)/C \rceil$ or more, for each load"),
    (r"\(i, j\) ∈ r", r"(i,j) \in r", "the steps of a route, from the depot and back to it"),
    (r"distance\(", r"\text{distance}(t)", "the length of the routes of type $t$"),
    (r"vehicles\(", r"\text{vehicles}(t)", "the number of routes of type $t$"),
    (r"visits\(", r"\text{visits}(i)", r"how often $i$ is served; by type $t$, visits$(t, i)$"),
    (r"Ω\(", r"\Omega_t", "the columns of the family $t$"),
    ("Ω", r"\Omega", r"the columns; $\lambda_r$ is the weight of column $r$"),
    (r"q\(.*; r", "q_{ij}^r", "how often column $r$ uses the link $(i,j)$"),
    *(
        (rf"a\({t}; r", f"a_{t}^r", f"the coefficient of column $r$ in cut ${t}$, from its family")
        for t in "tk"
    ),
    ("ℐ", r"\mathcal{I}", "the indices that a family's separator can return"),
]

# Only what the basic fonts hold, so that the smallest TeX installation will do.
_SIGNS = {"−": "-", "₊": "{}_+", "⁺": "{}^+", "⁻": "{}^-", "<": "<", ">": ">", "|": "|"} | {
    pair[0]: f"\\{pair[1:]} "
    for line in (
        "αalpha βbeta γgamma δdelta εvarepsilon θtheta λlambda μmu πpi ρrho σsigma τtau ΔDelta",
        "ΣSigma ΩOmega ≤le ≥ge ≠ne ∈in ∉notin ⊆subseteq ⊂subset ∪cup ∩cap ∖setminus ∅emptyset",
        "⌈lceil ⌉rceil ⌊lfloor ⌋rfloor ·cdot ×times →to ∞infty ∀forall …ldots ∧land ∨lor ¬lnot",
    )
    for pair in line.split()
}
_IN_FORMULAS = (
    _SIGNS
    | {"[": "_{", "]": "}", "⟨": "_{", "⟩": "}", "⟦": "{", "⟧": "}", "{": r"\{", "}": r"\}"}
    | {"Σ": r"\sum", "ℐ": r"\mathcal{I}", "*": r"\,", ",": r",\penalty600 ", "₊": "_+"}
    | {"; r]": "}^r"}
)
_IN_WORDS = (
    {sign: rf"\ensuremath{{{command}}}" for sign, command in _SIGNS.items()}
    | {sign: f"\\{sign}" for sign in "#%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]-`"}
    | {"$": r"{\char36}", '"': "''", "\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"}
    | {"’": "'", "–": "--", "—": "---"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def latex(model: Any) -> str:
    statements = [one for one in Outline(model).statements if one.active and one.size != 0]
    statements.sort(key=lambda one: {"objective": 0, "columns": 2, "variable": 3}.get(one.kind, 1))
    used = "\n".join(str(line) for one in statements for line in one.formulas)
    notes = [note for number, one in enumerate(statements, 1) for note in _notes(number, one)]
    parts = [
        _PREAMBLE,
        rf"\section*{{{_text(model.local_name)}}}",
        *_formulation(statements),
        *([r"\subsection*{Remarks}", *notes] if notes else []),
        r"\subsection*{Notation}",
        *(rf"\entry{{${sign}$}}{{{text}}}" for sign, text in _notation(model, used)),
        r"\end{document}",
    ]
    return "\n".join(parts) + "\n"


def _formulation(statements: list[Statement]) -> Iterator[str]:
    leads = iter(["subject to"])
    for statement in statements:
        lead = statement.doc if statement.kind == "objective" else next(leads, "")
        name = re.sub(r"(\\_|\.)(?=[a-z])", r"\1\\allowbreak{}", _text(statement.name))
        label = rf"\named{{{name}}}"
        for line in statement.formulas or [Line("«rows made by code: see the remarks»")]:
            domain = _math(line.domain) or "{}"
            if line.domain and not line.domain.startswith(("«index»", "«unless ", "«each ")):
                domain = rf"\forall\, {domain}"
            where = ", ".join(f"${_math(one)}$" for one in line.where)
            if where and not line.domain and len(where) < 20:
                domain, where = rf"\text{{where {where}}}", ""
            yield rf"\row{{{lead}}}{{{_math(line.formula)}}}{{{domain}}}{{{label}}}"
            if where:
                yield rf"\where{{{where}}}"
            lead = label = ""


def _notes(number: int, statement: Statement) -> Iterator[str]:
    sentences = (
        [_text(statement.doc), _text(statement.note)] if statement.kind != "objective" else []
    )
    if statement.family:
        kind = {"cut": "Cuts", "constraint": "Constraints", "columns": "Columns"}[statement.kind]
        sentences.insert(0, rf"{kind}, generated by \textsf{{{_text(statement.family)}}}.")
    if any(sentences):
        yield rf"\entry{{({number})}}{{{' '.join(filter(None, sentences))}}}"
    for line in statement.source.splitlines():
        indent = (len(line) - len(line.lstrip())) / 2
        yield rf"\entry{{}}{{\small\sffamily\hspace*{{{indent}em}}{_text(line.strip())}}}"


def _notation(model: Any, used: str) -> Iterator[tuple[str, str]]:
    links = f"the {len(model.x)} links"
    instance = getattr(model, "instance", None)
    if instance is not None:
        yield "V_+", rf"the clients $1, \dots, n$, with $n = {instance.n}$; vertex 0 is the depot"
        links += r", which are arcs $(i,j)$" if model.directed else r", which are edges $i < j$"
    if has_types := isinstance(model, FleetModel):
        yield "T", "the types of vehicle. For each, vertex 0 is its own depot"
        yield from (("{}", _text(f"{one['name']}: {type_text(one)}")) for one in type_facts(model))
        links += ", each with a type $t$; a sum that names no type counts all"
    every = _math(listing(model.x.index_set(), model))
    yield every, f"{links}; $x_e$ counts the uses of link $e$"
    if instance is not None:
        capacity = amount_text(model.whole_loads()[0].exact[1])
        yield "c_e", "the length of link $e$"
        yield "C", f"the {'largest ' * has_types}capacity of a vehicle: {capacity}"
    yield from ((sign, text) for pattern, sign, text in _NOTATION if re.search(pattern, used))


def _math(formula: str) -> str:
    return rendered(formula, _IN_FORMULAS, lambda words: rf"\text{{{_text(words)}}}")


def _text(words: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", plain(words))))


def _character(one: str) -> str:
    if one in _IN_WORDS or one.isascii():
        return _IN_WORDS.get(one, one)
    apart = unicodedata.normalize("NFD", one)
    if apart[0].isascii() and apart[0].isalpha() and apart[1:] in _ACCENTS:
        return f"\\{_ACCENTS[apart[1:]]}{{{apart[0]}}}"
    return f"{{[}}U+{ord(one):04X}{{]}}"
