"""Delimited text as sheets: one for each separator that it may be using."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from cvrp_pyomo.io.sheets import spaced_text
from cvrp_pyomo.io.sheets.sheet import MAX_SHEET_ROWS, NumberedCells, Sheet
from cvrp_pyomo.io.source import Source

MAX_ROW_CHARACTERS = 2**18

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def sheets(source: Source) -> list[Sheet]:
    """The caller keeps the one in which it finds its header: counting commas is not reliable."""
    text = source.text
    declared = _DECLARATION.match(text)
    if declared and declared[1] != '"':
        separators, text = [declared[1]], text[declared.end() - 1 :]
    else:
        separators = [one for one in _SEPARATORS if one in text] or [","]
    found = [Sheet(source, "text", partial(_rows, source, text, one), one) for one in separators]
    if not declared and spaced_text.may_be(text, MAX_ROW_CHARACTERS):
        read = partial(spaced_text.rows, source, text, MAX_ROW_CHARACTERS)
        found.append(Sheet(source, "text", read, " "))
    return found


def _rows(source: Source, text: str, separator: str) -> Iterator[NumberedCells]:
    first, length, empty, ended = 1, 0, 0, False
    wrapped = '="' in text

    def lines() -> Iterator[str]:
        nonlocal length, ended
        for match in _LINE.finditer(text):
            length += match.end() - match.start()
            if length > MAX_ROW_CHARACTERS:
                raise csv.Error(f"the row is longer than {MAX_ROW_CHARACTERS:,} characters")
            yield match[0]
        ended = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=separator != " ")
    try:
        for fields in reader:
            if ended:  # the open quote has swallowed all the rows after it
                raise source.error("a double quote is never closed", first)
            cells = [field.strip() for field in fields]
            if any(cells):
                if not (cells[0].startswith("#") and not any(cells[1:])):
                    yield first, [_unwrapped(cell) for cell in cells] if wrapped else cells
            elif (empty := empty + 1) > MAX_SHEET_ROWS:
                raise source.error(f"too many empty rows; the limit is {MAX_SHEET_ROWS:,}")
            first, length = reader.line_num + 1, 0
    except csv.Error as error:
        raise source.error(f"{error}; is a double quote left open?", first) from None


def _unwrapped(cell: str) -> str:
    """Exports write ="007" so that Excel keeps the zeros."""
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell
