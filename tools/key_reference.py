"""Write docs/keys/ from the JSON Schemas of the input files: `python -m tools.key_reference`."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simtest.api.json_schema import schema_files

Schema = dict[str, Any]

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "keys"
GUIDES = {"stock": "stock-files", "scenario": "scenario-files", "survey": "egg-production"}
OPENING = """\
<!-- Written by `make keys` from the docstrings under the keys' fields. Edit those, not this. -->

# Keys of a {kind} file

[The guide](../{guide}.md) shows how these keys work together. `NAME` is a name of your choice.
A key with an empty default may be left out. A table is written `{{ name = value }}`, and a list
`[1, 2]`. The guides give any further limits on a value."""
WORDS = {
    "number": ("number", "numbers"),
    "integer": ("whole number", "whole numbers"),
    "string": ("text", "texts"),
    "boolean": ("`true` or `false`", "`true` or `false`"),
}
SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    schemas = {name.split(".")[0]: json.loads(text) for name, text in schema_files().items()}
    return {FOLDER / f"{kind}.md": page(kind, schema) for kind, schema in schemas.items()}


def page(kind: str, schema: Schema) -> str:
    blocks = [OPENING.format(kind=kind, guide=GUIDES[kind]), *Reference(schema).blocks()]
    return "\n\n".join(blocks) + "\n"


class Reference:
    """The keys of one kind of file, section by section."""

    def __init__(self, schema: Schema) -> None:
        self.top = schema
        self.classes: dict[str, Schema] = schema["$defs"]
        # Tables that may stand in place of a number, such as priors, are described once, last.
        self.values = sorted(set(_beside_plain_values(schema)))
        self.headings = {name: _in_words(name).capitalize() for name in self.values}
        self.sections: dict[tuple[str, ...], list[str]] = {}
        self._find_sections(schema, "")

    def blocks(self) -> Iterator[str]:
        yield "## Top level"
        yield _table(self._rows(self.top))
        for names, (place, *others) in self.sections.items():
            yield f"## `[{place}]`"
            if others:
                yield "The same keys serve " + _listed([f"`[{p}]`" for p in others], "and") + "."
            if len(names) == 1:
                yield _table(self._rows(self.classes[names[0]]))
            else:
                yield from self._models(place, names)
        if self.values:
            yield "## Tables that stand for a value"
            yield "Write each on one line, as `{ key = value, key = value }`."
        for name in self.values:
            yield f"### {self.headings[name]}"
            yield _sentence(self.classes[name]["description"])
            yield _table(self._rows(self.classes[name]))

    def _find_sections(self, section: Schema, prefix: str) -> None:
        for key, field in section["properties"].items():
            place = prefix + key
            if isinstance(field.get("additionalProperties"), dict):
                field, place = field["additionalProperties"], f"{place}.NAME"
            names = tuple(n for n in map(_class, _choices(field)) if n and n not in self.values)
            if not names:
                continue
            places = self.sections.setdefault(names, [])
            if place not in places:
                places.append(place)
            for name in names:
                self.headings.setdefault(name, f"`[{place}]`")
                self._find_sections(self.classes[name], f"{place}.")

    def _models(self, place: str, names: tuple[str, ...]) -> Iterator[str]:
        """A section whose keys depend on its `model` or `rule`. What most share comes first."""
        models = [self.classes[name] for name in names]
        tag = "rule" if any("rule" in model["properties"] for model in models) else "model"
        tables = [{k: row for k, row in self._rows(m).items() if k != tag} for m in models]
        counts = Counter(item for table in tables for item in table.items())
        shared = {key: row for (key, row), count in counts.items() if 2 * count > len(models)}
        yield f"Its `{tag}` decides which keys it takes. These are the shared keys:"
        yield _table(shared)
        subject = place.removesuffix(".NAME").replace("_", " ").capitalize()
        for model, table in zip(models, tables, strict=True):
            if field := model["properties"].get(tag):
                yield f"### {subject}: {self._takes(field)}"
            else:
                yield f"### {subject} with no `{tag}`"
            yield f"{_sentence((field or model)['description'])}\n{_lead_in(shared, table)}"
            yield _table({key: row for key, row in table.items() if shared.get(key) != row})

    def _rows(self, section: Schema) -> dict[str, str]:
        rows = {}
        for key, field in section["properties"].items():
            default = "required" if key in section.get("required", []) else _default(field)
            cells = [f"`{key}`", self._takes(field), default, _sentence(field["description"])]
            rows[key] = f"| {' | '.join(cells)} |"
        return rows

    def _takes(self, field: Schema, many: bool = False) -> str:
        choices, forms = _choices(field), []
        for choice in choices:
            is_list_of_first = choice.get("items") == choices[0] and "maxItems" not in choice
            forms += ["a list of them"] if is_list_of_first else self._forms(choice, many)
        return _listed(list(dict.fromkeys(forms)), "or")

    def _forms(self, field: Schema, many: bool) -> list[str]:
        if name := _class(field):
            heading = self.headings[name]
            anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            return [f"[{heading.lower() if name in self.values else 'section'}](#{anchor})"]
        if "const" in field:
            return [_literal(field["const"])]
        if "enum" in field:
            return [_literal(value) for value in field["enum"]]
        if field["type"] == "array":
            size = field.get("minItems")
            count = f"{size} " if size and size == field.get("maxItems") else ""
            return [f"list of {count}{self._entries(field['items'])}"]
        if field["type"] == "object":
            entry = field.get("additionalProperties", True)
            if entry is True:
                return ["table"]
            if all(map(_class, _choices(entry))):
                return [f"a {self._takes(entry)} for each name"]
            return [f"table of {self._entries(entry)}"]
        return [WORDS[field["type"]][many] + _bounds(field)]

    def _entries(self, field: Schema) -> str:
        forms = self._takes(field, many=True)
        return f"({forms})" if " or " in forms else forms


def _choices(field: Schema) -> list[Schema]:
    parts = field.get("anyOf") or field.get("allOf")  # an older pydantic wraps a section in allOf
    if not parts:
        return [field]
    return [c for part in parts for c in _choices(part) if c.get("type") != "null"]


def _class(field: Schema) -> str:
    return str(field.get("$ref", "")).rpartition("/")[2]


def _beside_plain_values(node: object) -> Iterator[str]:
    """The classes that some key takes as an alternative to a number, a text or a list."""
    if isinstance(node, dict):
        names = [_class(choice) for choice in _choices(node)]
        if not all(names):
            yield from filter(None, names)
        node = list(node.values())
    if isinstance(node, list):
        for part in node:
            yield from _beside_plain_values(part)


def _lead_in(shared: dict[str, str], own: dict[str, str]) -> str:
    lacking = [f"`{key}`" for key in shared if key not in own]
    if not lacking:
        return "It takes the shared keys, and:"
    if len(lacking) == len(shared):
        return "It takes none of the shared keys, only:"
    return f"It takes the shared keys except {_listed(lacking, 'and')}, and:"


def _bounds(field: Schema) -> str:
    limits = {sign: _number(field[word]) for word, sign in SIGNS.items() if word in field}
    if set(limits) == {"≥", "≤"}:
        return f" from {limits['≥']} to {limits['≤']}"
    return " and".join(f" {sign} {limit}" for sign, limit in limits.items())


def _number(value: float) -> str:
    return f"{value:,f}".rstrip("0").rstrip(".")


def _default(field: Schema) -> str:
    value = field.get("default")
    return "" if value in (None, "", []) or isinstance(value, dict) else _literal(value)


def _literal(value: object) -> str:
    return f"`{json.dumps(value)}`"


def _sentence(text: str) -> str:
    """On one line, and with nothing that Markdown would take for emphasis or for a cell's end."""
    return " ".join(text.split()).replace(" * ", " \N{MULTIPLICATION SIGN} ").replace("|", r"\|")


def _in_words(name: str) -> str:
    return re.sub(r"(?<=.)([A-Z])", r" \1", name)


def _listed(words: list[str], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]


def _table(rows: dict[str, str]) -> str:
    return "\n".join(["| Key | Takes | Default | Meaning |", "|---|---|---|---|", *rows.values()])


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
