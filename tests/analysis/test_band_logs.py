"""What reads a log with sub-bands, against its own channels and precoders."""

import h5py
import numpy as np
import pytest

from simulator.analysis.compare import compare
from simulator.analysis.export.files import export
from simulator.analysis.export.pgfplots import write_figure_tables
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.symbols import send_symbols
from simulator.cli.verify import print_symbol_check
from simulator.errors import RunError
from simulator.log.reader import LogReader
from tests.support import assert_mean, datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BAND = {
    "carrier.subbands": 4,
    "log.arrays": True,
    "schemes": {"mrt": {"type": "mrt", "select": 3, "selection": "strongest"}},
}
NETWORK = {"network": {"layout": "square", "sites": 4}, "users": {"per_cell": 5}}


def test_leakage_is_a_mean_over_the_subbands_that_leave_a_user_out(run):
    log = run(small(BAND | {"users.gain_db": -3, "base_station.power": 2}))
    data, found = datasets(log), log.summary()["schemes"]["mrt"]
    V = data["schemes/mrt/precoder"]
    idle = np.sum(abs(data["channel"].swapaxes(-1, -2) @ V) ** 2, axis=-1)[~V.any(axis=-2)]
    assert found["leakage_per_user"] == pytest.approx(idle.mean())
    assert found["relative_leakage"] == pytest.approx(idle.mean() / 10**-0.3 / 2)


@pytest.mark.parametrize("cells", [{}, NETWORK])
def test_symbols_pass_through_every_subband(run, cells):
    log = run(small(BAND | cells))
    found = send_symbols(LogReader(log.path), "mrt", symbols=4000, slots=12)
    for name in ["sinr", "leakage", *["interference"] * bool(cells)]:
        scores = (found[name].measured - found[name].logged) / found[name].standard_error
        assert_mean(scores**2, 19 / 17, within=4 * np.sqrt(3 / len(scores)))
    with h5py.File(log.path, "r+") as file:
        file["schemes/mrt/sinr"][...] *= 1.1
    with pytest.raises(RunError, match="logged sinr of mrt"):
        print_symbol_check(log.path, 4, 4000, 5)


@pytest.mark.parametrize(("cells", "users"), [({}, 6), (NETWORK, 5)])
def test_the_picture_shows_the_first_cells_beams(run, tmp_path, cells, users):
    log = run(small(BAND | cells | {"run.warmup_intervals": 1}))
    write_figure_tables(log, tmp_path / "tables")
    shown = np.loadtxt(tmp_path / "tables" / "subbands_1.dat", int, skiprows=2)
    sent = datasets(log)["schemes/mrt/precoder"][0].any(axis=-2)
    assert sorted(shown.tolist()) == np.argwhere(sent[..., :users]).tolist()


def test_exports_and_compare_know_the_subbands(run, tmp_path):
    log, wider = (run(small(BAND | {"carrier.bandwidth_mhz": mhz})) for mhz in (20, 40))
    assert log.to_xarray().subband_served.dims == ("scheme", "drop", "slot", "subband", "user")
    assert "band_share" in export(log, tmp_path / "a.csv").read_text().partition("\n")[0]
    others = (
        wider,
        run(small(BAND | {"carrier.subbands": 2})),
        run(small(BAND | {"users.weights": 2})),
    )
    methods = [each["method"] for each in compare([log, *others])["comparisons"]]
    assert methods == ["welch", "welch", "paired"]


def test_two_users_are_served_together_in_a_share_of_the_slots_and_subbands(run):
    log = run(small(BAND))
    sent = datasets(log)["schemes/mrt/precoder"].any(axis=-2).reshape(-1, 6)
    expected = np.where(np.eye(6), np.nan, np.mean(sent[:, :, None] & sent[:, None], axis=0))
    (found,) = LogCharts(log._view()).together().values.values()
    np.testing.assert_allclose(found, expected)
