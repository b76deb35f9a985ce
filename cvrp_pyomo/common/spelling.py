"""Hints for mistyped names."""

import difflib
from collections.abc import Iterable


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """The end of an error message; empty if no choice is close."""
    close = difflib.get_close_matches(str(word).lower(), list(choices), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    choices = sorted(known)
    hint = did_you_mean(name, choices) or f"; the choices are {', '.join(choices)}"
    return f"unknown {kind} {name!r}{hint}"
