import json
import runpy

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.inputs.channels import selection
from tests.inputs.channels.channel_writers import TRACE, opened, write
from tests.support import ROOT, datasets, gaussian, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::simulator.errors.ScenarioWarning")
each_estimator = pytest.mark.parametrize("estimator", ["perfect", "ls", "mmse"])


def from_file(path, axes=TRACE, select=2, **tables):
    schemes = {
        "lasso": {"type": "group_lasso", "select": select},
        "fair": {"type": "group_lasso", "select": select, "fairness": "proportional"},
        "mrt": {"type": "mrt", "select": select},
    }
    channel = {"model": "file", "path": path, "axes": axes}
    return {"channel": channel, "schemes": schemes, "log": {"arrays": True}} | tables


@pytest.fixture
def saved(tmp_path):
    def save(H, kind="npy"):
        write(kind, tmp_path / "h", H)
        return tmp_path / "h"

    return save


def finite_data(log):
    data = datasets(log)
    for name, values in data.items():
        assert values.dtype.kind not in "fc" or np.isfinite(values).all(), name
    json.dumps(log.summary(), allow_nan=False)
    return data


def test_the_logged_channel_is_the_files(run, saved):
    H = gaussian(5, 3, 4, 2)
    data = datasets(run(from_file(saved(H, "mat 7.3"), [*TRACE, "drop"])))
    np.testing.assert_array_equal(data["channel"], H.transpose(3, 0, 2, 1))
    np.testing.assert_allclose(data["gain"][:, 0], np.mean(np.abs(H) ** 2, axis=(0, 2)).T)


def test_the_ray_traced_channels_run(run):
    schemes = {"lasso": {"type": "group_lasso", "select": 2}}
    data = finite_data(run(from_file(shared_file("polyu_raytraced.mat"), schemes=schemes)))
    assert data["channel"].shape == (1, 5000, 16, 3)
    assert data["channel"][0, 1, 5, 2] == pytest.approx(0.21986 - 1.01804j, abs=1e-5)
    assert data["gain"].mean() == pytest.approx(0.99854, abs=1e-5)


def test_the_cost_2100_frequencies_run_as_sub_bands(run):
    path, users = shared_file("cost2100_v73.mat"), {"noise_variance": 1e-10}
    axes = ["interval", "subband", "user", "antenna"]
    data = finite_data(run(from_file(path, axes, select=1, users=users)))
    assert data["channel"].shape == (1, 1, 257, 32, 1)
    assert data["channel"][0, 0, 10, 5, 0] == pytest.approx(-2.3194e-6 - 2.8762e-5j, abs=1e-9)
    snr = np.sum(np.abs(data["channel"][0, 0]) ** 2, axis=1) / 1e-10
    assert data["schemes/mrt/rate"].item() == pytest.approx(np.log2(1 + snr).mean())


def test_the_cost_2100_channels_run(run):
    path, users = shared_file("cost2100_v73.mat"), {"noise_variance": 1e-10}
    data = finite_data(run(from_file(path, [0, *TRACE], select=1, users=users)))
    assert data["channel"].shape == (1, 257, 32, 1)
    assert data["channel"][0, 10, 5, 0] == pytest.approx(-2.3194e-6 - 2.8762e-5j, abs=1e-9)
    assert data["gain"].mean() == pytest.approx(2.0695e-9, abs=1e-13)
    one_frequency = datasets(run(from_file(path, ["interval", 10, "user", "antenna"], select=1)))
    np.testing.assert_array_equal(one_frequency["channel"], data["channel"][:, 10:11])


@each_estimator
@pytest.mark.parametrize("select", [2, 4])
def test_a_user_without_a_channel_is_never_served(run, saved, estimator, select):
    H = gaussian(12, 4, 6)
    H[:, 1] = 0
    data = finite_data(run(from_file(saved(H), select=select, pilots={"estimator": estimator})))
    for name in ("lasso", "fair", "mrt"):
        selected = data[f"schemes/{name}/selected"][0]
        assert not selected[:, 1].any() and not data[f"schemes/{name}/power"][0, :, 1].any()
        assert (selected.sum(axis=1) == min(select, 3)).all()


