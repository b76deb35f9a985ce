"""Lays out a sheet of a workbook, to be read on paper: a heading, some facts, and a table."""

import math
import re
import textwrap
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from cvrp_pyomo.io.plans.table import Column, Line, plain_number

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_EXACT = 10**15  # a spreadsheet keeps 15 digits
_DAY = 24 * 3600
_WIDEST = 34
_LINE_HEIGHT, _TALLEST = 15, 409  # points


class Page:
    def __init__(self, book: Any, title: str) -> None:
        from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

        self._sheet = sheet = book.create_sheet(title)
        self._row = 0
        self._widths: dict[int, int] = {}
        self._empty: list[str] = []
        self._large = Font(name="Calibri", size=14, bold=True)
        self._bold = Font(name="Calibri", size=11, bold=True)
        self._shade = PatternFill("solid", fgColor="E7ECF2")
        self._rule = Border(bottom=Side("thin", color="B8C0CA"))
        self._left = Alignment("left")
        self._text = Alignment("left", "top", wrap_text=True, indent=1)
        self._figure = Alignment("right", "top", wrap_text=True)
        sheet.page_setup.orientation = "landscape"
        sheet.page_setup.fitToHeight = 0  # one page wide, and as many long as it takes
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_margins.left = sheet.page_margins.right = 0.4
        sheet.oddFooter.center.text = "&A"  # the sheet's name

    def heading(self, text: str) -> None:
        self._row += 1
        self._put(1, text).font = self._large

    def fact(self, label: str, value: object) -> None:
        self._row += 1
        self._put(1, label).font = self._bold
        cell = self._put(2, value)
        cell.alignment = self._left
        self._widen(1, len(label))
        if isinstance(cell.value, float):
            cell.number_format = "0.00#"
        if cell.data_type == "n":  # text spills into the next cell, but a number turns into ###
            self._widen(2, len(f"{cell.value or 0:.3f}"))

    def remark(self, text: str) -> None:
        self._row += 1
        self._put(1, text)

    def table(
        self, columns: Sequence[Column], lines: Sequence[Line], is_main: bool = False
    ) -> None:
        """The titles of the main one stay in view, and are printed on every page."""
        from openpyxl.utils import get_column_letter

        top = self._row + 2
        for number, column in enumerate(columns, 1):
            cells = [column.cell(*line) for line in lines]
            self._row = top
            self._column(number, column, cells)
            letter = get_column_letter(number)
            self._sheet.column_dimensions[letter].width = self._widths[number] + 3
            self._empty += [letter] * (number > 1 and all(one is None for one in cells))
        self._fit_heights(top)
        self._row += 1
        if is_main:
            self._sheet.freeze_panes = f"C{top + 1}"
            self._sheet.print_title_rows = f"{top}:{top}"

    def hide_empty_columns(self) -> None:
        for letter in self._empty:
            self._sheet.column_dimensions[letter].hidden = True

    def _fit_heights(self, top: int) -> None:
        """Not every program makes room for wrapped text when it opens a file."""
        for row in self._sheet.iter_rows(top, self._row):
            texts = ((one.value, self._widths[one.column]) for one in row if one.data_type == "s")
            wrapped = [textwrap.wrap(text, width) for text, width in texts if len(text) > width]
            if wrapped:
                height = min(_LINE_HEIGHT * max(map(len, wrapped)), _TALLEST)
                self._sheet.row_dimensions[row[0].row].height = height

    def _column(self, number: int, column: Column, cells: Sequence[Any]) -> None:
        alignment = self._text if column.kind in ("label", "carried") else self._figure
        title = self._put(number, column.title)
        title.font, title.fill, title.alignment = self._bold, self._shade, alignment
        self._widen(number, max(map(len, column.title.split()), default=0))
        needed = _places(cells) if column.kind == "number" else 0
        places = needed if column.places is None else column.places
        for value in cells:
            self._row += 1
            if column.kind in ("number", "moment"):
                cell = self._number(number, plain_number(value), column.kind == "moment", places)
            else:
                cell = self._put(number, value)
                self._widen(number, len(str(value or "")))
            cell.alignment, cell.border = alignment, self._rule

    def _number(self, column: int, number: float | None, is_moment: bool, places: int) -> Any:
        if number is None:
            return self._put(column, None)
        if is_moment:
            seconds = round(60 * number)
            value, form = seconds / _DAY, "hh:mm" if seconds < _DAY else "[h]:mm"
        else:
            value, form = float(number), f"0.{'0' * places}".rstrip(".")
            self._widen(column, len(f"{number:.{places}f}"))
        cell = self._put(column, value)
        cell.number_format = form
        return cell

    def _put(self, column: int, value: object) -> Any:
        cell = self._sheet.cell(self._row, column)
        if isinstance(value, str) or (isinstance(value, int) and abs(value) >= _EXACT):
            cell.value = text = _NOT_IN_XML.sub(" ", str(value))
            cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
            if not text[:1].isalpha():
                cell.quotePrefix = True  # it stays text when it is edited, too
        else:
            cell.value = value
        return cell

    def _widen(self, column: int, characters: int) -> None:
        self._widths[column] = max(self._widths.get(column, 4), min(characters, _WIDEST))


def _places(numbers: Sequence[Fraction | float | None]) -> int:
    """As many decimals as the column needs: up to six for amounts, which are exact, else two."""
    most = 6 if any(isinstance(one, Fraction) for one in numbers) else 2
    shown = (f"{float(one):.{most}f}" for one in numbers if one and math.isfinite(one))
    return max((len(one.rstrip("0").partition(".")[2]) for one in shown), default=0)
