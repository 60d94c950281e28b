"""Ctrl-C, and a batch system's SIGTERM, always end a command."""

import signal
import sys
import threading
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interruptible() -> Iterator[None]:
    """After either signal, the block ends with KeyboardInterrupt.

    Python drops an exception that is raised in a finaliser, of which h5py runs many, so the signal
    is then sent again. A library may also turn it into another error, as during an import.
    """
    signalled = False
    repeats: list[threading.Timer] = []

    def stop(*_: object) -> None:
        nonlocal signalled
        signalled = True
        raise KeyboardInterrupt

    def dropped(event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is not KeyboardInterrupt:
            return previous_hook(event)
        repeats.append(threading.Timer(0.02, interrupt_main, [signal.SIGTERM]))
        repeats[-1].start()

    numbers = [signal.SIGTERM]
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as in a shell's background job
        numbers.append(signal.SIGINT)
    previous = {number: signal.signal(number, stop) for number in numbers}
    previous_hook, sys.unraisablehook = sys.unraisablehook, dropped
    try:
        yield
    except Exception:
        if not signalled:
            raise
    finally:
        for repeat in repeats:
            repeat.cancel()
        sys.unraisablehook = previous_hook
        for number, handler in previous.items():
            signal.signal(number, handler)
    if signalled:
        raise KeyboardInterrupt
