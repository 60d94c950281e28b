"""Ray tracers' paths: a different number for each user, and without the carrier's phase."""

import json
import re

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.inputs.channels.channel_file import Sampling
from tests.inputs.channels.channel_writers import opened, save_mat7, save_mat73
from tests.support import datasets, gaussian

HZ = np.array([-8e6, -4e6, 0, 4e6, 8e6])  # five sub-bands of 20 MHz
KEYS = {"variable": "a", "delay_variable": "tau", "delay_axes": ["user", "path"]}
AXES = ["user", "antenna", "path"]


def paths(count, seed=0):
    return gaussian(4, count, seed=seed), np.random.default_rng(seed).uniform(0, 1e-6, count)


def band(users, carrier_hz=0):
    """(sub-band, antenna, user), from each user's coefficients and delays."""
    columns = [np.exp(-2j * np.pi * np.outer(carrier_hz + HZ, tau)) @ a.T for a, tau in users]
    return np.stack(columns, axis=-1)


def logged(run, channel, **carrier):
    tables = {"carrier": {"subbands": 5} | carrier, "log": {"arrays": True}}
    tables |= {"schemes": {"mrt": {"type": "mrt", "select": 1}}}
    with pytest.warns(UserWarning, match="one snapshot"):
        return datasets(run(tables | {"channel": {"model": "file"} | channel}))["channel"].squeeze()


def refusal(path, axes, **keys):
    with pytest.raises(InputError) as caught:
        opened(path, axes, **keys).check_finite()
    return str(caught.value)


def hinted(path, **keys):
    found = re.findall(r'(\w+) = ("[^"]*"|\[[^]]*\]|true)', refusal(path, None, **keys))
    return {key: json.loads(value) for key, value in reversed(found)} | keys


def test_users_with_fewer_paths_are_padded(run, tmp_path):
    users = [paths(3), paths(2, seed=1)]
    for user, (a, tau) in enumerate(users):
        np.savez(tmp_path / f"ue_{user}.npz", a=a, tau=tau)
    H = logged(run, KEYS | {"path": tmp_path / "ue_*.npz", "axes": AXES})
    np.testing.assert_allclose(H, band(users), atol=1e-6)


def test_a_user_may_have_no_path_and_a_pick_may_lie_in_the_padding(tmp_path):
    users = [paths(count, seed=count) for count in (0, 1, 4, 3)]
    for user, (a, tau) in enumerate(users):
        np.savez(tmp_path / f"ue_{user}.npz", a=a, tau=tau)
    file = opened(tmp_path / "ue_*.npz", AXES, pick={"path": "2-3"}, **KEYS)
    file = file.sampled(Sampling(1, 1, subband_hz=tuple(HZ)))
    picked = [(a[:, 2:], tau[2:]) for a, tau in users]
    np.testing.assert_allclose(file.read(0, 0, 1).squeeze(), band(picked))
    assert "all zeros for users 0, 1" in file.warnings()[0]


@pytest.mark.parametrize("save", [save_mat7, save_mat73])
def test_the_hint_for_quadrigas_uneven_links_leads_to_their_channel(tmp_path, save):
    """MATLAB drops the axis of a single path."""
    users = [paths(count, seed=count) for count in (1, 3, 2)]
    save(tmp_path / "h", {"c": [{"coeff": a[None], "delay": tau[:, None]} for a, tau in users]})
    file = opened(tmp_path / "h", **hinted(tmp_path / "h"))
    file = file.sampled(Sampling(1, 1, subband_hz=tuple(HZ)))
    np.testing.assert_allclose(file.read(0, 0, 1).squeeze(), band(users))


def test_the_hint_calls_an_uneven_axis_paths(tmp_path):
    users = [paths(3), paths(0), paths(2)]
    for user, (a, _) in enumerate(users):
        np.save(tmp_path / f"ue_{user}.npy", a.T)
    file = opened(tmp_path / "ue_*.npy", **hinted(tmp_path / "ue_*.npy"))
    np.testing.assert_allclose(file.read(0, 0, 1).squeeze(), band(users)[2])


@pytest.mark.parametrize(
    ("shape", "delays", "axes", "words"),
    [
        ((3, 3), 3, AXES, "are unequal"),
        ((3, 2), 2, AXES, "are unequal"),
        ((4, 2), 2, ["user", "path", "antenna"], "are unequal"),
        ((4, 3), 2, AXES, "a delay for each path"),
        ((4, 2), 0, AXES, "a delay for each path"),
    ],
)
def test_nothing_but_absent_paths_is_padded(tmp_path, shape, delays, axes, words):
    np.savez(tmp_path / "ue_0.npz", a=gaussian(4, 3), tau=np.zeros(3))
    np.savez(tmp_path / "ue_1.npz", a=gaussian(*shape), tau=np.zeros(delays))
    assert words in refusal(tmp_path / "ue_*.npz", axes, **KEYS)


def test_an_empty_piece_needs_an_axis_of_paths(tmp_path):
    np.save(tmp_path / "ue_0.npy", gaussian(4, 3))
    np.save(tmp_path / "ue_1.npy", gaussian(4, 0))
    assert "are unequal" in refusal(tmp_path / "ue_*.npy", ["user", "antenna", "interval"])


@pytest.mark.parametrize("form", ["pair", "complex", "two arrays", "delays by antenna", "cir"])
def test_the_hint_for_sionna_rt_leads_to_the_channel_at_the_carrier(run, tmp_path, form):
    users = [paths(3), paths(3, seed=1)]
    a = np.array([a for a, _ in users])[:, None, None]  # receiver, its antenna, transmitter, ...
    tau = np.array([tau for _, tau in users])[:, None]
    spread = np.broadcast_to(tau[:, :, None, None], a.shape)
    baseband = (a * np.exp(-2j * np.pi * 28e9 * spread))[..., None]
    arrays = {
        "pair": {"a": [a.real, a.imag]},
        "complex": {"a": a},
        "two arrays": {"a": a.real, "im": a.imag},
        "delays by antenna": {"a": [a.real, a.imag], "tau": spread},
        "cir": {"a": [baseband.real, baseband.imag]},
    }
    np.savez(path := tmp_path / "h.npz", **{"tau": tau} | arrays[form])
    keys = {"variable": "a", "imag_variable": "im"} if form == "two arrays" else {}
    H = logged(run, hinted(path, **keys) | {"path": path}, frequency_ghz=28)
    np.testing.assert_allclose(H, band(users, 28e9), atol=1e-6)


def test_passband_needs_delays():
    with pytest.raises(ValueError, match=r"without channel\.delay_variable"):
        opened("h.npz", AXES, passband=True)
