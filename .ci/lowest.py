"""Print pip constraints that hold each direct dependency to the lowest version allowed."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["dev"]]:
    if found := re.match(r"([\w.-]+).*?[>~]=([\d.]+)", requirement):
        print(f"{found[1]}=={found[2]}")
    elif requirement not in extras["dev"]:
        raise SystemExit(f"pyproject.toml: {requirement} has no lowest version.")
