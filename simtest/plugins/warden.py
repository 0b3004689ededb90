"""A process that ends users' programs if simtest dies before it can, as in a closed terminal.

It reads "+ID" for each program that starts and "-ID" for each that ends. Its input closes when
simtest does, in whatever way. It runs as a script, on the standard library alone.
"""

import os
import signal
import sys
from contextlib import suppress


def kill_tree(pid: int) -> None:
    """End the leader of a group of processes, and all that it started."""
    with suppress(OSError):
        if sys.platform == "win32":
            import subprocess

            ending = ["taskkill", "/F", "/T", "/PID", str(pid)]
            subprocess.run(ending, capture_output=True, check=False)
        else:
            os.killpg(pid, signal.SIGKILL)


def _watch() -> None:
    running = set()
    for line in sys.stdin:
        if line.startswith("+"):
            running.add(int(line[1:]))
        else:
            running.discard(int(line[1:]))
    for pid in running:
        kill_tree(pid)


if __name__ == "__main__":
    _watch()
