"""The logged figures against a plain second implementation on the log's own arrays."""

import numpy as np
import pytest

from tests.support import datasets, small


@pytest.mark.parametrize("name", ["lasso", "fair", "mrt"])
def test_logged_figures_follow_from_the_logged_arrays(run, name):
    changes = {
        "log.arrays": True,
        "run.drops": 2,
        "pilots.estimator": "ls",
        "base_station.power": 2.5,
        "users.gain_db": [0, -3, 5, -10, 2, 8],
        "users.noise_variance": [0.1, 0.2, 0.3, 0.05, 1, 0.1],
        "schemes.lasso.scaling": "absolute",
        "schemes.lasso.beta": 1.5,
    }
    data = datasets(run(small(changes)))
    own = {path.split("/")[-1]: v for path, v in data.items() if f"/{name}/" in path}
    for at in np.ndindex(own["rss"].shape):
        H, V = data["channel"][at], own["precoder"][at]
        selected, G = V.any(axis=0), H.T @ V
        signal, total = np.abs(G.diagonal()) ** 2, np.sum(np.abs(G) ** 2, axis=1)
        sinr = signal / (data["noise_variance"] + total - signal)
        beta = 1.5
        if name != "lasso":
            beta, G = 1, G / np.sqrt(2.5 * data["gain"][at[0], 0])[:, None]
        expected = {
            "selected": selected,
            "power": np.sum(np.abs(V) ** 2, axis=0),
            "sinr": sinr,
            "rate": np.log2(1 + sinr),
            "leakage": total * ~selected,
            "rss": np.linalg.norm(G - beta * np.diag(selected)) ** 2 / 6,
        }
        for key, values in expected.items():
            np.testing.assert_allclose(own[key][at], values, rtol=1e-10, err_msg=key)
        assert selected.sum() == 3
        assert own["power"][at].sum() == pytest.approx(2.5)
