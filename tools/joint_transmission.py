"""The tables and the figure of docs/joint-transmission.md. A part takes a minute or two."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import simulator
from simulator.arrays import Real, UserMask
from simulator.precoding.joint_transmission.clustering import by_group_lasso, largest
from simulator.precoding.joint_transmission.links import LinkedNetwork
from simulator.precoding.joint_transmission.mmse import mmse_beams
from simulator.precoding.joint_transmission.wmmse import Descent, climb
from simulator.scenario.tables.schemes import JointTransmissionTable
from simulator.study.execution.chunks import one_blas_thread

SCENARIO = Path(__file__).parents[1] / "scenarios/cell_free.toml"
SEED = 2026  # the constants of the group LASSO were tuned on other draws
FAIR = {"type": "joint_transmission", "fairness": "proportional", "fairness_window_slots": 8}
PERFECT = {"pilots.estimator": "perfect"}
#: Masts, antennas, users and `select`, on a square of 400 m.
NETWORKS = ((9, 4, 12, 3), (16, 2, 12, 2))
SMALL_NETWORKS = ((4, 2, 4, 1), (4, 2, 4, 2))
STEPS = JointTransmissionTable.model_fields["max_iterations"].default
LONG_CLIMB = 300
#: Demir, Björnson and Sanguinetti's running example.
BOOK = {
    "run": {"drops": 400, "intervals": 10},
    "base_station": {"antennas": 4, "power": 0.2},
    "network": {"layout": "square", "sites": 25, "site_distance_m": 100},
    "cell.min_distance_m": 0.5,
    "cell.base_station_height_m": 11.5,
    "cell.loss_at_1m_db": 30.5,
    "cell.path_loss_exponent": 3.67,
    "cell.base_station_noise_figure_db": 7,
    "users.count": 10,
    "pilots": {"estimator": "mmse", "length": 10, "power": 0.1},
}

Tables = dict[str, dict[str, Any]]


def _network(masts: int, antennas: int, users: int) -> dict[str, Any]:
    return {
        "network.sites": masts,
        "network.site_distance_m": 400 / masts**0.5,
        "base_station.antennas": antennas,
        "users.count": users,
    }


def _clusterings(select: int, **keys: Any) -> Tables:
    table = FAIR | {"select": select} | keys
    return {name: table | {"clustering": name} for name in ("strongest", "group_lasso")}


def _means(schemes: Tables, changes: dict[str, Any]) -> Any:
    """Each user's mean `rate` and `masts` after the warm-up, by scheme and drop."""
    overrides = {"seed": SEED, "schemes": schemes} | changes
    with tempfile.TemporaryDirectory() as folder:
        log: Any = simulator.run(SCENARIO, f"{folder}/log.h5", overrides=overrides, workers=1)
        data = log.to_xarray()
        return data[["rate", "masts"]].isel(slot=slice(data.warmup_slots, None)).mean("slot")


def _geometric(schemes: Tables, changes: dict[str, Any]) -> dict[str, Real]:
    """The users' geometric mean in each drop."""
    rate = _means(schemes, changes)["rate"]
    return {name: stats.gmean(rate.sel(scheme=name), axis=1) for name in schemes}


def _half_width(samples: Real) -> float:
    """Of the mean's 95% confidence interval."""
    return float(stats.sem(samples) * stats.t.ppf(0.975, samples.size - 1))


def _gain(values: Real, baseline: Real) -> str:
    """Paired by drop."""
    excess = (values - baseline) / baseline.mean()
    return f"{excess.mean():+.1%} ± {_half_width(excess):.1%}"


def gain() -> Iterator[list[Any]]:
    yield ["network", "estimates", "steps", "drops", "one mast", "strongest", "group_lasso", "gain"]
    cases = (
        ("perfect", STEPS, 30),
        ("mmse", STEPS, 30),
        ("perfect", STEPS, 10),
        ("perfect", LONG_CLIMB, 10),
    )
    for network, (estimator, steps, drops) in product(NETWORKS, cases):
        schemes = _clusterings(network[3], max_iterations=steps)
        if drops == 30:
            schemes["one"] = schemes["strongest"] | {"masts_per_user": 1}
        changes = _network(*network[:3]) | {"pilots.estimator": estimator, "run.drops": drops}
        found = _geometric(schemes, changes)
        names = "one", "strongest", "group_lasso"
        means = [f"{found[name].mean():.2f}" if name in found else "" for name in names]
        yield [
            network,
            estimator,
            steps,
            drops,
            *means,
            _gain(found["group_lasso"], found["strongest"]),
        ]


