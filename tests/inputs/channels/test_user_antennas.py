"""Channel files with an axis of the users' antennas."""

import json
import re

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from simulator import InputError
from simulator.engine.assembly import make_users
from simulator.inputs.channels.account import became, left_out
from simulator.inputs.channels.channel_file import ChannelFile
from simulator.inputs.channels.formats.in_memory import held
from simulator.radio.streams import complex_normal
from simulator.scenario.tables.channel_file import IN_MEMORY, FileKeys
from simulator.study.plan import make_plan

AXES = ["user", "user_antenna", "cell", "antenna", "interval", "subband"]
H = complex_normal(np.random.default_rng(0), (5, 4, 2, 6, 7, 3))
#: (interval, layer, cell, antenna, user)
LAYERS = np.einsum("kncmtf->tfncmk", H).reshape(7, 12, 2, 6, 5)


def planned(path, channel=None, **tables):
    keys = {"model": "file", "path": str(path), "axes": AXES} | (channel or {})
    schemes = {"mrt": {"type": "mrt", "select": 1}}
    return make_plan({"channel": keys, "schemes": schemes} | tables).points[0]


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "H.npy", H)
    return tmp_path / "H.npy"


@pytest.mark.parametrize("ending", ["npz", "mat", "h5"])
def test_the_antennas_become_layers_and_share_a_gain(tmp_path, ending):
    path = tmp_path / f"H.{ending}"
    if ending == "h5":
        with h5py.File(path, "w") as file:
            file["H"] = H
    else:
        savemat(path, {"H": H}) if ending == "mat" else np.savez(path, H=H)
    point = planned(path)
    assert (point.scenario.user_antennas, point.scenario.subbands) == (4, 3)
    users = make_users(point.scenario, 0, point.inputs.channel)
    assert users.geometry.now.gain == pytest.approx(np.mean(abs(H) ** 2, axis=(1, 3, 4, 5)).T)
    for cell, mast in enumerate(users.masts):
        assert np.array_equal(mast.model.draw(mast.links, 2)[0], LAYERS[2, :, cell])
    assert np.array_equal(point.inputs.channel.excerpt(0, 3, 6).read(0, 4, 6)[:, 0], LAYERS[4:6])


def test_a_pick_takes_some_antennas_and_the_account_says_so(path):
    point = planned(path, {"pick": {"user_antenna": [3, 0]}})
    file = point.inputs.channel
    assert point.scenario.user_antennas == 2
    assert np.array_equal(file.read(0, 0, 7)[:, 0], LAYERS[:, [3, 0, 7, 4, 11, 8]])
    assert "axis 1, of length 4: 2 user antennas" in became(file)
    assert list(left_out(file)) == ["2 of the 4 user antennas"]


def test_one_picked_antenna_is_the_channel_that_an_index_gives(path):
    picked = planned(path, {"pick": {"user_antenna": 2}})
    indexed = planned(path, {"axes": ["user", 2, *AXES[2:]]})
    assert picked.scenario.users == indexed.scenario.users
    assert picked.inputs.channel.fingerprint() == indexed.inputs.channel.fingerprint()


@pytest.mark.parametrize(
    ("antennas", "axis", "message"),
    [
        (1, "user_antenna", 'holds 4. To run a part of it, write channel.pick.user_antenna = "0-0'),
        (8, "user_antenna", "users.antennas = 8, but the channel file holds 4"),
        (4, 0, 'channel.axes has no "user_antenna"'),
    ],
)
def test_the_scenario_must_match_the_file(path, antennas, axis, message):
    with pytest.raises(InputError, match=message):
        planned(path, {"axes": ["user", axis, *AXES[2:]]}, users={"antennas": antennas})


def followed(path):
    """The keys of the last hint."""
    with pytest.raises(InputError) as refusal:
        ChannelFile(FileKeys(path=str(path), variable="a"))
    found = re.findall(r'(\w+) = (\[.*?\]|"\w+")', str(refusal.value).split("If this is")[-1])
    return {"variable": "a"} | {key: json.loads(value) for key, value in found}


@pytest.mark.parametrize("shared", [True, False])
def test_sionnas_paths_are_summed_for_each_antenna(tmp_path, shared):
    a = H[None]
    tau = np.random.default_rng(1).uniform(0, 1e-6, a.shape[:-1])
    if shared:
        tau[:] = tau[:, :, :1, :, :1]
    np.savez(path := tmp_path / "cir.npz", a=a, tau=tau[:, :, 0, :, 0] if shared else tau)
    point = planned(path, followed(path), carrier={"subbands": 2})
    turns = np.exp(-2j * np.pi * tau[0, ..., None] * point.scenario.subband_hz)
    plain = np.einsum("kncmpt,kncmpf->tfncmk", H, turns).reshape(3, 8, 2, 6, 5)
    np.testing.assert_allclose(point.inputs.channel.read(0, 0, 3)[:, 0], plain)


def test_deepmimos_array_gets_a_hint_with_the_users_antennas(tmp_path):
    np.savez(path := tmp_path / "deep.npz", a=H[:, :, 0, :, 0])
    assert followed(path)["axes"] == ["user", "user_antenna", "antenna", "subband"]


def test_an_array_goes_by_its_names():
    array = held(xr.DataArray(H, dims=["ue", "ue_ant", *AXES[2:]]))
    file = ChannelFile(FileKeys(path=IN_MEMORY, axes=array.usual_axes()), array)
    assert np.array_equal(file.read(0, 0, 7)[:, 0], LAYERS)