@each_estimator
def test_identical_users_work(run, saved, estimator):
    H = gaussian(8, 1, 6).repeat(4, axis=1)
    data = finite_data(run(from_file(saved(H), pilots={"estimator": estimator})))
    for name in ("lasso", "fair", "mrt"):
        sinr = data[f"schemes/{name}/sinr"][0]
        np.testing.assert_allclose(data[f"schemes/{name}/power"].sum(axis=2), 1)
        # Each stream is the other's interference, so SINR₁ · SINR₂ < 1.
        product = np.sort(sinr)[:, -2:].prod(axis=1)
        assert ((product > 0) & (product < 1)).all()


def test_a_single_matrix_is_one_interval(run, saved):
    H = gaussian(4, 3)
    scenario = from_file(saved(H), ["antenna", "user"])
    np.testing.assert_array_equal(finite_data(run(scenario))["channel"], H[None, None])
    with pytest.raises(InputError, match=r"run\.intervals = 7, .* holds 1\b"):
        run(scenario | {"run": {"intervals": 7}})


def test_more_intervals_than_the_file_holds_are_refused(run, saved):
    with pytest.raises(InputError, match=r"run\.intervals = 6, .* holds 5\b"):
        run(from_file(saved(gaussian(5, 3, 4)), run={"intervals": 6}))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda H: H, None),
        (lambda H: H[:1], None),
        (lambda H: H[[0, 0, 0, 1]], None),
        (lambda H: H[[0, 0, 0, 0]], "never changes: its 4 intervals"),
        (lambda H: H * np.array([1, 0, 1])[:, None], "all zeros for user 1 "),
        (lambda H: H * np.array([1, 1, 1, 0, 0])[:, None, None], "zeros in intervals 3, 4 "),
        (lambda H: H[:, [0, 1, 0]], "users 0, 2 of the channel file"),
        (lambda H: H[:, [0, 1, 0]] * np.array([1, 1, -1])[:, None], None),
        (lambda H: np.concatenate([H[:4, [0, 1, 0]], H[4:]]), None),
        (lambda H: H * 0, "nobody is served"),
        (lambda H: H.real, "imag_variable"),
        (lambda H: H[..., 0], "a single antenna"),
    ],
)
def test_suspicious_data_gets_its_warning_and_no_other(saved, change, expected):
    warnings = opened(saved(change(gaussian(5, 3, 4)), "mat 5")).warnings()
    assert [expected in text for text in warnings] == ([True] if expected else [])


def test_the_example_file_is_what_its_tool_makes():
    made = runpy.run_path(str(ROOT / "tools/make_example_channel.py"))["example_channel"]()
    with np.load(ROOT / "scenarios/channel_file.npz") as file:
        np.testing.assert_allclose(file["H"], made, rtol=1e-6)


@pytest.mark.parametrize("key", ["users.count", "base_station.antennas"])
def test_fewer_users_or_antennas_than_the_file_holds_are_refused(run, saved, key):
    with pytest.raises(InputError, match=f"{key} = 3, but the channel file holds 4"):
        run(from_file(saved(gaussian(4, 4, 4))), overrides={key: 3})


def test_a_gain_is_the_mean_over_the_intervals_that_run_in_however_many_pieces(
    run, saved, monkeypatch
):
    monkeypatch.setattr(selection, "PIECE_BYTES", 400)
    H = gaussian(9, 3, 4)
    data = datasets(run(from_file(saved(H), run={"intervals": 7})))
    np.testing.assert_array_equal(data["channel"][0], H[:7].mT)
    np.testing.assert_allclose(data["gain"][0, 0], np.mean(np.abs(H[:7]) ** 2, axis=(0, 2)))