def book() -> Iterator[list[Any]]:
    yield ["masts_per_user", "mean", "5th percentile"]
    table = {"type": "joint_transmission", "select": 10, "beams": "mmse", "clustering": "strongest"}
    schemes = {str(masts): table | {"masts_per_user": masts} for masts in (1, 4, 25)}
    for name, rate in zip(schemes, _means(schemes, BOOK)["rate"].values, strict=True):
        yield [name, f"{rate.mean():.2f}", f"{np.percentile(rate, 5):.2f}"]


def _against_the_best(slot: Any) -> list[float]:
    """Each clustering's weighted sum rate, over the best of all choices. All climb equally far."""
    masts, antennas, users = slot.estimate.shape
    H = (slot.estimate * np.sqrt(slot.power / slot.noise)).mT.reshape(-1, antennas)
    mast, user = np.divmod(np.arange(len(H)), users)
    starts = users * np.arange(masts + 1)
    network = LinkedNetwork(starts, mast, user, H, np.zeros(len(H)), np.empty((0, 0)), {})
    weights = slot.weights / slot.weights.mean()

    def rate(carries: UserMask) -> float:
        V = climb(network, mmse_beams(network, carries, users), weights, carries, STEPS)
        return Descent(network, V, weights, carries).rate()

    sets = [np.isin(range(users), chosen) for chosen in combinations(range(users), slot.select)]
    top = max(rate(np.concatenate(choice)) for choice in product(sets, repeat=masts))
    score = (weights * slot.gain / slot.gain.sum(axis=0)).ravel()
    allowed = np.ones(len(H), bool)
    strongest = largest(network, score, allowed, slot.select)
    lasso = by_group_lasso(network, weights, allowed, slot.select, score / score.max())
    return [rate(strongest) / top, rate(lasso) / top]


def best() -> Iterator[list[Any]]:
    """One slot of each drop, once the fairness weights have settled."""
    yield ["network", "strongest", "at worst", "group_lasso", "at worst"]
    for network, drops in zip(SMALL_NETWORKS, (40, 16), strict=True):
        changes = _network(*network[:3]) | PERFECT | {"seed": SEED, "run.drops": drops}
        changes |= {"schemes": _clusterings(network[3]), "network.site_distance_m": 100}
        shares = []
        for drop in range(drops):
            with simulator.Simulation(SCENARIO, drop=drop, overrides=changes) as simulation:
                for _ in range(8):
                    simulation.apply()
                with one_blas_thread():
                    shares.append(_against_the_best(simulation.observe()))
        row: list[Any] = [network]
        for share in np.transpose(shares):
            row += [f"{share.mean():.1%} ± {_half_width(share):.1%}", f"{share.min():.0%}"]
        yield row


def calibration() -> Iterator[list[Any]]:
    yield ["phase error", "one mast", "group_lasso", "without robust", "gain of robust"]
    strongest, lasso = _clusterings(2).values()
    schemes = {
        "one": strongest | {"masts_per_user": 1},
        "robust": lasso,
        "trusting": lasso | {"robust": False},
    }
    for degrees in (0, 5, 10, 20):
        found = _geometric(schemes, {"base_station.calibration_phase_deg": degrees})
        means = [f"{values.mean():.2f}" for values in found.values()]
        yield [f"{degrees}°", *means, _gain(found["robust"], found["trusting"])]


def fronthaul() -> Iterator[list[Any]]:
    yield ["select", "streams of a mast", "strongest", "streams of a mast", "group_lasso", "gain"]
    points: dict[str, list[tuple[float, float]]] = {"strongest": [], "group_lasso": []}
    for select in (1, 2, 3, 4, 6, 8, 12):
        means = _means(_clusterings(select), {})
        rates = stats.gmean(means["rate"], axis=2)
        loads = means["masts"].sum("user").mean("drop").values / 16
        row: list[Any] = [select]
        for curve, load, rate in zip(points.values(), loads, rates, strict=True):
            curve.append((load, rate.mean()))
            row += [f"{load:.2f}", f"{rate.mean():.2f}"]
        yield [*row, _gain(rates[1], rates[0])]
    figure = Figure(figsize=(5.5, 3.4), layout="constrained")
    axis = figure.subplots()
    for (name, curve), style in zip(points.items(), ("s--", "o-"), strict=True):
        axis.plot(*zip(*curve, strict=True), style, mfc="none", label=name)
    axis.set_xlabel("fronthaul load: the streams that a mast carries, on average")
    axis.set_ylabel("users' geometric mean (bit/s/Hz)")
    axis.set(xlim=(0, None), ylim=(0, None))
    axis.grid(alpha=0.3)
    axis.legend(loc="lower right", frameon=False)
    figure.savefig("outputs/fronthaul.png", dpi=110)
    print("Wrote outputs/fronthaul.png")


PARTS: dict[str, Callable[[], Iterator[list[Any]]]] = {
    part.__name__: part for part in (gain, book, best, calibration, fronthaul)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    for row in PARTS[parser.parse_args().part]():
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
