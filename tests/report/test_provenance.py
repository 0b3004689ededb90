"""Settings, written as TOML."""

import tomllib

from simtest.report.provenance import as_toml, toml_value

AWKWARD = 'a.b "c" \\ \n\x1b\x7f 鰯'


def test_settings_read_back_without_what_is_not_set():
    given = {"indices": {AWKWARD: {"selectivity": [0, 0.5, AWKWARD]}}, "seed": 0, "on": False}
    unset = {"units": None, "curves": {}, "faults": [{"year": 1990, "factor": None}]}
    assert tomllib.loads(as_toml(given | unset)) == given | {"faults": [{"year": 1990}]}


def test_one_setting_takes_one_line():
    assert toml_value([0, 0.5, "a"]) == '[0, 0.5, "a"]'
    assert toml_value([{"year": 1990, "factor": None}]) == "[{year = 1990}]"
    assert toml_value(True) == "true"
