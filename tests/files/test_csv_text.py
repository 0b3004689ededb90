"""Our CSV is pandas' own, but for text that a spreadsheet would run."""

import numpy as np
import pandas as pd
import pytest

from simtest.files.csv_text import csv_text

TABLE = pd.DataFrame(
    {
        "float": [0.1 + 0.2, np.nan, 1e16, -np.inf, 5e-324, -0.0],
        "whole": [1, -2, 3, 10**15, 0, 7],
        "some whole": pd.array([1, None, 3, 4, 5, 6], dtype="Int64"),
        "flag": [True, False] * 3,
        "text": ["a,b", 'say "no"', None, "two\nlines", "", "é"],
        "mixed": ["nominal", 1 / 3, None, 2, True, np.nan],
        "boxed": pd.Series([1 / 3, 2.0, np.nan, 1e-7, 3.0, 4.0], dtype=object),
        "kind": pd.Categorical(["x", None, "y", "x", "x", "y"]),
    }
)


@pytest.mark.parametrize("digits", [None, 4])
@pytest.mark.parametrize("table", [TABLE, TABLE[:0], TABLE[["float"]]], ids=["all", "none", "one"])
def test_every_kind_of_column_is_written_as_pandas_writes_it(table, digits):
    number_format = None if digits is None else f"%.{digits}g"
    expected = table.infer_objects().to_csv(
        index=False, lineterminator="\n", float_format=number_format
    )
    assert csv_text(table, digits) == expected
