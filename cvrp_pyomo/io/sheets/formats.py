"""From a file or a data frame to its sheets."""

import os

from cvrp_pyomo.io.sheets import csv_file, frames, xlsx
from cvrp_pyomo.io.sheets.sheet import Sheet
from cvrp_pyomo.io.source import OLD_EXCEL, Source, load


def sheets(source: Source) -> list[Sheet]:
    if source.data.startswith(OLD_EXCEL):
        raise source.error(
            "this is an .xls or a password-protected workbook; save it as plain .xlsx or CSV"
        )
    return xlsx.sheets(source) if source.is_workbook else csv_file.sheets(source)


def matrix_sheets(matrix: object) -> list[Sheet] | None:
    if isinstance(matrix, str | os.PathLike):
        return sheets(load(matrix))
    return None if matrix is None else [frames.matrix(matrix)]
