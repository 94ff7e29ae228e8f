"""Reading, changing and recalculating workpapers as an auditor would."""

import re
import shutil
import subprocess
from decimal import Decimal
from io import BytesIO
from zipfile import ZipFile

import openpyxl

from tests.conftest import lacking

SUMMARY_COLUMNS = (
    "fee",
    "date",
    "period_start",
    "rebuilt",
    "ledger",
    "difference",
    "charged",
    "excess",
    "status",
    "reason",
)


def recalculated(files, folder):
    """The workbooks as LibreOffice works them out, with no cached value to go by. A sheet is read when it is needed."""
    soffice = shutil.which("soffice") or lacking("LibreOffice")
    bare, done = folder / "bare", folder / "done"
    bare.mkdir()
    for file in files:
        with ZipFile(file) as whole, ZipFile(bare / file.name, "w") as stripped:
            for name in whole.namelist():
                stripped.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", whole.read(name)))
        assert all(row["rebuilt"] is None for row in summary(lazily(bare / file.name)))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", done, *sorted(bare.iterdir())]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return {file.stem: lazily(done / file.name) for file in files}


def lazily(file):
    return openpyxl.load_workbook(BytesIO(file.read_bytes()), data_only=True, read_only=True)


def values_of(file):
    return openpyxl.load_workbook(file, data_only=True)


def summary(workbook):
    """The rows of fees on the first sheet, with money as decimals."""
    rows = [row for row in workbook.worksheets[0].iter_rows(values_only=True) if hasattr(row[1], "date")]
    exact = [[Decimal(str(cell)) if isinstance(cell, int | float) else cell for cell in row] for row in rows]
    with_waivers = (*SUMMARY_COLUMNS[:6], "waived", *SUMMARY_COLUMNS[6:])
    return [dict(zip(SUMMARY_COLUMNS if len(row) == 10 else with_waivers, row, strict=True)) for row in exact]


def fact(workbook, name):
    return next(row[1] for row in workbook.worksheets[0].iter_rows(values_only=True) if row[0] == name)


def input_cell(workbook, event_id, column, term=None):
    """An event's cell under a heading of an English workpaper."""
    (cell,) = [
        row[[heading.value for heading in sheet[1]].index(column)]
        for sheet in workbook.worksheets[3:]
        for row in sheet.iter_rows(min_row=2)
        if {event_id, term or event_id} <= {cell.value for cell in row}
    ]
    return cell
