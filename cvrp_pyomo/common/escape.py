"""Keeps names and docstrings from being read as commands, by a terminal, a spreadsheet or LaTeX."""

from __future__ import annotations

import re
import unicodedata

# Only what the basic fonts hold, so that the smallest TeX installation will do.
_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]-`"},
    "$": r"{\char36}",
    '"': "''",
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "’": "'",
    "–": "--",
    "—": "---",
}
_MATH = {
    **{sign: sign for sign in "<>|"},
    "−": "-",
    "₊": "{}_+",
    **{
        pair[0]: f"\\{pair[1:]}"
        for line in (
            "αalpha βbeta γgamma δdelta εvarepsilon θtheta λlambda μmu πpi ρrho σsigma τtau",
            "ΔDelta ΣSigma ΩOmega ≤le ≥ge ≠ne ∈in ∉notin ⊆subseteq ⊂subset ∪cup ∩cap ∅emptyset",
            "⌈lceil ⌉rceil ⌊lfloor ⌋rfloor ·cdot ×times →to ∞infty ∀forall …ldots",
        )
        for pair in line.split()
    },
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def plain(text: str) -> str:
    """One line with no control characters."""
    return "".join(one if one.isprintable() else " " for one in text)


def no_formula(text: str) -> str:
    """An apostrophe wherever a cell may start: some spreadsheets split lines at semicolons."""
    return re.sub(r'(^|;)(?=[\s"]*[=+@-])', r"\1'", plain(text))


def tex(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", plain(text))))


def _character(one: str) -> str:
    if one in _SPECIAL:
        return _SPECIAL[one]
    if one in _MATH:
        return rf"\ensuremath{{{_MATH[one]}}}"
    if one.isascii():
        return one
    apart = unicodedata.normalize("NFD", one)
    letter, mark = apart[0], apart[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{letter}}}"
    return f"{{[}}U+{ord(one):04X}{{]}}"
