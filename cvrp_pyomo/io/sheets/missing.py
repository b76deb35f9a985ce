"""The message for a table that lacks a role: its columns, and the flags that may mend it."""

import shlex
from collections.abc import Callable, Sequence

from cvrp_pyomo.io.sheets import headers
from cvrp_pyomo.io.source import FileError, listing, quoted

_MOST_LISTED = 40


def missing_roles(
    roles: Sequence[str],
    titles: Sequence[str],
    spare: Sequence[str],
    advice: str,
    error: Callable[[str], FileError],
) -> FileError:
    """`spare` are the titles of the columns of numbers that have no role."""
    guesses: dict[str, str] = {}
    for role in roles:
        named = [one for one in spare if _hints_at(one, role) and one not in guesses.values()]
        guesses |= {role: named[0]} if len(named) == 1 else {}
    left = [title for title in spare if title not in guesses.values()]
    unmatched = [role for role in roles if role not in guesses]
    if len(left) == len(unmatched) == 1:
        guesses[unmatched.pop()] = left[0]
    pairs = (f"{role}={guesses.get(role, 'TITLE')}" for role in roles)
    flags = " ".join(f"--column {shlex.quote(pair)}" for pair in pairs)
    shown = listing([title for title in titles if not title.startswith("column ")], _MOST_LISTED)
    lines = [f"no {' or '.join(roles)} column among {shown}; add {flags}{advice}"]
    if unmatched and left:
        lines.append(f"For TITLE, these hold numbers and have no role: {listing(left)}")
    elif guesses:
        reading = " and ".join(f"{quoted(title)} is the {role}" for role, title in guesses.items())
        lines.append(f"That is right if {reading}.")
    failure = error("\n".join(lines))
    failure.flags = flags
    return failure


def _hints_at(title: str, role: str) -> bool:
    words = headers.spaced_words(title).split()
    return role in words or role in headers.roles(words, headers.STOPS)
