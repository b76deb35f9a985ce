"""Tells spreadsheets from TSPLIB files by their content: a pipe has no file name."""

from __future__ import annotations

import re
from contextlib import suppress

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.sheets import csv_file, stop_columns, xlsx
from cvrp_pyomo.io.sheets.choices import Choices
from cvrp_pyomo.io.sheets.table import Table
from cvrp_pyomo.io.source import Source

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TSPLIB_SECTION = re.compile(r"(?i:(?:NODE_COORD|EDGE_WEIGHT|DEMAND)_SECTION)\b")
_TEXT_TABLE = re.compile(r"\.[ct]sv(\.gz)?$", re.IGNORECASE)


def tables(source: Source) -> list[Table]:
    """The ways to see a spreadsheet as a table: one for each sheet or separator."""
    if source.data.startswith(_OLD_EXCEL):
        raise source.error(
            "this is an .xls or a password-protected workbook; save it as plain .xlsx or CSV"
        )
    found = xlsx.tables(source) if source.data.startswith(_ZIP) else csv_file.tables(source)
    if all(table.hidden for table in found):
        raise source.error("the workbook has no visible sheet")
    return found


def is_spreadsheet(source: Source, choices: Choices) -> bool:
    if source.data.startswith((_ZIP, _OLD_EXCEL)):
        return True
    if _TSPLIB_SECTION.search(source.text()):
        return False
    if _TEXT_TABLE.search(source.label):
        return True
    for table in csv_file.tables(source):
        with suppress(InputError):
            if stop_columns.find_header(table, choices):
                return True
    return False
