"""From a file to a sheet of cells, whatever its format."""

from pathlib import Path

import numpy as np

from procure.files.delimited import check_line_count, fill_from_text
from procure.files.options import ReadOptions
from procure.files.sheet import MOST_MEGABYTES, Sheet
from procure.files.text import decode, read_bytes
from procure.files.workbook import fill_from_workbook, is_workbook


def read_sheet(path: Path, options: ReadOptions, usual_sheet: str | None = None) -> Sheet:
    """Among several sheets with numbers, one called `usual_sheet` needs no option to choose it."""
    sheet = Sheet(path, options)
    data = read_bytes(path, MOST_MEGABYTES)
    if is_workbook(data):
        fill_from_workbook(sheet, data, usual_sheet)
    else:
        check_line_count(sheet, data)
        text, sheet.guessed_encoding = decode(data, path, options.encoding)
        del data  # Up to 100 MB that the cells can use.
        fill_from_text(sheet, text)
    if options.hidden_rows == "drop" and sheet.hidden_rows:
        visible = ~np.isin(sheet.rows, list(sheet.hidden_rows))
        sheet.cells, sheet.rows = sheet.cells[visible], sheet.rows[visible]
    if not len(sheet.rows):
        raise sheet.error("the file is empty. It needs a header and rows of data")
    return sheet
