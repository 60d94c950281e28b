"""Run 3GPP's calibration, and print its percentiles.

The large-scale one has coupling gain, SIR and SINR. Configuration 2 of the full one has the
singular values of users with two antennas.
"""

import argparse
import csv
import tempfile
import tomllib
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

import simulator
from simulator.engine.assembly import make_users
from simulator.radio.channels.clustered.sectors import Sector
from simulator.radio.channels.clustered.site import Site
from simulator.radio.geometry.sites import Sites
from simulator.scenario.resolve import resolve

SCENARIOS = Path(__file__).parents[1] / "scenarios"
PERCENTILES = np.arange(5, 100, 5)


def simulated(model: str) -> dict[str, np.ndarray]:
    """In dB, at the PERCENTILES. Every sector sends its full power from one port."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.h5")
        scenario = tomllib.loads((SCENARIOS / f"calibration_{model}.toml").read_text("utf-8"))
        simulator.run(scenario, path, workers=1)
        power = 10 ** (scenario["base_station"]["power_dbm"] / 10 - 3)
        with h5py.File(path) as file:
            own, noise = file["gain"][:, 0], file["noise_variance"][()] / power
            others = file["link_gain"][()].sum(axis=1) - own
    metrics = {"coupling_gain": own, "SIR": own / others, "SINR": own / (others + noise)}
    return {name: np.percentile(10 * np.log10(x), PERCENTILES) for name, x in metrics.items()}


def _lay_flat(site: Site, users: np.ndarray) -> None:
    """Tilt these users' pairs of antennas by 90°, which no scenario key does.

    That turns each ray's polarisation at the user by the angle ψ of TR 38.901, equation 7.1-15.
    """
    azimuth, zenith = np.radians(site.rays().to(users).angles[1::2])
    assert site.panel.terminals.bearing is not None
    azimuth -= site.panel.terminals.bearing[users, None]
    psi = np.arctan2(np.sin(azimuth), -np.cos(zenith) * np.cos(azimuth))
    rotation = np.array([[np.cos(psi), np.sin(psi)], [-np.sin(psi), np.cos(psi)]])
    site.terms.slants[:] = np.einsum("pqur,uqsr->upsr", rotation, site.terms.slants)


def _eigenvalues(model: str, drop: int) -> np.ndarray:
    """(user, 2), rising: of HHᴴ over 12 subcarriers of the serving link, without its path gain."""
    tables = tomllib.loads((SCENARIOS / f"calibration_{model}.toml").read_text("utf-8"))
    tables["base_station"] = {"antennas": 4, "rows": 2, "element": "3gpp", "power_dbm": 44}
    tables["users"] |= {"antennas": 2, "polarisations": 2}
    tables["channel"] = {"model": "tr38901", "doppler_hz": 0}
    tables["carrier"] |= {"bandwidth_mhz": 12 * 0.015, "subbands": 12}
    tables["network"]["links_per_user"] = 1
    users = make_users(resolve(tables), drop, None)
    geometry = users.geometry
    assert isinstance(geometry, Sites) and geometry.start is not None
    site_of = geometry.layout.site_of
    found = []
    for cell, mast in enumerate(users.masts):
        assert isinstance(mast.model, Sector)
        at_site = np.flatnonzero(site_of[geometry.now.serving] == site_of[cell])
        if mast.model.sector == 0 and at_site.size:
            _lay_flat(mast.model.site, at_site)
        if mast.links.users.size:
            H = mast.model.draw(mast.links, 0).reshape(12, 2, 4, -1)
            H /= np.sqrt(geometry.start[0].gain[site_of[cell], mast.links.users])
            found.append(np.linalg.eigvalsh(np.einsum("fnmu,fkmu->unk", H, H.conj()) / 12))
    return np.concatenate(found)


def singular_values(model: str, drops: int = 10) -> dict[str, np.ndarray]:
    """In dB, at the PERCENTILES: 2×2 vertical elements at the mast, and a pair at the user."""
    values = np.concatenate([_eigenvalues(model, drop) for drop in range(drops)])
    smallest, largest = 10 * np.log10(values.T)
    metrics = {
        "largest_singular_value": largest,
        "smallest_singular_value": smallest,
        "singular_value_ratio": largest - smallest,
    }
    return {name: np.percentile(x, PERCENTILES) for name, x in metrics.items()}


CASES: dict[str, Callable[[str], dict[str, np.ndarray]]] = {
    "large_scale": simulated,
    "full_config2": singular_values,
}


def published(path: Path, model: str, metric: str, case: str = "large_scale") -> np.ndarray:
    """The mean of the companies' curves."""
    with path.open(encoding="utf-8") as file:
        curve = {
            int(row["percentile"]): float(row["company_mean"])
            for row in csv.DictReader(file)
            if (row["case"], row["scenario"].lower(), row["metric"]) == (case, model, metric)
        }
    return np.array([curve[percentile] for percentile in PERCENTILES.tolist()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "curves",
        nargs="?",
        type=Path,
        help="3GPP's results (R1-165974 or R1-165975) as CSV, with the columns case, scenario, "
        "metric, percentile and company_mean",
    )
    parser.add_argument("--case", choices=CASES, default="large_scale")
    given = parser.parse_args()
    for model in ("uma", "umi"):
        for metric, ours in CASES[given.case](model).items():
            line = f"{model} {metric:<23} 5%, 50%, 95%: {ours[[0, 9, 18]].round(1)} dB"
            if given.curves is not None:
                miss = ours - published(given.curves, model, metric, given.case)
                worst = abs(miss).argmax()
                line += f"; from 3GPP {miss[9]:+.2f} dB at the median"
                line += f", and farthest at {PERCENTILES[worst]}%, {miss[worst]:+.2f} dB"
            print(line)
