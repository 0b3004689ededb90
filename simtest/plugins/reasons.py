"""What users' code says when it fails."""

from simtest.errors import SimtestError
from simtest.files.scratch import require_room

# As Linux, macOS and Windows put it.
_FULL_DISK = (
    "no space left on device",
    "disk quota exceeded",
    "disc quota exceeded",
    "not enough space on the disk",
)


def readable(said: object) -> str:
    """Text that any file can hold: a byte that is no letter, or a control code, becomes U+FFFD."""
    text = said.decode(errors="replace") if isinstance(said, bytes) else str(said)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def refuse_full_disk(said: str) -> None:
    """Raise a SimtestError if the code lacked room to write, which says nothing of its fits."""
    require_room()
    for words in _FULL_DISK:
        if words in said.lower():
            raise SimtestError(
                f'Your own code had no room to write ("{words}"). Free some space in the '
                "temporary folder, or wherever else it writes, and repeat the command."
            )
