"""The process in which a user's function runs. Pickles come in on stdin and go out on stdout.

An answer is a message, if the call failed, or else a tuple that holds what was returned.
"""

import importlib
import io
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from simtest.plugins.code import PICKLED, UserCode
from simtest.plugins.processes import working_folder


def _load(code: UserCode, scratch: str) -> Callable[..., Any]:
    is_pickled = code.entry == PICKLED
    folder = working_folder(UserCode(code.folder, {}) if is_pickled else code, Path(scratch))
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    if is_pickled:
        return pickle.loads(code.files[PICKLED])  # type: ignore[no-any-return]
    place, _, name = code.entry.rpartition(":")
    if place in code.files:
        # From the bytes that were hashed, under a name that hides no library.
        module = sys.modules["user_estimator"] = type(sys)("user_estimator")
        module.__file__ = str(folder / place)
        exec(compile(code.files[place], module.__file__, "exec"), module.__dict__)
    else:
        module = importlib.import_module(place)
    return getattr(module, name)  # type: ignore[no-any-return]


def _read_requests(stream: BinaryIO, requests: "queue.SimpleQueue[Any]") -> None:
    with suppress(Exception):
        while True:
            requests.put(pickle.load(stream))
    os._exit(0)  # the study has gone, even if the function is still running


def _plain(returned: object) -> object:
    """A table, if what was returned can be one; the user's own classes stay in this process."""
    if isinstance(returned, pd.DataFrame | pd.Series | np.ndarray | dict | list):
        try:
            return pd.DataFrame(returned)
        except UnicodeError:  # pandas' own type for text cannot hold an undecoded byte
            return pd.DataFrame(returned, dtype=object)
    raise TypeError(f"the function must return a table, not {type(returned).__name__}")


def _serve() -> None:
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the user prints must not mix with the answers
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a letter that cannot be printed fails no fit
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=(incoming, requests), daemon=True).start()
    function = None
    while True:
        request = requests.get()
        try:
            if function is None:
                function, answer = _load(*request), pickle.dumps((None,))
            else:
                answer = pickle.dumps((_plain(function(*request)),))
        except BaseException as error:
            answer = pickle.dumps(f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        outgoing.write(answer)
        outgoing.flush()


if __name__ == "__main__":
    _serve()
