"""MkDocs hooks: the README is the site's first page, and `simtest.__all__` its API reference."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import simtest

ROOT = Path(__file__).resolve().parent.parent
# Files beside the README to which it may link. A browser shows them only as text files.
BESIDE = {"LICENSE": "LICENSE.txt", "CITATION.cff": "CITATION.cff"}
API = """\
# API reference

These are all the public names. [From Python](python.md) shows how they fit together.
`simtest.__version__` is the version.
"""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    names = [name for name in simtest.__all__ if name != "__version__"]
    names.sort(key=lambda name: (name.endswith("Error"), name[0].isupper(), name))
    made = {
        "index.md": _readme(),
        "api.md": API + "".join(f"\n::: simtest.{name}\n" for name in names),
        **{place: (ROOT / name).read_text(encoding="utf-8") for name, place in BESIDE.items()},
    }
    for place, text in made.items():
        files.append(File.generated(config, place, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"\]\(((?:\.\./)*)\.\./README\.md", r"](\1index.md", markdown)


def _readme() -> str:
    text = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    for name, place in BESIDE.items():
        text = text.replace(f"]({name})", f"]({place})")
    return text
