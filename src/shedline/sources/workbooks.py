"""A spreadsheet's cells as text, so that it is read as its CSV export would be."""

import re
import zipfile
from pathlib import Path

import polars as pl

from shedline.domain.errors import InputError
from shedline.files import limits

_EXTENT = re.compile(rb'<dimension ref="[A-Z0-9]+:([A-Z]+)(\d+)"')


def sheets_of(path: Path, name: str) -> dict[str, pl.DataFrame]:
    """Each visible sheet that holds anything, by title, from its first row."""
    import fastexcel

    _check_extent(path, name)
    try:
        workbook = fastexcel.read_excel(path.read_bytes())
        sheets = [
            workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            for title in workbook.sheet_names
        ]
        cells = {s.name: pl.DataFrame(s) for s in sheets if s.width and s.visible == "visible"}
    except fastexcel.FastExcelError as error:
        problem = f"the workbook cannot be read ({str(error).splitlines()[0]})"
        raise InputError(problem, name, "Save it again, without a password") from None
    if not cells:
        raise InputError("the workbook is empty", name, "Export it again")
    return cells


def _check_extent(path: Path, name: str) -> None:
    """Refuse a sheet whose one far-off cell would take gigabytes to lay out."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as sheet:
                extent = _EXTENT.search(sheet.read(4096))
            if not extent:
                continue
            columns = sum((c - 64) * 26**place for place, c in enumerate(extent[1][::-1]))
            if columns * int(extent[2]) > limits.SHEET_CELLS:
                corner = (extent[1] + extent[2]).decode()
                problem = f"a sheet reaches cell {corner}, over {limits.SHEET_CELLS:,} cells"
                raise InputError(problem, name, "Delete the stray cells, or save it as CSV")
