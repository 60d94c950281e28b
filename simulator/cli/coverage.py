"""What `coverage` prints and draws."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from simulator.analysis.plots.coverage import coverage_figures
from simulator.analysis.plots.pictures import check_formats, drawing_into, save
from simulator.api.coverage import coverage
from simulator.cli.tables import print_table, say
from simulator.log.outputs import folder_named
from simulator.scenario.reading.source import parse_assignment

_PERCENTILES = (5, 50, 95)


def map_coverage(arguments: Namespace) -> list[Path]:
    check_formats(arguments.format)
    default = Path("outputs", f"{arguments.scenario.stem}_coverage")
    folder = folder_named(arguments.output or default, "the maps")
    overrides = dict(map(parse_assignment, arguments.set))
    maps = coverage(arguments.scenario, arguments.drop, overrides=overrides)
    rows = []
    for name, title in (("gain", "gain (dB)"), ("sinr", "SINR (dB)")):
        levels = np.nanpercentile(10 * np.log10(maps[name].values), _PERCENTILES)
        cells = zip(_PERCENTILES, levels, strict=True)
        rows.append({"metric": title} | {f"{share}%": f"{level:.1f}" for share, level in cells})
    print_table(rows)
    say(
        f"These are percentiles over the area, for a user outdoors in drop {arguments.drop}. The "
        "SINR has every mast at full power, and no fading or beamforming gain."
    )
    paths = []
    with drawing_into(folder, [arguments.scenario]) as outputs:
        for name, figure in coverage_figures(maps):
            paths += save(figure, outputs, [folder / f"{name}.{end}" for end in arguments.format])
    return paths
