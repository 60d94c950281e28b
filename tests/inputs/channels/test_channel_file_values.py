"""Files whose parts differ: in their delays, their gaps, their packing or their kind of number."""

import h5py
import numpy as np
import pytest
import xarray

from simulator.errors import InputError
from simulator.inputs.channels import selection
from simulator.inputs.channels.channel_file import Sampling
from tests.inputs.channels.channel_writers import TRACE, everything, opened
from tests.support import gaussian

DROPS = ["drop", *TRACE]


@pytest.mark.parametrize("slots", [1, 12])
def test_delays_follow_their_own_drop_slot_and_picked_user(tmp_path, slots):
    """A path whose delay is missing counts as no channel, and not as one without delay."""
    a, path = gaussian(2, 12, 4, 2, 3), tmp_path / "h.npz"
    tau = np.random.default_rng(0).uniform(0, 1e-6, (4, 3, slots, 2))
    tau[3, 1, 0, 1] = np.nan
    keys = {"variable": "a", "delay_variable": "tau", "pick": {"user": [3, 1], "path": [1, 2]}}
    keys |= {"axes": ["drop", "slot", "user", "antenna", "path"]}
    keys |= {"delay_axes": ["user", "path", "slot", "drop"]}
    sampling = Sampling(2, 3, (0, 2, 3), 4, (-2e6, 7e5))
    np.savez(path, a=a, tau=tau)
    with pytest.raises(InputError, match=r"tau\[3, 1, 0, 1\]"):
        opened(path, **keys).sampled(sampling).check_finite()
    file = opened(path, missing="zero", **keys).sampled(sampling)
    turn = np.nan_to_num(np.exp(-2j * np.pi * tau[..., None] * [-2e6, 7e5]))
    H = np.einsum("dsump,upsdf->dsfmu", a[..., 1:], turn[:, 1:])[..., [3, 1]]
    for drop in range(2):
        np.testing.assert_allclose(
            file.read(drop, 1, 3)[:, :, :, 0], H[drop, [[4, 6, 7], [8, 10, 11]]]
        )
    assert "count as no channel" in file.warnings()[0]
    before = file.fingerprint()
    np.savez(path, a=a, tau=2 * tau)
    assert opened(path, **keys).fingerprint() != before


def test_two_stars_make_two_axes_and_a_real_first_piece_hides_no_imaginary_part(tmp_path):
    H = gaussian(2, 3, 5, 4)
    H[0, 0] = H[0, 0].real
    for drop, user in np.ndindex(2, 3):
        np.save(tmp_path / f"d{9 + drop}_u{8 + user}.npy", np.real_if_close(H[drop, user]))
    file = opened(tmp_path / "d*_u*.npy", ["drop", "user", "interval", "antenna"])
    np.testing.assert_array_equal(everything(file), H.transpose(0, 2, 3, 1))


@pytest.mark.parametrize(
    ("attributes", "scale", "offset"),
    [({"scale_factor": 0.5}, 0.5, 0), ({"add_offset": 3.0}, 1, 3)],
)
def test_netcdf_may_give_half_of_a_packing_and_several_marks(tmp_path, attributes, scale, offset):
    stored, path = np.arange(24, dtype="int16").reshape(2, 3, 4), tmp_path / "h.nc"
    marks = {"missing_value": np.array([5, 17], "int16")}
    xarray.Dataset({"H": (TRACE, stored, attributes | marks)}).to_netcdf(path, engine="scipy")
    expected = np.where(stored % 12 == 5, 0, stored * scale + offset)
    np.testing.assert_array_equal(everything(opened(path, missing="zero"))[0], expected.mT)


@pytest.mark.parametrize(
    ("value", "words"),
    [(9.969209968386869e36, "a missing value"), (-1e31j, "too large"), (-np.inf, "infinity")],
)
def test_an_unwritten_or_huge_value_of_a_later_drop_is_refused(tmp_path, value, words):
    H, path = gaussian(3, 5, 2, 4), tmp_path / "h.h5"
    H[2, 3, 1, 0] = value
    with h5py.File(path, "w") as file:
        file["H"] = H
    with pytest.raises(InputError, match=rf"{words}.* at H\[2, 3, 1, 0\]"):
        opened(path, DROPS).check_finite()


@pytest.mark.parametrize("piece_bytes", [400, 2**24])
def test_warnings_name_the_drop_that_they_concern(tmp_path, monkeypatch, piece_bytes):
    monkeypatch.setattr(selection, "PIECE_BYTES", piece_bytes)
    H = gaussian(6, 5, 3, 4)
    H[0] = H[0, [0, 0, 2, 2, 2]]  # this drop changes only from one piece to the next
    H[3, :, 2] = H[3, :, 0]
    H[2] = H[2, 0]
    H[1, :, :2] = 0  # silent users are no twins
    H[4, 3] = 0
    H[5] = H[5].real
    H[5, 2:, 1] = 0  # nor is a user silent who leaves early
    np.save(tmp_path / "h.npy", H)
    expected = (
        "channels in drop 3,",
        "changes in drop 2:",
        "0, 1 in drop 1 ",
        "interval 3 in drop 4 ",
    )
    for words, text in zip(expected, opened(tmp_path / "h.npy", DROPS).warnings(), strict=True):
        assert words in text
