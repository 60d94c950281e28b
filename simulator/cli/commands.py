"""What each command does. Results go to stdout; progress and warnings to stderr."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.analysis.results import Log, Sweep
    from simulator.analysis.statistics.best import Best, BestPoints
    from simulator.engine.inputs import Inputs
    from simulator.scenario.settings import Scenario
    from simulator.study.plan import Plan

_SLOW_TO_CHECK = 5000  # points, which take some seconds
_SUMMARY_OPTIONS = (
    "start_s",
    "stop_s",
    "users",
    "schemes",
    "drop",
    "outage_rate",
    "delay_target_ms",
)


def _plan(arguments: Namespace, to_run: bool = False) -> "Plan":
    from simulator.scenario.reading.source import parse_assignment
    from simulator.study.capacity import SweepDisk
    from simulator.study.plan import make_plan

    disk = SweepDisk(arguments.output) if to_run else None

    def on_point(scenario: "Scenario", inputs: "Inputs", place: int, points: int) -> None:
        if place == 0 and points >= _SLOW_TO_CHECK and not getattr(arguments, "quiet", False):
            print(f"Checking the sweep's {points:,} points.", file=sys.stderr)
        if disk is not None:
            disk.add(scenario, inputs, place, points)

    overrides = dict(map(parse_assignment, arguments.set))
    plan = make_plan(arguments.scenario, overrides, on_point=on_point)
    for warning in plan.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return plan


def _options(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `Log.summary` that were given."""
    from simulator.analysis.statistics.windows import Milliseconds

    given = {key: getattr(arguments, key, None) for key in _SUMMARY_OPTIONS}
    window = getattr(arguments, "window", None)
    if window is None and getattr(arguments, "per_user", False):
        window = 1
    given["window_slots"] = Milliseconds(window) if isinstance(window, float) else window
    return {key: value for key, value in given.items() if value is not None}


def _best(arguments: Namespace) -> "Best | None":
    from simulator.analysis.statistics.best import Best

    if arguments.over and not arguments.best:
        raise InputError("--over needs the metric to choose by. Add one, as in --best sum_rate.")
    if arguments.best and not arguments.over:
        raise InputError("--best needs the swept key to choose. Add one, as in --over select.")
    return Best(arguments.best, arguments.over) if arguments.best else None


def _best_points(
    best: "Best | None", result: "Log | Sweep", summary: dict[str, Any], **options: Any
) -> "BestPoints | None":
    """With their paired differences. `options` are those that made the summary."""
    from simulator.analysis.compare import pair_best_points
    from simulator.analysis.results import Sweep

    if best is None or summary.get("points") == []:
        return None
    found = best.found_in(summary)
    assert isinstance(result, Sweep)  # or there would be no best point
    pair_best_points(result, found.points, **options)
    return found


def _warn_of_older_outputs(result: "Log | Sweep", arguments: Namespace) -> None:
    """Figures and a report that show results which this run has replaced."""
    remade = {"_plots": arguments.plot, ".html": arguments.report}
    kept = [result._beside(ending) for ending, made in remade.items() if not made]
    if not (kept := [path for path in kept if path.exists()]):
        return  # without opening each of a sweep's logs
    changed = max((log.path.stat().st_mtime for _, log in result._logs()), default=0)
    for path in kept:
        if path.stat().st_mtime < changed:
            print(f"Warning: {path} is older than these results. Draw it again.", file=sys.stderr)


def _open(path: Path) -> "Log | Sweep":
    from simulator.analysis.results import open_log

    result = open_log(path)
    if result.status != "complete":
        print(f"Warning: {path} is unfinished: only its written slots count.", file=sys.stderr)
    return result


def _figures_line(paths: list[Path]) -> str:
    if not paths:
        return "no figures"
    names = list(dict.fromkeys(path.stem for path in paths))
    formats = ", ".join(dict.fromkeys(path.suffix[1:] for path in paths))
    listed = ", ".join(names[:16]) + f" and {len(names) - 16} more" * (len(names) > 16)
    return f"{paths[0].parent} ({formats}): {listed}"


def run(arguments: Namespace) -> None:
    plan = _plan(arguments, to_run=True)

    from simulator.api.run import carry_out
    from simulator.cli.episodes import print_fade
    from simulator.cli.progress import progress_bar
    from simulator.cli.tables import print_summary
    from simulator.log.outputs import explained
    from simulator.study.destination import check_name

    if best := _best(arguments):  # a misspelt name must not wait for the run's end
        best.keys([{"swept": point.swept} for point in plan.points])
    if arguments.output is not None:
        with explained(Path(arguments.output)):
            check_name(plan, arguments.output)
    options = arguments.force, arguments.resume, arguments.workers, arguments.scheduler
    with progress_bar(plan.name, arguments.quiet) as progress:
        result = carry_out(plan, arguments.output, *options, progress, arguments.update)
    made: list[object] = [result.path, *[result.path / "summary.csv"] * plan.is_sweep]
    if arguments.update or arguments.force:
        _warn_of_older_outputs(result, arguments)
    try:
        if not arguments.quiet:
            found = result.summary()
            print_summary(found, brief=True, best=_best_points(best, result, found))
            print_fade(result)
        if arguments.plot:
            from simulator.analysis.plots.pictures import plot as draw

            made.append(_figures_line(draw(result, None, best=best)))
        if arguments.report:
            from simulator.analysis.report import write_report

            made.append(write_report(result, None))
    finally:
        if not arguments.quiet:
            print(*(f"Wrote {what}" for what in made), sep="\n")


