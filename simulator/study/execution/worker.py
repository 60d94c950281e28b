"""A local worker's process: it reads the scheduler's address from standard input."""

import asyncio
import logging
import os
import pickle
import signal
import sys
import threading


def _take_standard_input() -> int:
    """Move the pipe out of reach of libraries and schemes, which a pending read would block."""
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _die_with_the_parent(pipe: int) -> None:
    """The parent holds the pipe's other end, however it ends."""
    os.read(pipe, 1)
    os._exit(0)


async def _serve() -> None:
    import dask
    from distributed import Worker

    from simulator.study.execution.cluster import QUIET_DASK

    pipe = _take_standard_input()
    address = os.read(pipe, 1024).decode().strip()
    if not address:
        return
    threading.Thread(target=_die_with_the_parent, args=[pipe], daemon=True).start()
    dask.config.set(QUIET_DASK)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    async with Worker(
        address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", memory_limit=0
    ) as worker:
        await worker.finished()


def rebuild() -> None:
    """Fail, with the reason, unless the plug-in on standard input arrives whole."""
    from simulator.extensions import plugins

    try:
        plugins.install([pickle.load(sys.stdin.buffer)])
    except Exception as error:
        sys.exit(plugins.describe_failure(error))


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    asyncio.run(_serve())
