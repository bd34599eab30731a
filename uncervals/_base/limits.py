"""Limits on what is read and made. The manual states them; past one, uncervals refuses."""

FILE_BYTES = 1024**3
UNPACKED_BYTES = 4 * 1024**3
# A workbook is read cell by cell, so its limits are lower.
WORKBOOK_BYTES = 1024**3
SHEET_CELLS = 20_000_000
COLUMNS = 5_000
LEVELS = 1_000
# The most cells in a design matrix: rows times columns, with categories as indicator columns.
DESIGN_CELLS = 500_000_000
# The most cells in a result: subjects × values of alpha × values of b, or subjects × times.
RESULT_CELLS = 50_000_000
# Frequency weights are expanded into repeated rows, up to this many rows in all.
COUNTED_ROWS = 20_000_000
CAUSES = 30
