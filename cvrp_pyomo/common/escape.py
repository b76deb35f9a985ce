"""Makes text safe to show: no commands for a terminal or a spreadsheet, and no licence keys."""

import re
from collections.abc import Mapping
from typing import Any

HIDDEN = "(hidden)"

_SECRET = re.compile("secret|passw|token|key|accessid|licen[sc]e|credential|proxy")


def plain(text: str) -> str:
    """One line with no control characters."""
    return "".join(one if one.isprintable() else " " for one in text)


def no_formula(text: str) -> str:
    """An apostrophe wherever a cell may start: some spreadsheets split lines at semicolons."""
    return re.sub(r'(^|;)(?=[\s"]*[=+@-])', r"\1'", plain(text))


def is_secret(option: object) -> bool:
    """Gurobi ignores case and underscores in names."""
    return bool(_SECRET.search(re.sub("[-_ ]", "", str(option)).lower()))


def without_secrets(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: HIDDEN if is_secret(name) else value for name, value in options.items()}


def shown_value(option: str, value: object) -> str:
    return HIDDEN if is_secret(option) else repr(value)


def scrubbed(message: str, options: Mapping[str, Any]) -> str:
    """For a solver's own words, which may quote what it was given."""
    for name, value in options.items():
        if is_secret(name) and str(value):
            message = re.sub(rf"(?<!\w){re.escape(str(value))}(?!\w)", HIDDEN, message)
    return message
