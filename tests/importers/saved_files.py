"""Files as users give them to `simtest init`, and what it makes of them."""

import numpy as np
from openpyxl import Workbook

import simtest
from simtest.stock_files.load import load_stock
from tests.support import ROOT

FAULTS = ROOT / "tests" / "data" / "faults" / "files"


def init_rows(folder, options=None, **files):
    """Run init on CSV files whose rows are parted by bars."""
    for name, rows in files.items():
        (folder / f"{name}.csv").write_text(rows.replace("|", "\n") + "\n", encoding="utf-8")
    return simtest.init(*(folder / f"{name}.csv" for name in files), out=folder, **options or {})


def index_names(result):
    return list(load_stock(result.stock).assumptions.indices)


def catch_of(result):
    return load_stock(result.stock).data.catch[0].tolist()


def dated_values(data):
    """Each observation's index, year, time (None if it has none) and value."""
    times = [None if np.isnan(time) else time for time in data.design.time.tolist()]
    values = np.exp(data.log_values[0]).round(9).tolist()
    design = data.design
    return sorted(zip(design.index.tolist(), design.year.tolist(), times, values, strict=True))


def book_of(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book
