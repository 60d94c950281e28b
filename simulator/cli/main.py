"""The command line: its exit codes. Heavy imports wait until they are needed."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from simulator.cli.arguments import make_parser
from simulator.cli.interrupts import interruptible
from simulator.errors import InputError, RunError


@contextmanager
def _as_a_program() -> Iterator[None]:
    """Warnings are plain lines, each shown once."""
    with interruptible(), warnings.catch_warnings():
        show = cache(lambda text: print(f"Warning: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_, **__: show(str(message))
        yield


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe cannot encode every symbol
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser, names = make_parser()
    if words and words[0] not in (*names, "-h", "--help", "--version"):
        words.insert(0, "run")
    arguments = parser.parse_args(words or ["--help"])
    try:
        from simulator.cli import commands

        with _as_a_program():
            getattr(commands, arguments.command)(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (RunError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    except MemoryError as error:
        print(f"Out of memory. {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as error:
        line = "Interrupted." + " Continue with --resume." * (words[0] == "run")
        print(line, *getattr(error, "__notes__", ()), file=sys.stderr)
        return 130
    return 0
