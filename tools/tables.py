"""Measure the manual's smaller tables again, and print them as Markdown."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

import simulator
from simulator.analysis.results import Log
from simulator.link.adaptation import effective_sinr, longest_code, risk, with_attempt
from simulator.link.mcs import codes

SCENARIOS = Path(__file__).parents[1] / "scenarios"

Rows = Iterator[list[str]]
Metrics = dict[str, dict[str, Any]]  # by scheme


def _measure(scenario: Any) -> Metrics:
    with tempfile.TemporaryDirectory() as folder:
        return simulator.run(scenario, f"{folder}/log.h5", workers=1).summary()["schemes"]


def _rayleigh(
    size: tuple[int, int, int], draws: int, snr_db: float, schemes: Metrics, **tables: Any
) -> Metrics:
    antennas, users, select = size
    cell = {
        "seed": 1,
        "run": {"intervals": draws},
        "base_station": {"antennas": antennas},
        "users": {"count": users, "snr_db": snr_db},
        "schemes": {name: keys | {"select": select} for name, keys in schemes.items()},
    }
    return _measure(cell | tables)


def _leakage(metrics: dict[str, Any]) -> str:
    return f"{10 * np.log10(metrics['relative_leakage']):.1f} dB".replace("-", "−")


def saturation() -> Rows:
    """docs/schemes.md"""
    schemes: Metrics = {
        "`group_lasso`": {"type": "group_lasso"},
        "`zf` with `sus`": {"type": "zf", "selection": "sus"},
        "`slnr`, μ = 1": {"type": "slnr"},
        "`slnr`, μ = 0.01": {"type": "slnr", "leakage_weight": 0.01},
        "`low_leakage`, budget 0.25": {"type": "low_leakage", "leakage_budget": 0.25},
    }
    runs = [_rayleigh((8, 20, 4), 500, snr, schemes) for snr in (0, 10, 20, 30)]
    yield ["scheme", "SNR 0 dB", "10 dB", "20 dB", "30 dB", "relative leakage at 30 dB"]
    for name in schemes:
        yield [name, *(f"{run[name]['sum_rate']:.1f}" for run in runs), _leakage(runs[-1][name])]


def rivals() -> Rows:
    """docs/rivals.md"""
    schemes: Metrics = {
        "`group_lasso`": {"type": "group_lasso"},
        "`mrt` with `random`": {"type": "mrt"},
        "`rzf` with `sus`": {"type": "rzf", "selection": "sus"},
        "`rzf` with `greedy`": {"type": "rzf", "selection": "greedy"},
        "`wmmse` with `sus`": {"type": "wmmse", "selection": "sus"},
        "`slnr`": {"type": "slnr"},
    }
    yield ["scheme", "average throughput, bit/s/Hz", "relative leakage"]
    for name, metrics in _rayleigh((64, 64, 20), 300, 10, schemes).items():
        yield [name, f"{metrics['average_throughput']:.2f}", _leakage(metrics)]


def robust() -> Rows:
    """docs/rivals.md. A pilot SNR of 9 leaves an MMSE error of 0.1."""
    schemes: Metrics = {"robust": {"type": "rzf"}, "textbook": {"type": "rzf", "robust": False}}
    pilots = {"estimator": "mmse", "power": 0.03}
    runs = [_rayleigh((30, 30, 30), 2000, snr, schemes, pilots=pilots) for snr in (10, 20, 30)]
    yield ["RZF", "SNR 10 dB", "20 dB", "30 dB"]
    for name in schemes:
        yield [name, *(f"{run[name]['sum_rate']:.1f}" for run in runs)]


def block_errors() -> Rows:
    """docs/validation.md: the model's column."""
    table = codes(1)

    def excess(snr_db: float, bits: int, spread_db: float, mcs: int) -> float:
        sinr = 10 ** ((snr_db + np.linspace(-spread_db, spread_db, 12)) / 10)
        effective = effective_sinr(sinr, np.ones(12, bool), table.capacity[table.modulation[mcs]])
        return risk(table, mcs, (bits + 0.5) / table.efficiency[mcs], effective, 1.0) - 0.1

    yield ["bits", "spread, dB", "MCS of table 1", "this model, dB"]
    for bits, spread_db, indices in (
        (144, 0, [0, 4, 14]),
        (1000, 0, [0, 4, 14, 27]),
        (2000, 0, [4, 9, 14, 20, 27]),
        (2000, 10, [4, 14, 20]),
    ):
        needed = [brentq(excess, -15, 30, (bits, spread_db, mcs)) for mcs in indices]
        in_db = ", ".join(f"{snr_db:.2f}" for snr_db in needed)
        yield [str(bits), str(spread_db), ", ".join(map(str, indices)), in_db]


def combining() -> Rows:
    """docs/validation.md: two attempts at 1,000 bits."""
    table = codes(1)

    def excess(snr_db: float, mcs: int, incremental: bool) -> float:
        snr = 10 ** (snr_db / 10)
        symbols = 1000.5 / table.efficiency[mcs]
        longest = longest_code(table, mcs, symbols) if incremental else 1.0
        word = with_attempt(snr, 1.0, snr, 1.0, longest, table.capacity[table.modulation[mcs]])
        return risk(table, mcs, symbols, *word) - 0.1

    yield ["MCS of table 1", "`incremental`, dB", "`chase`, dB"]
    for mcs in (14, 27):
        needed = [brentq(excess, -15, 30, (mcs, incremental)) for incremental in (True, False)]
        yield [str(mcs), *(f"{snr_db:.1f}" for snr_db in needed)]


