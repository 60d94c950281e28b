import json
import os
import pickle
import re
import tracemalloc

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from simulator.errors import InputError, RunError
from simulator.inputs.channels import selection
from simulator.inputs.channels.channel_file import Sampling
from simulator.radio.channels.recorded import Recording
from tests.inputs.channels.channel_writers import TRACE, WRITERS, everything, opened, write
from tests.support import gaussian

AXES = ["drop", "interval", "antenna", "user"]
each_format = pytest.mark.parametrize("kind", WRITERS)
each_netcdf = pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])


@pytest.fixture
def path(tmp_path):
    """The suffix says nothing of the format."""
    return tmp_path / "h.dat"


def refusal(path, axes=TRACE, **keys):
    with pytest.raises(InputError) as caught:
        opened(path, axes, **keys).check_finite()
    return str(caught.value)


@each_format
@settings(max_examples=8)
@given(
    order=st.permutations(range(5)),
    shape=st.tuples(*[st.integers(1, 4)] * 4),
    pick=st.integers(0, 2),
    absent=st.sets(st.sampled_from([0, 1])),
)
def test_any_format_and_order_gives_the_same_channel(
    tmp_path_factory, kind, order, shape, pick, absent
):
    H = gaussian(*(1 if axis in absent else length for axis, length in enumerate(shape)), 3)
    stored = H.transpose(order).squeeze(tuple(order.index(axis) for axis in absent))
    folder = tmp_path_factory.mktemp("formats")
    axes = [[*AXES, pick][axis] for axis in order if axis not in absent]
    file = opened(folder / "h", axes, **write(kind, folder / "h", stored))
    np.testing.assert_array_equal(everything(file), H[..., pick], strict=True)
    np.save(folder / "plain.npy", H[..., pick])
    assert file.fingerprint() == opened(folder / "plain.npy", AXES, variable="plain").fingerprint()


def test_version_4_holds_a_single_matrix(path):
    H = gaussian(4, 3)
    savemat(path, {"H": H}, appendmat=False, format="4")
    np.testing.assert_array_equal(everything(opened(path, ["antenna", "user"])), H[None, None])


def test_arrays_in_cells_are_named_as_in_matlab(path):
    cells = np.empty((1, 2), object)
    cells[0, 0], cells[0, 1] = gaussian(2, 3), gaussian(4, 3)
    savemat(path, {"c": cells}, appendmat=False)
    file = opened(path, ["antenna", "user"], variable="c{2}")
    np.testing.assert_array_equal(file.read(0, 0, 1).squeeze(), cells[0, 1])


def test_an_axis_may_hold_the_two_parts(path):
    H = gaussian(5, 4, 3)
    write("npy", path, np.stack([H.real, H.imag], axis=1))
    file = opened(path, ["interval", "real_imag", "antenna", "user"])
    np.testing.assert_array_equal(everything(file)[0], H)
    assert "length 3, not 2" in refusal(path, ["interval", "user", "antenna", "real_imag"])


@each_netcdf
def test_packed_netcdf_is_scaled_and_its_gaps_are_refused(path, engine):
    H = gaussian(5, 4, 3)
    dims = ("time", "antenna", "user", "part")
    data = xarray.Dataset(
        {"H": (dims, np.stack([H.real, H.imag], axis=-1))},
        {"time": np.arange(5.0), "range": (("time", "user"), np.ones((5, 3)))},
    )
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 2.0, "_FillValue": -9999}
    data.to_netcdf(path, engine=engine, encoding={"H": packing})
    axes = ["interval", "antenna", "user", "real_imag"]
    np.testing.assert_allclose(everything(opened(path, axes))[0], H, atol=1e-3)
    swapped = opened(path, ["interval", "user", "antenna", "real_imag"])
    assert 'the file calls "antenna"' in swapped.warnings()[0]
    data["H"][3, 2, 1, 1] = np.nan
    data.to_netcdf(path, engine=engine, encoding={"H": packing})
    assert "missing value at H[3, 2, 1, 1]" in refusal(path, axes)


