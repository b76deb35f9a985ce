"""The sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.sheets.sheet import MAX_SHEET_ROWS, Cell, NumberedCells, Sheet, Unreadable
from cvrp_pyomo.io.source import MAX_BYTES, OLD_EXCEL, Source, quoted

MAX_PARTS = 2_000
MAX_CELLS = 30_000_000  # the empty ones between filled ones count too
MAX_TAGS = 8_000_000
_MAX_TAGS_HELD = 400_000  # rows and strings are parsed one by one, and all else in one piece

_STREAMED = re.compile(rb"<(?:\w{1,20}:)?(?:row|si)[\s>/]")
_ROW = re.compile(rb"<(?:\w{1,20}:)?row(?=[\s>/])([^<>]*)")
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'](\d+)""")
_HIDDEN = re.compile(rb"""\s(?:hidden\s*=\s*["'](?:1|true)|ht\s*=\s*["']0(?:\.0*)?["'])""")
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[\s>/]")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_NO_VALUE = Unreadable(
    "is a formula with no stored value; open the workbook in a spreadsheet program, "
    "recalculate it and save it"
)


def sheets(source: Source) -> list[Sheet]:
    if source.data.startswith(OLD_EXCEL):
        raise source.error(
            "this is an .xls or a password-protected workbook; save it as plain .xlsx or CSV"
        )
    import openpyxl

    with _guarded(source):
        package, has_formulas, uncalculated = _unpacked(source)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        values = load(io.BytesIO(package), data_only=True)
        # openpyxl gives a cell's formula or its value, never both.
        formulas = load(io.BytesIO(package)) if has_formulas else None
        found = []
        for sheet in values.worksheets:
            if sheet.sheet_state != "visible":
                found.append(Sheet(source, "workbook", list, title=sheet.title, hidden=True))
                continue
            if (sheet.max_row or 1) * (sheet.max_column or 1) > MAX_CELLS:
                raise _too_many_cells(source, sheet)
            twin = None if formulas is None else formulas[sheet.title]
            rows = partial(_rows, source, sheet, twin, uncalculated)
            hidden = partial(_hidden_rows, source, sheet)
            found.append(Sheet(source, "workbook", rows, title=sheet.title, hidden_rows=hidden))
    if all(sheet.hidden for sheet in found):
        raise source.error("the workbook has no visible sheet")
    return found


@contextmanager
def _guarded(source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise source.error(
            f"this zip archive is not an .xlsx workbook, or is damaged: {quoted(error)}"
        ) from None


def _unpacked(source: Source) -> tuple[bytes, bool, bool]:
    """A checked, uncompressed copy; whether it has formulas; whether they await calculation.

    openpyxl gets the copy because it would inflate a part that lies about its size.
    """
    copy, tags, has_formulas, uncalculated = io.BytesIO(), 0, False, False
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive, zipfile.ZipFile(copy, "w") as plain:
        parts = archive.infolist()
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_BYTES:
            raise source.error(
                f"too large; the limits are {MAX_BYTES >> 20} MiB, unpacked, "
                f"and {MAX_PARTS:,} parts"
            )
        if {"content.xml", "xl/workbook.bin", "Index/Document.iwa"} & set(archive.namelist()):
            raise source.error("this kind of workbook is not read; save it as .xlsx or CSV")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("unknown compression")
            with archive.open(part) as file:
                data = b"".join(iter(partial(file.read, 2**20), b""))
            plain.writestr(part.filename, data)
            if b"<!DOCTYPE" in data.replace(b"\0", b"") and not part.filename.endswith(".svg"):
                raise ValueError("XML entities are not allowed")
            tags += data.count(b"<")
            if tags > MAX_TAGS or _most_tags_held(data) > _MAX_TAGS_HELD:
                raise source.error("too large: the workbook has too many cells; save it as CSV")
            has_formulas = has_formulas or bool(_FORMULA.search(data))
            uncalculated = uncalculated or bool(_NEVER_CALCULATED.search(data))
    return copy.getvalue(), has_formulas, uncalculated


def _most_tags_held(data: bytes) -> int:
    most = start = 0
    for match in _STREAMED.finditer(data):
        most, start = max(most, data.count(b"<", start, match.start())), match.start()
    return max(most, data.count(b"<", start))


def _too_many_cells(source: Source, sheet: Any) -> InputError:
    return source.error(
        f"too large: sheet {quoted(sheet.title)} spans more than {MAX_CELLS:,} cells or "
        f"{MAX_SHEET_ROWS:,} rows; copy the filled cells to a new workbook"
    )


def _rows(source: Source, sheet: Any, twin: Any, uncalculated: bool) -> Iterator[NumberedCells]:
    for one in filter(None, (sheet, twin)):
        one.reset_dimensions()  # a size that is stated too small would drop rows silently
    pairs = zip(sheet.rows, repeat(()) if twin is None else twin.rows, strict=False)
    number = spanned = 0
    while True:
        with _guarded(source):  # not around the yield: it changes the warning filters
            for stored, written in pairs:
                number, spanned = number + 1, spanned + len(stored)
                if number > MAX_SHEET_ROWS or spanned > MAX_CELLS:
                    raise _too_many_cells(source, sheet)
                cells = ["" if one.value is None else _cell(one) for one in stored]
                for column, one in enumerate(written):
                    if one.data_type == "f" and _lacks_value(stored[column], uncalculated):
                        cells[column] = _NO_VALUE
                if cells.count("") < len(cells):
                    break
            else:
                return
        while cells[-1] == "":
            cells.pop()
        yield number, cells


def _hidden_rows(source: Source, sheet: Any) -> set[int]:
    """From the XML, since openpyxl drops the rows' attributes when it streams a sheet."""
    hidden, number = set(), 0
    with _guarded(source), sheet._get_source() as file:
        for row in _ROW.finditer(file.read()):
            stated = _ROW_NUMBER.search(row[1])
            number = int(stated[1]) if stated else number + 1
            if _HIDDEN.search(row[1]):
                hidden.add(number)
    return hidden


def _lacks_value(cell: Any, uncalculated: bool) -> bool:
    """Libraries that cannot calculate store nothing, or 0. A formula may also yield empty text."""
    if cell.value is None:
        return bool(cell.data_type != "str")
    return uncalculated and cell.value == 0


def _cell(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"is the error {quoted(value)}")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return str(value).strip()