def links() -> Rows:
    """docs/network.md: the same drops with 12 links and with all."""
    network: dict[str, Any] = {
        "seed": 1,
        "run": {"drops": 8, "intervals": 40, "warmup_intervals": 15},
        "frame": {"downlink_slots": 4, "pilot_symbols_per_slot": 168},
        "cell": {"path_loss": "uma", "indoor_share": 0.8, "high_loss_share": 0.2},
        "base_station": {
            "antennas": 32,
            "rows": 2,
            "polarisations": 2,
            "element": "3gpp",
            "power_dbm": 44,
        },
        "users": {"per_cell": 10, "speed_kmh": 3},
        "channel": {"model": "tr38901"},
        "schemes": {
            "round robin": {"type": "rzf", "select": 6, "selection": "round_robin"},
            "fair": {"type": "rzf", "select": 6, "selection": "sus", "fairness": "proportional"},
        },
    }
    yield ["estimates", "RZF with", "mean rate", "5th percentile"]
    for estimator in ("perfect", "ls"):
        pilots = {"estimator": estimator, "power_dbm": 23, "reuse": 7}
        few, full = (
            _measure(network | {"pilots": pilots, "network": {"sites": 19, "sectors": 3, **keys}})
            for keys in ({"links_per_user": 12}, {})
        )
        for name in full:
            changes = (few[name][key] / full[name][key] - 1 for key in ("sum_rate", "p5_rate"))
            yield [estimator, name, *(f"{change:+.1%}" for change in changes)]


#: Each coordinated scheme's baseline, and the coordination that is added to it.
_COORDINATED: dict[str, tuple[dict[str, Any], str]] = {
    "`group_lasso` with `neighbours`": ({"type": "group_lasso"}, "neighbours"),
    "`slnr` with `neighbours`": ({"type": "slnr", "leakage_weight": 0}, "neighbours"),
    "`wmmse` with `joint`": ({"type": "wmmse", "selection": "sus"}, "joint"),
}
_CHANNELS: dict[str, dict[str, Any]] = {
    "Rayleigh": {},
    "clustered": {"cell": {"path_loss": "umi"}, "channel.model": "tr38901"},
}


def _log_rates(antennas: int, channel: dict[str, Any]) -> np.ndarray:
    """The log of the users' geometric mean rate: (scheme, without or with coordination, drop)."""
    common = {"select": 4, "streams": min(antennas, 2), "fairness": "proportional"}
    common |= {"fairness_window_slots": 30}
    schemes = {
        f"{keys['type']}_{kind}": keys | common | {"coordination": kind}
        for keys, coordination in _COORDINATED.values()
        for kind in ("none", coordination)
    }
    changes = channel | {
        "run": {"drops": 12, "intervals": 110, "warmup_intervals": 30},
        "network.sites": 4,
        "users": {"per_cell": 8, "antennas": antennas},
        "schemes": schemes,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/log.h5"
        log = simulator.run(SCENARIOS / "nine_cells.toml", path, overrides=changes, workers=1)
        assert isinstance(log, Log)
        data = log.to_xarray()
        rate = data["rate"].isel(slot=slice(data.warmup_slots, None)).mean("slot").values
    return np.log(rate).mean(axis=-1).reshape(len(_COORDINATED), 2, -1)


def _change(log_ratios: np.ndarray) -> str:
    """In per cent, with Student's 95% interval over the drops."""
    ends = stats.ttest_1samp(log_ratios, 0).confidence_interval()
    mean, low, high = 100 * np.expm1([log_ratios.mean(), *ends])
    return f"{mean:+.0f}% ({low:+.0f} to {high:+.0f})".replace("-", "−")


def user_antennas() -> Rows:
    """docs/coordination.md. The users stand in the same places for every number of antennas."""
    yield ["channel", "scheme", "baseline", "gain, N = 1", "N = 2", "N = 4", "N = 4 over N = 1"]
    for model, channel in _CHANNELS.items():
        runs = np.array([_log_rates(antennas, channel) for antennas in (1, 2, 4)])
        for name, (alone, together) in zip(_COORDINATED, runs.transpose(1, 2, 0, 3), strict=True):
            baseline = ", ".join(f"{rate:.2f}" for rate in np.exp(alone).mean(axis=1))
            gains = together - alone
            yield [model, name, baseline, *map(_change, gains), _change(gains[-1] - gains[0])]


TABLES = {
    each.__name__: each
    for each in (
        saturation,
        rivals,
        robust,
        block_errors,
        combining,
        links,
        user_antennas,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    for name in parser.parse_args().tables:
        for number, row in enumerate(TABLES[name]()):
            print("|", " | ".join(row), "|")
            if number == 0:
                print("|---" * len(row) + "|")
        print()
