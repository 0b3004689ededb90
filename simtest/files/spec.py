"""The base of every section of an input file, and its errors in a user's words."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from simtest.errors import InputError

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Sigma = Annotated[float, Field(ge=0, le=5)]
FishingMortality = Annotated[float, Field(ge=0, le=10)]
Rate = Annotated[float, Field(ge=0, le=10)]
Shape = Annotated[float, Field(ge=0, le=20)]
YearlyChange = Annotated[float, Field(gt=-1, le=1)]
Steepness = Annotated[float, Field(gt=0.2, le=100)]  # above 1 on Ricker's curve only
YearRange = Annotated[list[int], Field(min_length=2, max_length=2)]
RecentYears = Annotated[int, Field(ge=1)] | YearRange
AgeingError = Annotated[float, Field(ge=0, le=1)] | list[NonNegative]
# A key, and what is wrong with its value.
Problems = Iterator[tuple[str, str]]


class Spec(BaseModel):
    """A section of a file: strict about types, closed to unknown keys, frozen."""

    model_config = ConfigDict(
        strict=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    def changed_keys(self) -> set[str]:
        """The keys whose values are not their defaults."""
        fields = type(self).model_fields
        return {key for key, field in fields.items() if getattr(self, key) != field.default}


AnySpec = TypeVar("AnySpec", bound=Spec)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the nearest name or lists the names."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f" Did you mean '{by_folded[nearest[0]]}'?"
    return f" The choices are: {', '.join(by_folded.values())}." if by_folded else ""


def key_error(source: Path | str, key: str, problem: str) -> InputError:
    """The error for a key whose value cannot be used."""
    return InputError(f"{source}: {key}: {problem}")


def within(section: str, problems: Problems) -> Problems:
    """A section's problems, with their keys counted from the top of the file."""
    for key, problem in problems:
        yield f"{section}.{key}" if key else section, problem


def validate(section: type[AnySpec], raw: Mapping[str, Any], source: Path | str) -> AnySpec:
    """Build `section` from a file's contents, or raise one InputError that lists every problem."""
    try:
        return section.model_validate(raw)
    except ValidationError as error:
        details = [(_file_keys(detail, raw), detail) for detail in error.errors()]
    schema = section.model_json_schema()
    problems: dict[str, list[str]] = {}
    for keys, detail in details:
        rivals = [(other, rival) for other, rival in details if other[: len(keys)] == keys]
        if _is_wrong_type(detail) and any(
            len(other) > len(keys) or not _is_wrong_type(rival) for other, rival in rivals
        ):
            continue  # another form of a key that takes several came closer
        where = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in keys).lstrip(".")
        problems.setdefault(where, []).append(_describe(detail, keys, schema, raw))
    raise InputError(
        "\n".join(
            f"{source}: {where + ': ' if where else ''}{' Or it '.join(dict.fromkeys(found))}"
            for where, found in problems.items()
        )
    )


def validate_options(section: type[AnySpec], **options: Any) -> AnySpec:
    """As `validate`, for a function's or a command's options. NumPy's numbers count as numbers."""
    return validate(section, {key: as_python(value) for key, value in options.items()}, "options")


def as_python(value: Any) -> Any:
    """A NumPy number as Python's own, which strict validation wants; anything else as it is."""
    return value.item() if hasattr(value, "item") else value


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables, under its dotted key."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_wrong_type(detail: ErrorDetails) -> bool:
    return detail["type"].endswith("_type") or (
        detail["type"] == "literal_error" and not isinstance(detail["input"], str)
    )


def _file_keys(detail: ErrorDetails, raw: Any) -> tuple[str | int, ...]:
    """The problem's place in the file, without the labels that pydantic gives to union members."""
    keys: list[str | int] = []
    labelled = None
    for part in detail["loc"]:
        if keys and raw is not labelled and isinstance(raw, Mapping) and part == raw.get("rule"):
            labelled = raw  # a rule may have a key of its own name
        elif (isinstance(raw, Mapping) and part in raw) or (
            isinstance(raw, list) and isinstance(part, int)
        ):
            keys.append(part)
            raw = raw[part]  # type: ignore[index]
    if detail["type"] == "missing":
        keys.append(detail["loc"][-1])
    return tuple(keys)


def _describe(
    detail: ErrorDetails, keys: tuple[str | int, ...], schema: dict[str, Any], raw: Any
) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return "unknown key." + did_you_mean(str(keys[-1]), _known_keys(schema, keys[:-1], raw))
    if kind == "missing":
        return "this key is required."
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error" and isinstance(given, str):
        return f"cannot be {given!r}." + did_you_mean(given, _quoted(context["expected"]))
    if kind == "union_tag_invalid":
        hint = did_you_mean(context["tag"], _quoted(context["expected_tags"]))
        return f"{context['discriminator'].rstrip('()')} cannot be {context['tag']!r}.{hint}"
    if kind == "union_tag_not_found" and isinstance(given, dict):
        return 'the key `model` is required, such as model = "smpar".'
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"should be a table of keys, not {given!r}."
    wanted = detail["msg"].removeprefix("Input ").replace("a valid ", "a ")
    return f"{wanted.replace('a integer', 'a whole number')}, not {given!r}."


def _quoted(text: str) -> list[str]:
    return [name for name in re.findall(r"'([^']*)'", text) if name]


def _known_keys(schema: dict[str, Any], keys: tuple[str | int, ...], raw: Any) -> list[str]:
    """The keys that the section at `keys` takes, given the model that it names."""

    def forms(node: Any) -> list[dict[str, Any]]:
        if not isinstance(node, dict):
            return []
        if "$ref" in node:
            return forms(schema["$defs"][node["$ref"].rsplit("/", 1)[1]])
        options = node.get("anyOf", []) + node.get("oneOf", [])
        return [node, *(form for option in options for form in forms(option))]

    def fits(node: dict[str, Any]) -> bool:
        for key in ("model", "rule"):
            choice = node.get("properties", {}).get(key)
            if choice is not None and isinstance(raw, Mapping):
                named = raw.get(key, choice.get("default", ""))
                return named in choice.get("enum", [choice.get("const")])
        return True

    nodes = forms(schema)
    for key in keys:
        raw = raw[key]
        children = [
            n.get("properties", {}).get(key, n.get("additionalProperties") or n.get("items"))
            for n in nodes
        ]
        nodes = [form for child in children for form in forms(child) if fits(form)]
    return [name for node in nodes for name in node.get("properties", {})]
