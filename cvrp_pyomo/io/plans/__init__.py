"""Solutions as .sol, JSON, CSV, a workbook and a map."""