def check(arguments: Namespace) -> None:
    plan = _plan(arguments)

    from simulator.cli.check import describe_plan

    print(f"{arguments.scenario} is valid.")
    print("\n".join(describe_plan(plan)))


def coverage(arguments: Namespace) -> None:
    from simulator.cli.coverage import map_coverage

    print(f"Wrote {_figures_line(map_coverage(arguments))}")


def summary(arguments: Namespace) -> None:
    from simulator.analysis.export.rows import scheme_rows
    from simulator.analysis.results import open_log
    from simulator.analysis.statistics.load import highest_loads
    from simulator.cli.episodes import outage_rows, print_outages
    from simulator.cli.tables import print_summary
    from simulator.cli.users import sort_column

    with_outages = arguments.per_user or arguments.outage_mbps is not None
    order = None
    if arguments.sort or arguments.reverse:
        if arguments.json:
            raise InputError(
                "--sort and --reverse order a table, and --json prints none. Drop one."
            )
        arguments.per_user, order = True, (sort_column(arguments.sort or "rate"), arguments.reverse)
    result, options = open_log(arguments.log), _options(arguments)
    best = _best(arguments)
    if best and ("window_slots" in options or arguments.outage_mbps is not None):
        raise InputError("--best chooses among a sweep's points. For users, name one point's log.")
    # Outages have a default window of their own.
    asked = dict(options) if arguments.window is not None else options | {"window_slots": None}
    if arguments.outage_mbps is not None and not (arguments.per_user or arguments.json):
        print_outages(_open(arguments.log), arguments.outage_mbps, asked)
        return
    placements = None
    if "window_slots" in options and not arguments.json:
        placements = list(result._placements(most=1, **options))
        del options["window_slots"]
    found = result.summary(**options)
    if (percent := arguments.satisfied_percent) is not None:
        found["highest_loads"] = highest_loads(
            found.get("points", []), percent / 100, required=True
        )
    chosen = _best_points(best, result, found, **options)
    if arguments.json:
        if chosen:
            found["best"] = scheme_rows(chosen.points)
            found["best_differences"] = scheme_rows(chosen.points, "differences")
        if arguments.outage_mbps is not None:
            found["outages"] = outage_rows(result, arguments.outage_mbps, asked)
        print(json.dumps(found, indent=1, allow_nan=False))
        return
    print_summary(
        found,
        placements=placements,
        order=order,
        best=chosen,
        all_notes=arguments.notes,
        metrics=arguments.metrics,
    )
    if with_outages and placements:
        print()
        print_outages(result, arguments.outage_mbps, asked)


def plot(arguments: Namespace) -> None:
    result = _open(arguments.log)

    from simulator.analysis.plots.pictures import plot as draw

    choice = {"figures": arguments.figure, "bands": arguments.bands, "best": _best(arguments)}
    paths = draw(result, arguments.output, arguments.format, **choice, **_options(arguments))
    print(f"Wrote {_figures_line(paths)}")


def report(arguments: Namespace) -> None:
    result, path = _open(arguments.log), arguments.output

    from simulator.analysis.report import write_report

    print(f"Wrote {write_report(result, path, **_options(arguments))}")


def export(arguments: Namespace) -> None:
    result, path, options = _open(arguments.log), arguments.output, _options(arguments)
    options["best"] = _best(arguments)
    if arguments.metrics and (arguments.figures or Path(path).suffix.lower() != ".tex"):
        raise InputError("--metric chooses the columns of a LaTeX table. Use -o FILE.tex.")
    if not arguments.figures:
        from simulator.analysis.export.files import export as write

        print(f"Wrote {write(result, path, arguments.force, arguments.metrics, **options)}")
        return
    if arguments.per_user:
        raise InputError("--figures exports the figures as `plot` draws them. Drop --per-user.")

    from simulator.analysis.export.pgfplots import write_figure_tables

    tables = write_figure_tables(result, path, arguments.force, **options)
    print(f"Wrote {len(tables)} tables into {path}")


def compare(arguments: Namespace) -> None:
    from simulator.analysis.compare import compare as differences
    from simulator.cli.comparison import print_comparison

    results = [_open(path) for path in (arguments.first, *arguments.others)]
    found = differences(
        results, pair=arguments.pair, by_drop=arguments.by_drop, **_options(arguments)
    )
    if arguments.json:
        print(json.dumps(found, indent=1, allow_nan=False))
    else:
        print_comparison(found)


def verify(arguments: Namespace) -> None:
    from simulator.cli.verify import print_symbol_check

    print_symbol_check(arguments.log, arguments.qam, arguments.symbols, arguments.slots)


def examples(arguments: Namespace) -> None:
    from simulator.cli.examples import copy_example, list_examples

    if arguments.name is None:
        list_examples()
    else:
        copy_example(arguments.name, arguments.output or ".")


def schema(arguments: Namespace) -> None:
    from simulator.scenario.schema import json_schema

    print(json_schema(), end="")
