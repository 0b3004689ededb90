"""`simtest.init`: a stock file and a self-test for a user's data."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from simtest.errors import InputError
from simtest.files.wildcards import expanded
from simtest.importers.age_sources import age_stock_name, read_age_draft
from simtest.importers.choices import InitChoices
from simtest.importers.sources import read_draft, stock_name
from simtest.importers.writing import write_stock
from simtest.importers.written import InitResult as InitResult


def init(
    *data: str | PathLike[str],
    out: str | PathLike[str] = ".",
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    catch: str | Sequence[str] | None = None,
    index: str | Sequence[str] | None = None,
    stock: str | None = None,
) -> InitResult:
    """Write clean tables, a commented stock file and scenarios for your data.

    Parameters
    ----------
    *data : str or path
        A wide table; a table of catches and one of observations; JABBA's three files; or a Stock
        Synthesis 3.30 data file. Or a fitted assessment, which becomes the truth: Stock
        Synthesis's Report.sso, with or without its data file, or a folder of tables by year and
        age. A folder with Lowestoft files and no fit gives a stock for `catch_at_age`. A file's
        name may have the wildcards * and ?.
    out : str or path, default "."
        The folder for the new files. None is overwritten: a name that is taken gets a number.
    sheet : str, optional
        The sheet to read, if the table is in a workbook.
    decimal : {".", ","}, optional
        The table's decimal mark, if it does not show how to read a number such as 1,234.
    catch : str or list of str, optional
        The columns that add up to the catch, or a Stock Synthesis file's fleets. By default the
        catch is found by its heading.
    index : str or list of str, optional
        The indices, by their columns, their names in a long table, or their fleets. No other is
        used. By default they are found by their headings and CVs, and a guess is a warning.
    stock : str, optional
        The stock to read, if a column of the tables names several. It names the new files too, and
        does only that for a stock by age.

    Returns
    -------
    InitResult
        The paths of the files, what was assumed, and what you must settle before a fit.

    Raises
    ------
    InputError
        If the data are unclear or cannot be read, or the files cannot be written.

    Examples
    --------
    >>> import simtest
    >>> import pandas as pd
    >>> table = pd.DataFrame({"year": [2001, 2002], "catch": [50, 60], "cpue": [9.1, 7.4]})
    >>> table.to_csv("hake.csv", index=False)
    >>> result = simtest.init("hake.csv")
    >>> result.stock.name, result.scenario.name
    ('hake.toml', 'hake_self_test.toml')
    """
    if not data or not all(isinstance(path, str | PathLike) for path in data):
        raise InputError("init needs the paths of data files, each as an argument of its own.")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: should be "." or ",", not {decimal!r}.')
    if not isinstance(stock, str | None):
        raise InputError(f"stock: should be a name, not {stock!r}.")
    choices = InitChoices(sheet, decimal, _names("catch", catch), _names("index", index), stock)
    paths = list(dict.fromkeys(expanded(data)))
    if (by_age := read_age_draft(paths, choices)) is None:
        return write_stock(read_draft(paths, choices), Path(out), stock_name(paths, stock))
    from simtest.importers.ages.writing import write_age_stock  # it runs kernels

    origin = paths[0] if len(paths) < 3 else paths[0].parent
    return write_age_stock(by_age, Path(out), age_stock_name(paths, stock), origin)


def _names(option: str, given: str | Sequence[str] | None) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else [] if given is None else given
    if not isinstance(names, Iterable) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{option}: should be a name or a list of names, not {given!r}.")
    return tuple(names)
