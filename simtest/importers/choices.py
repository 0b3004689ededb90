"""What a user says outright to `simtest init`, so that it need not be guessed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from simtest.errors import InputError
from simtest.files.spec import did_you_mean
from simtest.files.tables.cells import DecimalMark, folded


@dataclass(frozen=True)
class InitChoices:
    """The options of `init`. One that is empty leaves the matter to the files."""

    sheet: str | None = None
    decimal: DecimalMark | None = None
    catch: tuple[str, ...] = ()
    index: tuple[str, ...] = ()
    stock: str | None = None


def is_among(name: str, chosen: Iterable[str]) -> bool:
    """Whether an option gives this name, in any case and spacing."""
    return folded(name) in map(folded, chosen)


def check_found(option: str, chosen: Sequence[str], known: Sequence[str], source: str) -> None:
    """Refuse a name that an option gives and the files do not have."""
    for name in chosen:
        if not is_among(name, known):
            hint = did_you_mean(name, known[:50])
            raise InputError(f"--{option}: there is no '{name}' in {source}.{hint}")
