"""The waits that users meet, beside the first release's: `python -m bench.waits`."""

import io
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.commands import run_command
from bench.timing import ROOT, median_seconds, show

_FIRST_RELEASE = "cfd36bc"
_MAIN_JOB = ("run", "scenarios/high_F_alt_R.toml")
_EIGHT = [
    f"scenarios/{fishing}_F_{recruitment}_R.toml"
    for fishing in ("low", "high")
    for recruitment in ("low", "best", "high", "alt")
]
Wait = Callable[[Path], float]


def waits() -> None:
    """Whole commands on one core, each in a new process."""
    print(f"\nWaits, on one core; the first release is commit {_FIRST_RELEASE}")
    asking = partial(subprocess.check_output, [sys.executable, "-m", "simtest", "--help"])
    show("--help", median_seconds(asking)[0], "s", at_most=0.3)
    with tempfile.TemporaryDirectory() as folder:
        sources = [ROOT, *_first_release(Path(folder))]
        compare = partial(_compare, sources)
        compare("the main job's first run, which compiles", _first_run, at_most=1, warm=False)
        compare("the main job", _command(*_MAIN_JOB))
        compare("the main job with no report", _command(*_MAIN_JOB, "--no-report"))
        compare("the eight scenarios with their reports", _command("run", *_EIGHT), at_most=0.5)
        tuning = _command("tune", "scenarios/closed_loop.toml")
        compare("tune closed_loop.toml", tuning, at_most=0.5)
    maccall, anchovy = _in_turn(
        [
            partial(_command("fit", stock, "--diagnostics"), ROOT)
            for stock in ("maccall_1980", "anchovy_1994")
        ]
    )
    show("fit maccall_1980 --diagnostics", maccall, "s")
    show(f"  over the anchovy's {anchovy:.1f} s", maccall / anchovy, "x", at_most=2)


def _first_release(folder: Path) -> list[Path]:
    """Its source, unpacked into the folder; nothing outside a full clone."""
    try:
        archive = subprocess.check_output(
            ["git", "archive", "--format=zip", _FIRST_RELEASE], cwd=ROOT, stderr=subprocess.DEVNULL
        )
    except (OSError, subprocess.CalledProcessError):
        print("  Git cannot give that commit, so it is left out.")
        return []
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return [folder]


def _command(*arguments: str) -> Wait:
    return lambda source: run_command(*arguments, "--jobs", "1", source=source).seconds


def _first_run(source: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return run_command(*_MAIN_JOB, "--jobs", "1", source=source, cache=cache).seconds


def _in_turn(timers: list[Callable[[], float]], *, warm: bool = True) -> list[float]:
    """The median of three rounds; `warm` adds one before them, which compiles."""
    if warm:
        for timer in timers:
            timer()
    rounds = [[timer() for timer in timers] for _ in range(3)]
    return [statistics.median(own) for own in zip(*rounds, strict=True)]


def _compare(
    sources: list[Path], what: str, wait: Wait, *, at_most: float | None = None, warm: bool = True
) -> None:
    now, *released = _in_turn([partial(wait, source) for source in sources], warm=warm)
    show(what, now, "s")
    for then in released:
        show(f"  over the first release's {then:.1f} s", now / then, "x", at_most=at_most)


if __name__ == "__main__":
    waits()
