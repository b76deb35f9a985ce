"""Keeps users' text from being read as commands, by a terminal or a spreadsheet."""

import re


def plain(text: str) -> str:
    """One line with no control characters."""
    return "".join(one if one.isprintable() else " " for one in text)


def no_formula(text: str) -> str:
    """An apostrophe wherever a cell may start: some spreadsheets split lines at semicolons."""
    return re.sub(r'(^|;)(?=[\s"]*[=+@-])', r"\1'", plain(text))
