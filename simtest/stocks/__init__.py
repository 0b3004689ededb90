"""The bundled stocks: a stock file and its table each."""

from pathlib import Path


def bundled_stocks() -> dict[str, Path]:
    """The stock file of each bundled stock, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
