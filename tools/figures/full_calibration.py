"""Run 3GPP's full calibration (TR 38.901, section 7.8.2, configuration 1), and draw its curves."""

import argparse
import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from simulator.engine.assembly import make_layout
from simulator.radio.channels.clustered.panel import Panel
from simulator.radio.channels.clustered.urban import Urban
from simulator.radio.geometry.antennas import AntennaArray, Port
from simulator.radio.geometry.placement import draw_people
from simulator.radio.geometry.propagation import Propagation
from simulator.radio.streams import Streams
from simulator.study.plan import make_plan

ROOT = Path(__file__).parents[2]
PERCENTILES = np.arange(5, 100, 5)
LABELS = {
    "coupling_gain": "coupling gain (dB)",
    "SIR": "SIR (dB)",
    "ASD": "azimuth spread at the mast (°)",
    "ZSD": "zenith spread at the mast (°)",
}
#: The calibration's port joins the four columns of this panel.
PANEL = Panel(AntennaArray(1, 4, 0.5, 2.0, 2), Port(True, 4, np.radians(12)), (30, 150, 270))


def circular_spread(angles_deg: np.ndarray, power: np.ndarray) -> np.ndarray:
    """TR 25.996: the least RMS spread, wherever between two rays the circle is cut."""
    order = np.argsort(angles_deg % 360)
    angle, share = (np.take_along_axis(x, order, -1) for x in (angles_deg % 360, power))
    share = share / share.sum(axis=-1, keepdims=True)
    mean = (share * angle).sum(axis=-1, keepdims=True) + 360 * share.cumsum(axis=-1)
    square = (share * angle**2).sum(axis=-1, keepdims=True)
    square = square + (share * (720 * angle + 360**2)).cumsum(axis=-1)
    return np.sqrt((square - mean**2).min(axis=-1))


def one_drop(model: str, drop: int) -> dict[str, np.ndarray]:
    """Each user's metrics. A ±45° port's gain is the same for either of a user's two antennas."""
    scenario = make_plan(ROOT / f"scenarios/calibration_{model}.toml").points[0].scenario
    cell, ghz, layout = scenario.cell, scenario.carrier.frequency_ghz, make_layout(scenario)
    assert cell is not None
    streams = Streams(scenario.seed, drop)
    maps = Propagation(cell, layout, ghz, streams)
    paths = maps.at(draw_people(cell, layout, scenario.users.count, ghz, streams))
    urban, gains, departures = Urban(model, ghz, maps.mast_m, streams), [], []
    for site, path_gain in enumerate(paths.gain):
        rays = urban.rays(site, paths)
        seen = PANEL.departures(rays)
        joined = seen._replace(
            pattern=seen.pattern * 2 * np.cos(seen.across) * np.cos(seen.across / 2)
        )
        gains.append(joined.gain * path_gain)
        departures.append(np.array([*rays.angles[::2], rays.power]))
    gain = np.concatenate(gains)
    own, serving = gain.max(axis=0), layout.site_of[gain.argmax(axis=0)]
    *angles, power = np.stack([departures[s][:, u] for u, s in enumerate(serving)], axis=1)
    asd, zsd = (circular_spread(each, power) for each in angles)
    sir = own / (gain.sum(axis=0) - own)
    return dict(zip(LABELS, (10 * np.log10(own), 10 * np.log10(sir), asd, zsd), strict=True))


def simulated(model: str, drops: int) -> dict[str, np.ndarray]:
    found = [one_drop(model, drop) for drop in range(drops)]
    return {name: np.percentile([each[name] for each in found], PERCENTILES) for name in LABELS}


def published(path: Path, model: str, metric: str) -> np.ndarray:
    """The companies' mean, least and most, as three rows."""
    with path.open(encoding="utf-8") as file:
        curves = {
            int(row["percentile"]): [float(row[f"company_{x}"]) for x in ("mean", "min", "max")]
            for row in csv.DictReader(file)
            if (row["case"], row["scenario"].lower(), row["metric"])
            == ("full_config1", model, metric)
        }
    return np.array([curves[percentile] for percentile in PERCENTILES.tolist()]).T


def miss(metric: str, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """In dB, or for a spread in per cent."""
    return 100 * (ours / theirs - 1) if metric.endswith("SD") else ours - theirs


def main(curves: Path, drops: int, picture: Path) -> None:
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    panels = figure.subplots(2, len(LABELS), sharey=True)
    for name, row in zip(("UMa", "UMi"), panels, strict=True):
        for ax, (metric, ours) in zip(row, simulated(name.lower(), drops).items(), strict=True):
            mean, least, most = published(curves, name.lower(), metric)
            ax.fill_betweenx(PERCENTILES, least, most, color="0.87", label="3GPP, all companies")
            ax.plot(mean, PERCENTILES, color="0.2", label="3GPP, their mean")
            ax.plot(ours, PERCENTILES, "o", color="#D55E00", markersize=4, label="lasso-mimo")
            ax.set(xlabel=LABELS[metric], ylim=(0, 100))
            if metric == "ZSD":
                ax.set_xscale("log")
                ax.xaxis.set_major_formatter("{x:g}")
            ax.grid(alpha=0.3)
            worst = abs(off := miss(metric, ours, mean)).argmax()
            unit = "%" if metric.endswith("SD") else " dB"
            print(f"{name} {metric:<13} farthest at {PERCENTILES[worst]}%: {off[worst]:+.2f}{unit}")
        row[0].set_ylabel(f"{name}: users below (%)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "curves",
        type=Path,
        help="3GPP's results (R1-165975) as CSV, with the columns case (full_config1), scenario, "
        "metric, percentile, company_mean, company_min and company_max",
    )
    parser.add_argument("--drops", type=int, default=20, help="of 570 users each")
    parser.add_argument("-o", type=Path, default=ROOT / "docs/images/full_calibration.png")
    given = parser.parse_args()
    main(given.curves, given.drops, given.o)
