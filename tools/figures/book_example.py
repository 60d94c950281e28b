"""Run scenarios/book_example.toml, and draw it beside the values of Massive MIMO Networks."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from simulator.engine.budget import link_budget
from simulator.engine.drop import Drop
from simulator.study.execution.chunks import one_blas_thread
from simulator.study.plan import make_plan

SCENARIO = Path(__file__).parents[2] / "scenarios/book_example.toml"
SCHEMES = {"mr": "MR", "zf": "ZF", "rzf": "RZF", "m_mmse": "M-MMSE"}
#: By M, in bit/s/Hz per cell. First the mean of log2(1 + SINR) from a separate program in plain
#: NumPy (±1%), then the bound that Björnson, Hoydis and Sanguinetti stored from five drops.
REFERENCE = {
    30: np.array([[16.2, 29.5, 30.0, 33.6], [12.80, 24.78, 25.47, 28.77]]),
    100: np.array([[29.0, 47.6, 47.7, 54.8], [24.11, 41.08, 41.12, 46.99]]),
}
_INTERVAL, _DATA = 200, 190  # symbols


def book_bound(G: np.ndarray, interference: np.ndarray) -> np.ndarray:
    """Each user's larger of the hardening bound and the estimation bound.

    G = HᵀV within each cell is (interval, cell, user, beam), and the other cells' power is
    (interval, cell, user). Both are scaled to unit noise.
    """
    wanted, floor = np.einsum("icuu->icu", G), interference.mean(axis=0) + 1
    others = (abs(G) ** 2).sum(axis=-1) - abs(wanted) ** 2
    spread = wanted.var(axis=0, ddof=1)
    steady = np.maximum((abs(wanted) ** 2).mean(axis=0) - spread, 0)  # |E G_kk|², without bias
    hardening = _DATA * np.log2(1 + steady / (spread + others.mean(axis=0) + floor))
    known = _DATA * np.log2(1 + abs(wanted) ** 2 / (others + floor)).mean(axis=0)
    learning = np.log2(1 + _DATA * G.var(axis=0, ddof=1)).sum(axis=-1)
    return np.maximum(hardening, known - learning) / _INTERVAL


def one_drop(antennas: int, index: int, intervals: int = 16) -> np.ndarray:
    """Our rate and the book's bound for each scheme, summed over a cell's users: (2, scheme)."""
    changes = {"base_station.antennas": antennas, "run.intervals": intervals, "log.arrays": True}
    (point,) = make_plan(SCENARIO, overrides=changes).points
    drop, cells = Drop(point.scenario, index, point.inputs), point.scenario.cells
    own, noise = np.array(drop.users.geometry.now.members), link_budget(point.scenario).noise[0]
    rows: dict[str, list[tuple[np.ndarray, ...]]] = {name: [] for name in SCHEMES}
    while not drop.finished:
        data = drop.advance(1).data
        H = data["channel"].reshape(cells, antennas, -1)
        for name, kept in rows.items():
            V = data[f"schemes/{name}/precoder"].reshape(antennas, -1) / np.sqrt(noise)
            G = np.array([H[cell][:, users].T @ V[:, users] for cell, users in enumerate(own)])
            interference = data[f"schemes/{name}/interference"][0, own] / noise
            kept.append((data[f"schemes/{name}/rate"].sum(), G, interference))
    columns = [map(np.array, zip(*kept, strict=True)) for kept in rows.values()]
    return np.array([(r.mean(), book_bound(G, i).sum()) for r, G, i in columns]).T / cells


def draw(found: dict[int, np.ndarray]) -> Figure:
    figure = Figure(figsize=(8.5, 3.6), layout="constrained")
    titles = "mean of log2(1 + SINR), against plain NumPy", "the book's bound, against the book"
    axes, places = figure.subplots(1, 2, sharey=True), np.arange(len(SCHEMES))
    for row, axis in enumerate(axes):
        for shift, (antennas, drops) in zip((-0.2, 0.2), found.items(), strict=True):
            error = 1.96 * drops[:, row].std(axis=0, ddof=1) / np.sqrt(len(drops))
            label = f"simulator, M = {antennas}, with 95% confidence"
            mean = drops[:, row].mean(axis=0)
            axis.bar(places + shift, mean, 0.38, yerr=error, alpha=0.6, label=label)
            (marks,) = axis.plot(places + shift + 0.1, REFERENCE[antennas][row], "kD", ms=4)
        marks.set_label("reference")
        axis.set_xticks(places, list(SCHEMES.values()))
        axis.set_title(titles[row], fontsize=10)
    axes[0].set_ylabel("sum over a cell's users (bit/s/Hz)")
    figure.legend(*axis.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=20)
    count, found = parser.parse_args().drops, {}
    for M, reference in REFERENCE.items():
        with one_blas_thread():
            found[M] = drops = np.array([one_drop(M, index) for index in range(count)])
        mean, error = drops.mean(axis=0), drops.std(axis=0, ddof=1) / np.sqrt(count)
        for (row, column), ours in np.ndenumerate(mean):
            print(
                f"M = {M:<3} {('rate', 'bound')[row]:<5} {list(SCHEMES.values())[column]:<6} "
                f"{ours:5.2f} (standard error {error[row, column]:.2f}), "
                f"{ours / reference[row, column] - 1:+.1%} from {reference[row, column]}",
                flush=True,
            )
    Path("outputs").mkdir(exist_ok=True)
    draw(found).savefig("outputs/book_example.png", dpi=110)
    print("Wrote outputs/book_example.png")
