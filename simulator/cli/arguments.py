"""The commands and their arguments."""

import argparse
import re
from pathlib import Path

import simulator


def _users(text: str) -> list[int]:
    users: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", part.strip())
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else ()
        if not span:
            raise argparse.ArgumentTypeError(f"{text} is no list of users such as 0,3,8-15")
        users += span
    return users


def _formats(text: str) -> list[str]:
    return list(dict.fromkeys(part.strip().lower() for part in text.split(",")))


def _window(text: str) -> int | float:
    """Slots as a whole number, or milliseconds as a float."""
    found = re.fullmatch(r"([-+]?\d+)|(\d+\.?\d*|\.\d+) ?(m?s)", text.strip())
    if not found:
        raise argparse.ArgumentTypeError(f"{text} is no number of slots, or time such as 100ms")
    return int(found[1]) if found[1] else float(found[2]) * (1000 if found[3] == "s" else 1)


def _add_best(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("each scheme at its best point of a sweep").add_argument
    add("--best", metavar="METRIC", help="what to choose by, such as sum_rate")
    add(
        "--over",
        action="append",
        default=[],
        metavar="KEY",
        help="the swept key to choose, such as select; may be repeated",
    )


def _add_selection(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("which part of the log").add_argument
    add("--start", type=float, dest="start_s", metavar="S", help="seconds into each drop")
    add("--stop", type=float, dest="stop_s", metavar="S", help="likewise")
    add("--users", type=_users, metavar="0,3,8-15", help="counted from 0")
    add("--drop", type=int, metavar="N", help="only this drop, counted from 0")
    add("--scheme", action="append", dest="schemes", metavar="NAME", help="may be repeated")
    command.add_argument(
        "--outage-rate",
        type=float,
        metavar="R",
        help="a mean rate below this many bit/s/Hz is an outage (default 0.1)",
    )
    command.add_argument(
        "--delay-target-ms",
        type=float,
        metavar="MS",
        help="a satisfied user gets 99%% of its packets this soon (default: its deadline, or 10)",
    )


def make_parser() -> tuple[argparse.ArgumentParser, list[str]]:
    """The parser, and the commands' names."""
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

    def output(
        command: argparse.ArgumentParser, kind: str, text: str, needed: bool = False
    ) -> None:
        command.add_argument("-o", "--output", metavar=kind, help=text, required=needed)

    run = command("run", "simulate a scenario; the word `run` may be left out")
    check = command("check", "validate a scenario; print its link budget, frame and log size")
    coverage = command("coverage", "map a scenario's gain, SINR and serving cell, without a run")
    for each in (run, check, coverage):
        each.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
        each.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change one key, as in base_station.antennas=32",
        )
    output(run, "PATH", "the log, or a sweep's folder (default: the next free name in outputs/)")
    run.add_argument(
        "--force",
        action="store_true",
        help="replace an earlier log or sweep, or let --update discard",
    )
    run.add_argument("--resume", action="store_true", help="continue an unfinished log or sweep")
    run.add_argument(
        "--update",
        action="store_true",
        help="keep what is unchanged of a log or sweep, and compute the rest",
    )
    run.add_argument("--workers", type=int, metavar="N", help="default: all cores, for a large job")
    run.add_argument("--scheduler", metavar="tcp://HOST:PORT", help="use a running Dask cluster")
    run.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    run.add_argument("--plot", action="store_true", help="also draw the figures")
    run.add_argument("--report", action="store_true", help="also write the HTML report")

    summary = command("summary", "print the statistics of a log's schemes and users")
    plot = command("plot", "draw a log's figures")
    report = command("report", "write an interactive report as one HTML file")
    export = command(
        "export", "write a log as CSV, for MATLAB or as a LaTeX table, or its figures' data"
    )
    for each in (summary, plot, report, export):
        each.add_argument("log", type=Path, metavar="LOG", help="a log, or a sweep's folder")
    compare = command("compare", "show how logs differ from the first, in scenario and results")
    compare.add_argument("first", type=Path, metavar="LOG", help="a log, or a sweep's folder")
    compare.add_argument("others", type=Path, metavar="LOG", nargs="+")
    compare.add_argument(
        "--pair", nargs=2, metavar="NAME", help="a scheme of the first log, and one of the others"
    )
    compare.add_argument(
        "--by-drop", action="store_true", help="pair the drops even where the channels differ"
    )

    output(plot, "FOLDER", "default: beside the log")
    output(coverage, "FOLDER", "default: outputs/<scenario>_coverage")
    coverage.add_argument("--drop", type=int, default=0, metavar="N", help="whose shadowing to map")
    for each in (plot, coverage):
        each.add_argument(
            "--format",
            type=_formats,
            default="png,pdf,svg",
            metavar="png,pdf,svg",
            help="default: all",
        )
    plot.add_argument(
        "--figure",
        action="append",
        default=[],
        metavar="NAME",
        help="only this figure, or a sweep's metric; may be repeated",
    )
    plot.add_argument("--bands", action="store_true", help="confidence bands in place of bars")
    output(report, "FILE.html", "default: beside the log")
    output(export, "PATH", "FILE.csv, FILE.mat or FILE.tex; with --figures, a folder", needed=True)
    export.add_argument("--force", action="store_true", help="replace an earlier export")
    export.add_argument("--figures", action="store_true", help="each figure's data, for pgfplots")
    for each in (summary, compare):
        each.add_argument("--json", action="store_true", help="print every metric, as JSON")
    for each in (summary, export):
        each.add_argument(
            "--metric",
            action="append",
            default=[],
            dest="metrics",
            metavar="NAME",
            help="a column of the schemes' table, such as p5_rate; may be repeated",
        )
        each.add_argument("--per-user", action="store_true", help="a row per scheme and user")
        each.add_argument(
            "--window",
            type=_window,
            metavar="SLOTS|100ms",
            help="take a user's percentiles and outage over means of this length (default 1 slot)",
        )
    for each in (plot, report):
        each.add_argument(
            "--window",
            type=_window,
            metavar="SLOTS|100ms",
            help="smooth time series over this length (default: enough to show a trend)",
        )
    summary.add_argument(
        "--sort",
        metavar="COLUMN",
        help="a row per scheme and user, from the least rate, gain, distance, sinr, served, ...",
    )
    summary.add_argument(
        "--outage-mbps",
        type=float,
        metavar="R",
        help="who fell below R Mbit/s, when, for how long and why (default window: 100ms)",
    )
    summary.add_argument("--notes", action="store_true", help="explain every column")
    summary.add_argument("--reverse", action="store_true", help="sort from the greatest")
    summary.add_argument(
        "--satisfied-percent",
        type=float,
        metavar="P",
        help="find a sweep's highest load at which P%% of users are satisfied (default 95; XR: 90)",
    )
    for each in (summary, plot, report, export, compare):
        _add_selection(each)
    for each in (run, summary, plot, export):
        _add_best(each)

    verify = command("verify", "send QAM symbols through a log's channels and precoders")
    verify.add_argument("log", type=Path, metavar="LOG", help="a log made with log.arrays = true")
    verify.add_argument("--qam", type=int, choices=(4, 16, 64, 256), default=16)
    verify.add_argument("--symbols", type=int, default=10_000, help="per slot (default 10000)")
    verify.add_argument("--slots", type=int, default=20, help="how many to try (default 20)")

    examples = command("examples", "list the example scenarios, or copy one out")
    examples.add_argument("name", nargs="?", metavar="NAME")
    output(examples, "FOLDER", "default: the working folder")
    command("schema", "print the JSON Schema of scenario files, for editors")
    return parser, list(commands.choices)
