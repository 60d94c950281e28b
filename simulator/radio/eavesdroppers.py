"""Eavesdroppers: a second set of terminals, with random streams of their own."""

from typing import Any

import numpy as np

from simulator.radio.air import Air
from simulator.radio.budget import link_budget
from simulator.radio.surroundings import doppler_hz
from simulator.scenario.channel_file import FileKeys
from simulator.scenario.radio import Users
from simulator.scenario.settings import Scenario


def eavesdropper_air(scenario: Scenario, drop: int) -> Air | None:
    if scenario.eavesdroppers is None:
        return None
    return Air(_as_users(scenario), drop, None, family="eavesdroppers/", own_pilots=True)


def _as_users(scenario: Scenario) -> Scenario:
    """The scenario with the eavesdroppers in the users' place."""
    table, budget, doppler = scenario.eavesdroppers, link_budget(scenario), doppler_hz(scenario)
    assert table is not None
    in_cell = scenario.cell is not None and table.gain_db is None
    noise = table.noise_variance
    if noise is None and table.noise_dbm is None:
        noise = float(budget.noise.mean())
    channel: dict[str, Any] = dict.fromkeys(FileKeys.model_fields)
    channel["doppler_hz"] = None if doppler is None else float(np.mean(doppler))
    if scenario.channel.model == "file":
        channel["model"] = "rayleigh"
    cell = None
    if scenario.cell is not None and in_cell:
        cell = scenario.cell.model_copy(update={"positions_m": table.positions_m, "hotspots": None})
    pilots: dict[str, Any] = {
        "noise_variance": budget.pilot_noise,
        "noise_dbm": None,
        "length": scenario.pilot_length,
    }
    if not table.known:
        pilots |= {"estimator": "perfect"}  # unused, and free
    return scenario.model_copy(
        update={
            "users": Users(
                count=table.count,
                gain_db=table.gain_db,
                noise_variance=noise,
                noise_dbm=table.noise_dbm,
            ),
            "pilots": scenario.pilots.model_copy(update=pilots),
            "channel": scenario.channel.model_copy(update=channel),
            "cell": cell,
        }
    )
