"""Doubts: reasons not to trust a result, each with a code that a file can `accept`."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

DoubtCode = Literal[
    "implausible_stock",
    "not_identified",
    "no_stock_recruit_curve",
    "curve_not_identified",
    "noise_understated",
    "unlike_quantities",
    "many_failed_fits",
]
# Failed fits are seldom a random sample, so beyond this share the others' measures are suspect.
MANY_FAILED = 0.01


class Doubt(TypedDict):
    """The message says what is doubtful, and what to do about it."""

    code: DoubtCode
    message: str


# What should be known before numbers are trusted: a doubt, or the sentence of a lesser warning.
Caution = Doubt | str


def doubt(code: DoubtCode, message: str) -> Doubt:
    return {"code": code, "message": message}


def message_of(caution: Caution) -> str:
    return caution if isinstance(caution, str) else caution["message"]


def prefixed(prefix: str, caution: Caution) -> Caution:
    """The caution, with a few words in front that say what it is about."""
    text = prefix + message_of(caution)
    return text if isinstance(caution, str) else doubt(caution["code"], text)


def recorded(cautions: Iterable[Caution], accept: Iterable[DoubtCode]) -> dict[str, Any]:
    """A record's keys: each caution once, and the doubts first among the warnings."""
    distinct = {message_of(caution): caution for caution in cautions}
    doubts = [caution for caution in distinct.values() if not isinstance(caution, str)]
    messages = dict.fromkeys([*map(message_of, doubts), *distinct])
    return {"doubts": doubts, "accept": list(accept), "warnings": list(messages)}


def codes_of(record: Mapping[str, Any]) -> list[str]:
    """The codes of a record's doubts, each once."""
    return list(dict.fromkeys(found["code"] for found in record.get("doubts", [])))


def coded_warnings(record: Mapping[str, Any]) -> list[str]:
    """A record's warnings as they are shown: a doubt has its code in front."""
    codes = {found["message"]: found["code"] for found in record.get("doubts", [])}
    return [f"[{codes[w]}] {w}" if w in codes else w for w in record.get("warnings", [])]


def strict_complaint(record: Mapping[str, Any]) -> str | None:
    """Why `--strict` fails on this record, if it does."""
    codes = [code for code in codes_of(record) if code not in record.get("accept", [])]
    if not codes:
        return None
    quoted = ", ".join(f'"{code}"' for code in [*record.get("accept", []), *codes])
    return (
        f"--strict, and in doubt: {', '.join(codes)}. Do as the warnings say, or put "
        f"accept = [{quoted}] at the top of the file."
    )
