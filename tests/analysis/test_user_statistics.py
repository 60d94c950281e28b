import json
import shutil

import h5py
import numpy as np
import pytest

import simulator
from tests.support import datasets, small

SCHEMES = {"mrt": {"type": "mrt", "select": 3}, "<b>$z": {"type": "zf", "select": 2}}


def unfinished(log, done):
    with h5py.File(log.path, "r+") as file:
        file["intervals_done"][:] = done
        file.attrs["status"] = "interrupted"
    return log


@pytest.fixture
def log(run):
    changes = {"run.drops": 3, "run.intervals": 20, "run.warmup_intervals": 2, "log.arrays": True}
    return run(small(changes, schemes=SCHEMES))


@pytest.mark.parametrize("done", [[20, 20, 20], [20, 1, 11], [0, 17, 0]])
@pytest.mark.parametrize(("piece", "width"), [(24, 1), (24, 7), (10**5, 4)])
def test_rate_and_gap_statistics_match_plain_numpy(log, monkeypatch, done, piece, width):
    for name in ("sums._PIECE_VALUES", "windows._PIECE_VALUES", "windows._HELD_VALUES"):
        monkeypatch.setattr(f"simulator.analysis.statistics.{name}", piece)
    data, users = datasets(unfinished(log, done)), [5, 0, 2]
    spans = [(drop, slice(6, 3 * n)) for drop, n in enumerate(done) if n > 2]
    rates = [data["schemes/mrt/rate"][at][:, users] for at in spans]
    served = [data["schemes/mrt/selected"][at][:, users] for at in spans]
    means = np.array([rate.mean(axis=0) for rate in rates])
    cut = [rate[: len(rate) // width * width].reshape(-1, width, 3) for rate in rates]
    windows = np.concatenate(cut).mean(axis=1)
    times = [data["time"][at[1]] for at in spans]
    gaps = [
        np.concatenate([np.diff(t[s[:, k]]) - 0.0005 for t, s in zip(times, served, strict=True)])
        for k in range(3)
    ]
    limit = np.quantile(means, 0.43)  # between two of them, so that rounding decides nothing
    options = {"users": users, "outage_rate": limit, "window_slots": width}
    found = log.summary(**options)["schemes"]["mrt"]
    expected = {
        "mean_rate": np.concatenate(rates).mean(),
        "p5_rate": np.percentile(means, 5),
        "median_rate": np.median(means),
        "outage": np.mean(means < limit),
        "served_share": np.concatenate(served).mean(),
        "mean_gap_s": np.concatenate(gaps).mean(),
        "user_served_share": np.concatenate(served).mean(axis=0),
        "user_mean_gap_s": [gap.mean() for gap in gaps],
        "user_p5_rate": np.percentile(windows, 5, axis=0),
        "user_median_rate": np.median(windows, axis=0),
        "user_outage": np.mean(windows < limit, axis=0),
    }
    for key, value in expected.items():
        assert found[key] == pytest.approx(value, rel=1e-10), key
    table = log.user_table(schemes=["mrt"], **options)
    assert table["user"].tolist() == users
    np.testing.assert_allclose(table["median_rate"], expected["user_median_rate"])
    for statistic in ("mean", "sum", "min", "max"):
        array = log.windowed("rate", width, statistic, users=users).sel(scheme="mrt")
        for (drop, _), part in zip(spans, cut, strict=True):
            own = array.sel({"drop": drop}).values
            np.testing.assert_allclose(own[: len(part)], getattr(np, statistic)(part, axis=1))
            assert np.isnan(own[len(part) :]).all()
    np.testing.assert_array_equal(array.time, data["time"][6::width][: array.sizes["window"]])


def test_the_command_line_selects_as_python_does(log, cli):
    words = "--start 0.006 --stop 0.02 --users 4,0-1 --scheme mrt --outage-rate 1 --window 2"
    found = json.loads(cli("summary", log.path, "--json", *words.split())[1])
    assert found == log.summary(
        start_s=0.006, stop_s=0.02, users=[4, 0, 1], schemes=["mrt"], outage_rate=1, window_slots=2
    )
    rate = datasets(log)["schemes/mrt/rate"][:, 9:30][..., [4, 0, 1]]
    assert found["schemes"]["mrt"]["user_rate"] == pytest.approx(rate.mean(axis=(0, 1)))
    for bad in ("--window 0", "--window 99", "--users 6", "--scheme x", "--outage-rate nan"):
        assert cli("summary", log.path, *bad.split())[0] == 2


@pytest.mark.parametrize("done", [[20, 20, 20], [7, 7, 7], [4, 0, 11]])
def test_xarray_shows_written_slots_only(log, done):
    data, found = datasets(log), unfinished(log, done).to_xarray()
    picks = [{}, {"drop": 2, "user": [4, 0, 4]}, {"drop": [2, 0], "user": slice(None, None, -2)}]
    picks += [{"slot": -1, "interval": [5, 1], "scheme": 1}, {"slot": slice(0, 0)}]
    for name in ("rate", "selected", "precoder", "gain"):
        paths = ["gain"] if name == "gain" else [f"schemes/{s}/{name}" for s in SCHEMES]
        each = 1 if name == "gain" else 3
        whole = np.array([data[path][:, : each * max(done)] for path in paths]) * 1.0
        for drop, count in enumerate(done):
            whole[:, drop, each * count :] = np.nan
        expected = found[name].copy(data=whole[0] if name == "gain" else whole)
        for pick in picks:
            ours, theirs = (a.isel(pick, missing_dims="ignore") for a in (found[name], expected))
            np.testing.assert_array_equal(ours.values, theirs.values)
    assert found.rate.dims == ("scheme", "drop", "slot", "user")
    assert (found.rate.units, found.status) == ("bit/s/Hz", "interrupted")
    np.testing.assert_array_equal(found.time, data["time"][: 3 * max(done)])


def test_lazy_data_neither_blocks_nor_mixes_with_a_replacement(log):
    data = log.to_xarray()
    assert data.rate[0, 0].sum() > 0
    simulator.run(log.scenario | {"seed": 2}, log.path, force=True)
    with pytest.raises(simulator.InputError, match="replaced"):
        data.rate.load()


def test_a_notebook_shows_names_as_text_and_an_unfinished_log_as_such(log):
    page = unfinished(log, [5, 5, 0])._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page and "unfinished" in page
    assert "no slot yet" in unfinished(log, 0)._repr_html_()


@pytest.mark.parametrize("command", ["summary", "plot", "report", "export", "compare", "verify"])
def test_a_bad_file_is_named_for_what_it_is(log, cli, tmp_path, command):
    whole = log.path.read_bytes()
    for name, content in {"half": whole[: len(whole) // 2], "stub": whole[:20], "nil": b""}.items():
        (tmp_path / name).write_bytes(content)
    h5py.File("other", "w").close()
    with h5py.File(shutil.copy(log.path, "newer"), "r+") as file:
        file.attrs["format_version"] = 999
        del file.attrs["scenario"]
    with h5py.File(shutil.copy(log.path, "holed"), "r+") as file:
        del file["gain"]
    faults = {"half": "cut short", "stub": "cut short", "nil": "empty", "cell.toml": "not a log"}
    faults |= {"other": "not a lasso-mimo log", "newer": "newer format", "holed": "damaged"}
    rest = {"export": ["-o", "a.csv"], "compare": [log.path]}.get(command, [])
    for name, fault in faults.items():
        code, _, error = cli(command, name, *rest)
        assert code == 2 and error.startswith(name) and fault in error
