"""Worker processes on this machine."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import simulator
from simulator.errors import RunError
from simulator.extensions.plugins import Plugin

_MOST_RESTARTS = 10  # per worker, with no job ending in between
_HOME = str(Path(simulator.__file__).absolute().parent.parent)
#: Takes the package from where we took it, whatever else on the path bears its name.
_BOOT = """import sys
_, task, home, *path = sys.argv
sys.path[:] = [home, *path]
import simulator
sys.path[:] = path
from simulator.study.execution import worker
getattr(worker, task)()
"""


class LocalWorkers:
    """They load their libraries while we start the scheduler, and then read its address.

    They are not started by multiprocessing, which would run the user's script again in each.
    """

    def __init__(self, count: int) -> None:
        self.count, self.restarts = count, 0
        self._processes = [_start() for _ in range(count)]

    def join(self, address: str) -> None:
        self._address = address
        for process in self._processes:
            self._tell(process)

    def replace_dead(self) -> None:
        for place, process in enumerate(self._processes):
            if process.poll() is not None:
                self.restarts += 1
                if self.restarts > _MOST_RESTARTS * self.count:
                    raise RunError("the workers keep dying. Continue with --resume --workers 1.")
                _end(process)
                self._processes[place] = _start()
                self._tell(self._processes[place])

    def close(self) -> None:
        for process in self._processes:
            _end(process)

    def _tell(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        with suppress(OSError):  # it has died, and will be replaced
            process.stdin.write(f"{self._address}\n".encode())


def why_not_portable(plugin: Plugin) -> str | None:
    """Why a worker would not get this class as it is here. A new process tries to rebuild it."""
    if plugin.as_written:
        return None
    if plugin.opaque or plugin.pickled == b"":
        return f"it refers to a {plugin.opaque or 'value'}, which pickle cannot save"
    trial = subprocess.run(_command("rebuild"), input=pickle.dumps(plugin), capture_output=True)
    lines = trial.stderr.decode(errors="replace").splitlines() or ["importing it ends the process"]
    return lines[-1] if trial.returncode else None


def _command(task: str) -> list[str]:
    """Python's imports pass over what is not text. The working folder must shadow nothing."""
    path = sorted((entry for entry in sys.path if isinstance(entry, str)), key=lambda e: not e)
    return [sys.executable, "-P", "-c", _BOOT, task, _HOME, *path]


def _start() -> subprocess.Popen[bytes]:
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    return subprocess.Popen(
        _command("serve"),
        bufsize=0,
        stdin=subprocess.PIPE,
        env=os.environ | threads,
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()
