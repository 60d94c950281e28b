"""What each command does. Results go to stdout; progress and warnings to stderr."""

import json
import sys
from argparse import Namespace

from simulator.scenario.source import parse_assignment
from simulator.study.plan import Plan, make_plan


def _plan(arguments: Namespace) -> Plan:
    plan = make_plan(arguments.scenario, dict(map(parse_assignment, arguments.set)))
    for warning in plan.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return plan


def run(arguments: Namespace) -> None:
    plan = _plan(arguments)

    from simulator.api import carry_out
    from simulator.cli.progress import progress_bar
    from simulator.cli.tables import print_summary

    options = arguments.force, arguments.resume, arguments.workers, arguments.scheduler
    with progress_bar(plan.name, arguments.quiet) as progress:
        result = carry_out(plan, arguments.output, *options, progress)
    written = [result.path, result.path / "summary.csv"] if plan.is_sweep else [result.path]
    if arguments.plot:
        from simulator.analysis.plots import plot as draw

        written += draw(result)
    if not arguments.quiet:
        print_summary(result.summary())
        for path in written:
            print(f"Wrote {path}")


def check(arguments: Namespace) -> None:
    plan = _plan(arguments)

    from simulator.cli.check import describe_plan

    print(f"{arguments.scenario} is valid.")
    print("\n".join(describe_plan(plan)))


def summary(arguments: Namespace) -> None:
    from simulator.analysis.results import open_log
    from simulator.cli.tables import print_summary

    figures = open_log(arguments.log).summary()
    if arguments.json:
        print(json.dumps(figures, indent=1, allow_nan=False))
    else:
        print_summary(figures)


def plot(arguments: Namespace) -> None:
    from simulator.analysis.plots import plot as draw
    from simulator.analysis.results import open_log

    for path in draw(open_log(arguments.log), arguments.output):
        print(f"Wrote {path}")


def verify(arguments: Namespace) -> None:
    from simulator.cli.verify import print_symbol_check

    print_symbol_check(arguments.log, arguments.qam, arguments.symbols, arguments.slots)
