"""The command line: its arguments and its exit codes. Heavy imports wait until they are needed."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import simulator
from simulator.errors import InputError, RunError


def _parser() -> tuple[argparse.ArgumentParser, list[str]]:
    parser = argparse.ArgumentParser(
        prog="lasso-mimo",
        usage="%(prog)s SCENARIO.toml [options]\n       %(prog)s COMMAND ...",
        description="Simulate a TDD massive-MIMO cell with group LASSO precoding.",
        epilog="`%(prog)s run --help` lists the options of a run.",
    )
    parser.add_argument("--version", action="version", version=simulator.__version__)
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", prog="lasso-mimo"
    )

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    run = command("run", "simulate a scenario; the word `run` may be left out")
    check = command("check", "validate a scenario; print its link budget, frame and log size")
    for each in (run, check):
        each.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
        each.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change one key, as in base_station.antennas=32",
        )
    run.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PATH",
        help="the log, or a sweep's folder (default: the next free name in outputs/)",
    )
    run.add_argument("--force", action="store_true", help="replace an existing log")
    run.add_argument("--resume", action="store_true", help="continue an unfinished log or sweep")
    run.add_argument("--workers", type=int, metavar="N", help="default: all cores, for a large job")
    run.add_argument("--scheduler", metavar="tcp://HOST:PORT", help="use a running Dask cluster")
    run.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    run.add_argument("--plot", action="store_true", help="also draw the figures")

    summary = command("summary", "compare the schemes of a log")
    plot = command("plot", "draw a log's figures")
    for each in (summary, plot):
        each.add_argument("log", type=Path, metavar="LOG", help="a log, or a sweep's folder")
    summary.add_argument("--json", action="store_true", help="print every figure, as JSON")
    plot.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="default: beside the log")

    verify = command("verify", "send QAM symbols through a log's channels and precoders")
    verify.add_argument("log", type=Path, metavar="LOG", help="a log made with log.arrays = true")
    verify.add_argument("--qam", type=int, choices=(4, 16, 64, 256), default=16)
    verify.add_argument("--symbols", type=int, default=10_000, help="per slot (default 10000)")
    verify.add_argument("--slots", type=int, default=20, help="how many to try (default 20)")
    return parser, list(commands.choices)


@contextmanager
def _as_a_program() -> Iterator[None]:
    """Warnings are plain lines, and a batch system's SIGTERM stops a run as Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"Warning: {message}", file=sys.stderr
            )
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser, names = _parser()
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
    except KeyboardInterrupt:
        print("Interrupted." + " Continue with --resume." * (words[0] == "run"), file=sys.stderr)
        return 130
    return 0