@each_format
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_value_is_refused_with_its_place(path, monkeypatch, kind, value):
    monkeypatch.setattr(selection, "PIECE_BYTES", 400)
    H = gaussian(6, 3, 4)
    H[5, 1, 2] = value
    message = refusal(path, **write(kind, path, H))
    assert "[5, 1, 2]: interval 5, user 1, antenna 2" in message
    assert ("NaN" if np.isnan(value) else "infinity") in message
    assert ("(6, 2, 3)" in message) == kind.startswith("mat")


def test_a_bad_imaginary_part_is_blamed_on_its_own_variable(path):
    H = gaussian(6, 3, 4)
    H.imag[4, 0, 3] = -np.inf
    assert "infinity at H-im[4, 0, 3]" in refusal(path, **write("netcdf 4", path, H))


@each_format
def test_a_file_cut_short_is_refused(path, kind):
    keys = write(kind, path, gaussian(20, 3, 4))
    whole = path.read_bytes()
    for length in (0, 3, 60, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        assert re.search("empty|damaged", refusal(path, **keys))


@pytest.mark.parametrize("kind", ["npz", "npz compressed", "mat 7"])
def test_a_flipped_bit_fails_the_checksum(path, kind):
    write(kind, path, gaussian(200, 3, 4))
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    path.write_bytes(damaged)
    assert "damaged" in refusal(path)


class Marker:
    """Makes a folder if it is ever unpickled."""

    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (self.folder,)


@pytest.mark.parametrize("kind", ["npy", "npz", "npz compressed", "pickle"])
def test_nothing_is_unpickled(path, kind):
    objects = np.full((2, 2, 2), Marker(path.parent / "unpickled"))
    path.write_bytes(pickle.dumps(objects)) if kind == "pickle" else write(kind, path, objects)
    for variable in (None, "h", "H", "2.4 GHz"):
        assert "pickle" in refusal(path, variable=variable).replace(str(path), "")
    assert not (path.parent / "unpickled").exists()


@pytest.mark.parametrize(
    ("axes", "fault"),
    [
        (None, "is missing"),
        (["user", "antenna"], "has 2 entries"),
        (["time", "user", "antenna"], '"time", which is no axis'),
        (["user", "user", "antenna"], "more than once"),
        (["interval", 0, "antenna"], 'has no "user"'),
        ([5, "user", "antenna"], "from 0 to 4"),
        (["real_imag", "user", "antenna"], "complex already"),
    ],
)
def test_wrong_axes_are_answered_with_both_lines_to_write(path, axes, fault):
    write("mat 7", path, gaussian(5, 3, 4))
    message = refusal(path, axes)
    assert fault in message and '"H" (5, 3, 4) complex; "fc" (1, 1) real' in message
    lines = re.findall(r"axes = (\[[^]]*\]) for", message)
    assert [opened(path, json.loads(line)).sizes["user"] for line in lines] == [3, 4]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({}, "4 arrays could be the channel"),
        ({"variable": "h_re"}, 'Did you mean "H_re"?'),
        ({"variable": "note"}, "holds no numbers"),
        ({"variable": "H_re", "imag_variable": "H_re"}, "is also channel.variable"),
        ({"variable": "H_re", "imag_variable": "G"}, "complex already"),
        ({"variable": "H_re", "imag_variable": "short"}, "has other axes"),
    ],
)
def test_a_doubtful_variable_is_refused(tmp_path, keys, fault):
    H, path = gaussian(5, 3, 4), tmp_path / "h.npz"
    np.savez(path, H_re=H.real, H_im=H.imag, G=H, short=H.real[:1], note="roof")
    message = refusal(path, **keys)
    assert fault in message and '"H_im" (5, 3, 4) real' in message


def test_a_file_without_a_channel_lists_what_it_holds(path):
    savemat(path, {"fc": 3.5, "snr": np.arange(7.0), "note": "roof"}, appendmat=False)
    assert re.search(r'no channel.*"snr" \(1, 7\) real.*"fc".*"note".*text', refusal(path))


