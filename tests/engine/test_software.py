import pytest

import simtest
from simtest.engine.software import code_digest, refuse_other_software


def package(folder, files):
    for name, contents in {"__init__.py": b"", **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(contents)
    return code_digest(folder)


def test_the_code_s_digest_ignores_line_ends_and_examples_but_no_edit(tmp_path):
    checkout = package(tmp_path / "a", {"fit.py": b"x = 1\n"})
    wheel = {"fit.py": b"x = 1\r\n", "scenarios/own.py": b"y", "fit - Copy.py": b"x = 0"}
    assert package(tmp_path / "b", wheel) == checkout
    assert package(tmp_path / "c", {"fit.py": b"x = 2\n"}) != checkout
    assert package(tmp_path / "d", {"fits.py": b"x = 1\n"}) != checkout


def test_only_what_differs_is_named():
    ours = {"numpy": "2.0", "scipy": "1.13"}
    refuse_other_software("w", ours, ours)
    with pytest.raises(simtest.InputError, match=r"results: scipy 1.14 there, 1.13 here\. Install"):
        refuse_other_software("w", ours | {"scipy": "1.14"}, ours)
