"""Worker processes on this machine."""

import os
import subprocess
import sys
from contextlib import suppress

from simulator.errors import RunError

_MOST_RESTARTS = 10  # per worker, with no job ending in between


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


def _start() -> subprocess.Popen[bytes]:
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-m", "simulator.study.worker"],
        bufsize=0,
        stdin=subprocess.PIPE,
        env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()
