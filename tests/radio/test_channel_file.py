import numpy as np
import pytest
from scipy.io import savemat

from tests.support import datasets, gaussian, shared_file

SCHEMES = {"lasso": {"type": "group_lasso", "select": 2}, "mrt": {"type": "mrt", "select": 2}}


def from_file(path, **tables):
    channel = {"model": "file", "path": path, "axes": ["interval", "user", "antenna"]}
    return {"channel": channel, "schemes": SCHEMES, "log": {"arrays": True}} | tables


@pytest.mark.parametrize("suffix", [".npy", ".mat"])
def test_the_logged_channel_is_the_files(run, tmp_path, suffix):
    H, path = gaussian(5, 3, 4), tmp_path / f"h{suffix}"
    np.save(path, H) if suffix == ".npy" else savemat(path, {"H": H, "fc": 3.5})
    data = datasets(run(from_file(path)))
    np.testing.assert_array_equal(data["channel"][0], H.transpose(0, 2, 1))
    np.testing.assert_allclose(data["gain"][0, 0], np.mean(np.abs(H) ** 2, axis=(0, 2)))


def test_the_ray_traced_channels_run(run):
    log = run(from_file(shared_file("polyu_raytraced.mat")))
    data = datasets(log)
    assert data["channel"][0, 1, 5, 2] == pytest.approx(0.21986 - 1.01804j, abs=1e-5)
    assert data["gain"].mean() == pytest.approx(0.99854, abs=1e-5)
    lasso, mrt = log.summary()["schemes"].values()
    assert lasso["leakage_per_user"] < mrt["leakage_per_user"]
