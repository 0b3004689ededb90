"""Users' programs end with the run that started them, however it ends."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import simtest
from tests.support import cli, is_running, wait_until

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]
# Each call starts a program of its own, as a wrapper of an assessment does, and notes its id.
WRAPPER = """
import subprocess, sys

def f(*_):
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"])
    open(f"{child.pid}.pid", "w").close()
    child.wait()

if __name__ == "__main__":
    f()
"""
SECTIONS = {
    "command": 'model = "command"\ncommand = ["{python}", "own.py"]',
    "python": 'model = "python"\nfunction = "own.py:f"',
}


def write_study(folder, kind):
    (folder / "own.py").write_text(WRAPPER)
    (folder / "s.toml").write_text(
        f'stock = "anchovy_1994"\nreplicates = 256\n[estimators.own]\n{SECTIONS[kind]}\n'
    )
    return folder / "s.toml"


def started(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


@pytest.mark.parametrize("kind", SECTIONS)
def test_ctrl_c_in_python_stops_the_programs_and_starts_no_more(tmp_path, kind):
    def press_ctrl_c():
        wait_until(lambda: len(started(tmp_path)) == 2)
        os.kill(os.getpid(), signal.SIGINT)

    threads = set(threading.enumerate())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=press_ctrl_c).start()
        with pytest.raises(KeyboardInterrupt):
            simtest.run(write_study(tmp_path, kind), jobs=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    wait_until(lambda: set(threading.enumerate()) <= threads or len(started(tmp_path)) > 2)
    assert len(started(tmp_path)) == 2
    wait_until(lambda: not any(map(is_running, started(tmp_path))))


@pytest.mark.parametrize(("kind", "name"), [("command", "SIGHUP"), ("python", "SIGKILL")])
def test_a_closed_terminal_or_a_kill_leaves_no_program_running(tmp_path, kind, name):
    script = "import simtest, sys; simtest.run(sys.argv[1], jobs=2)"
    with subprocess.Popen(
        [sys.executable, "-c", script, write_study(tmp_path, kind)],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        start_new_session=True,
    ) as process:
        wait_until(lambda: len(started(tmp_path)) == 2 or process.poll() is not None)
        os.killpg(process.pid, getattr(signal, name))
    assert len(started(tmp_path)) == 2
    wait_until(lambda: not any(map(is_running, started(tmp_path))))


def test_the_command_tidies_up_when_its_terminal_closes(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "simtest", "run", write_study(tmp_path, "command"), "--jobs", "1"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: started(tmp_path) or process.poll() is not None)
        assert list(tmp_path.glob("simtest-*"))
        process.send_signal(signal.SIGHUP)
    assert not list(tmp_path.glob("simtest-*"))


def test_under_nohup_the_command_outlives_its_terminal():
    handler = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        cli("--version")
        assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, handler)


def test_a_run_that_fails_leaves_the_programs_of_another_alone(tmp_path):
    (tmp_path / "own.py").write_text(
        "import os, sys, time\nopen('1.pid', 'w').close()\n"
        "for _ in range(6000):\n    if not os.path.exists('go'): time.sleep(0.01)\n"
        "open(sys.argv[1] + '/estimates.csv', 'w').write('quantity,year,estimate\\nbiomass,1991,7')"
    )
    (tmp_path / "s.toml").write_text(
        f'stock = "anchovy_1994"\nreplicates = 1\n[estimators.own]\n{SECTIONS["command"]}\n'
    )
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(simtest.run, tmp_path / "s.toml")
        wait_until(lambda: started(tmp_path) or other.done())
        with pytest.raises(ZeroDivisionError):
            simtest.run({"stock": "anchovy_1994"}, replicates=2, progress=lambda *_: 1 / 0)
        (tmp_path / "go").touch()
    assert other.result().summary["estimate_mean"].item() == 7
