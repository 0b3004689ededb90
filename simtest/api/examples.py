"""`simtest.examples`."""

from pathlib import Path

from simtest.api.json_schema import schema_files
from simtest.api.result import PathArgument
from simtest.errors import InputError
from simtest.stocks import bundled_stocks
from simtest.version import PACKAGE


def examples(folder: PathArgument) -> list[Path]:
    """Copy the shipped scenarios and stocks, and JSON Schemas for editors, into a folder.

    Parameters
    ----------
    folder : str or path
        Where to copy them. It is made if it does not exist.

    Returns
    -------
    list of pathlib.Path
        Every file, under `scenarios/`, `stocks/` and `schemas/`.

    Raises
    ------
    InputError
        If the folder cannot be written, or if a file is there already and differs. Such a file is
        never replaced, and nothing is written then.

    Examples
    --------
    >>> import simtest
    >>> files = simtest.examples("work")
    >>> "high_F_alt_R.toml" in [file.name for file in files]
    True
    """
    # A wheel holds the scenarios in the package, and a checkout beside it.
    scenarios = next(p for p in (PACKAGE / "scenarios", PACKAGE.parent / "scenarios") if p.is_dir())
    sources = {
        Path("scenarios", path.relative_to(scenarios)): path
        for path in sorted(scenarios.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    for stock in bundled_stocks().values():
        sources |= {Path("stocks", p.name): p for p in sorted(stock.parent.glob(f"{stock.stem}.*"))}
    files = {Path(folder, name): path.read_bytes() for name, path in sources.items()}
    files |= {Path(folder, "schemas", name): text.encode() for name, text in schema_files().items()}
    try:
        for path, text in files.items():
            if path.exists() and path.read_bytes() != text:
                raise InputError(
                    f"{path}: this file is there already and differs. Choose another folder."
                )
        for path, text in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written: {error.strerror}."
        ) from None
    return list(files)