def test_a_missing_file_and_a_folder_are_told_apart(path):
    assert "no such file" in refusal(path)
    assert "is a folder" in refusal(path.parent)


@each_format
def test_pickles_hold_no_data_and_read_on(path, kind):
    H = gaussian(200, 3, 4)
    file = opened(path, **write(kind, path, H))
    file.check_finite()
    recorded = Recording(file, 0)
    recorded.channel(0)[:] = 0
    np.testing.assert_array_equal(recorded.channel(0)[0, 0], H[0].T)
    pickled = pickle.dumps(recorded)
    assert len(pickled) < H.nbytes / 10
    matrix = pickle.loads(pickled).channel(150)[0, 0]
    np.testing.assert_array_equal(matrix, H[150].T, strict=True)
    assert matrix.flags.c_contiguous and matrix.flags.writeable


def test_an_excerpt_needs_no_disk(path):
    H = gaussian(2, 9, 4, 3)
    write("hdf5", path, H)
    file = opened(path, AXES)
    recorded = Recording(file, 1)
    recorded.source = file.excerpt(1, 3, 6)
    path.unlink()
    remote = pickle.loads(pickle.dumps(recorded))
    np.testing.assert_array_equal([remote.channel(i)[0, 0] for i in (3, 4, 5)], H[1, 3:6])
    for interval in (2, 6):
        with pytest.raises(IndexError, match="intervals 3 to 5"):
            remote.channel(interval)


def test_the_size_of_pieces_changes_no_bit(path, monkeypatch):
    H = gaussian(3, 37, 4, 3)
    write("npy", path, H)
    results = set()
    for size in (1, 1000, 16000, 2**24):
        monkeypatch.setattr(selection, "PIECE_BYTES", size)
        file = opened(path, AXES)
        recorded = Recording(file.sampled(Sampling(3, 30)), 2)
        np.testing.assert_array_equal([recorded.channel(i)[0, 0] for i in range(30)], H[2, :30])
        results.add((file.fingerprint(), recorded.gain.tobytes(), *file.warnings()))
    assert len(results) == 1
    np.testing.assert_allclose(recorded.gain[0], np.mean(np.abs(H[2, :30]) ** 2, axis=(0, 1)))


@pytest.mark.parametrize("kind", ["npy", "npz", "hdf5", "netcdf classic"])
def test_a_large_file_is_never_in_memory(path, monkeypatch, kind):
    monkeypatch.setattr(selection, "PIECE_BYTES", 2**18)
    H = gaussian(32, 32, 512)
    file = opened(path, ["antenna", "user", "interval"], **write(kind, path, H))
    tracemalloc.start()
    try:
        file.check_finite()
        Recording(file, 0).channel(300)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < H.nbytes / 3


def test_pieces_hold_whole_chunks(path, monkeypatch):
    monkeypatch.setattr(selection, "PIECE_BYTES", 1000)
    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=gaussian(4, 3, 90), chunks=(1, 1, 40), compression="gzip")
    assert opened(path, ["antenna", "user", "interval"]).piece == 40


@pytest.mark.parametrize("kind", ["npy", "mat 7", "hdf5"])
def test_a_file_may_be_saved_again_but_not_changed(path, kind):
    H = gaussian(5, 3, 4)
    write(kind, path, H)
    file = opened(path)
    file.check_finite()
    write("npz", path, H)
    np.testing.assert_array_equal(file.read(0, 4, 5).squeeze(), H[4].T)
    H[4, 2, 3] += 1e-12
    write(kind, path, H)
    with pytest.raises(RunError, match="has changed"):
        file.read(0, 0, 1)


@each_netcdf
@pytest.mark.parametrize("size", [1, 2])
def test_netcdf_integers_marked_as_unsigned_are_read_so(path, engine, size):
    counts = np.linspace(0, 256**size - 1, 24).astype(f"u{size}").reshape(2, 3, 4)
    stored = TRACE, counts.view(f"i{size}"), {"_Unsigned": "true"}
    xarray.Dataset({"H": stored}).to_netcdf(path, engine=engine)
    np.testing.assert_array_equal(everything(opened(path))[0], counts.mT)
