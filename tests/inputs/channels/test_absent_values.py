"""What a file does not hold must not be read as a channel."""

import h5netcdf
import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from simulator.errors import InputError, RunError
from tests.inputs.channels.channel_writers import everything, opened
from tests.support import gaussian

MATRIX = ["antenna", "user"]


def refusal(path, **keys):
    with pytest.raises(InputError) as caught:
        opened(path, MATRIX, **keys).check_finite()
    return str(caught.value)


def matrix(path, **keys):
    return everything(opened(path, MATRIX, **keys))[0, 0]


def classic(path, stored, **attributes):
    with netcdf_file(path, "w") as file:
        for name, length in zip(MATRIX, stored.shape, strict=True):
            file.createDimension(name, length)
        variable = file.createVariable("H", stored.dtype, MATRIX)
        variable[:] = stored
        for name, value in attributes.items():
            setattr(variable, name, value)


def netcdf4(path, stored, **attributes):
    with h5netcdf.File(path, "w") as file:
        file.dimensions = dict(zip(MATRIX, stored.shape, strict=True))
        fill = attributes.pop("_FillValue", None)
        file.create_variable("H", MATRIX, data=stored, fillvalue=fill).attrs.update(attributes)


@pytest.mark.parametrize(
    ("write", "kind", "fill"),
    [
        (classic, "i2", -(2**15) + 1),
        (classic, "i4", -(2**31) + 1),
        (classic, "f4", 15 * 2.0**119),
        (netcdf4, "i1", -(2**7) + 1),
        (netcdf4, "u2", 2**16 - 1),
        (netcdf4, "i8", -(2**63) + 2),
    ],
)
def test_netcdfs_default_fill_is_a_missing_value(tmp_path, write, kind, fill):
    path = tmp_path / "h.nc"
    write(path, np.array([[2, 4], [fill, 6]], kind), scale_factor=2.0**-30)
    assert "missing value at H[1, 0]" in refusal(path)
    assert (matrix(path, missing="zero") * 2**30).tolist() == [[2, 4], [0, 6]]


@pytest.mark.parametrize("write", [classic, netcdf4])
def test_the_message_says_how_to_keep_a_value_that_equals_the_default_fill(tmp_path, write):
    path = tmp_path / "h.nc"
    stored = np.array([[2, 4], [-32_767, 6]], "i2")
    write(path, stored)
    assert "attribute _FillValue" in refusal(path)
    write(path, stored, _FillValue=np.int16(-32_768))
    np.testing.assert_array_equal(matrix(path), stored)
    write(path, stored, _Unsigned="true")
    assert matrix(path)[1, 0] == 32_769


@pytest.mark.parametrize(("kind", "fill"), [("i2", -999), ("f4", -99.9), ("c16", -1 - 1j)])
def test_an_hdf5_datasets_own_fill_is_a_missing_value(tmp_path, kind, fill):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (2, 2), kind, fillvalue=fill)[0] = [1, 2]
        file.create_dataset("zeros", (2, 2), kind, fillvalue=np.zeros((), kind))[0] = [1, 2]
        file["plain"] = np.full((2, 2), -32_767, "i2")
    assert "missing value at H[1, 0]" in refusal(path, variable="H")
    assert matrix(path, variable="H", missing="zero").tolist() == [[1, 2], [0, 0]]
    assert matrix(path, variable="zeros").tolist() == [[1, 2], [0, 0]]
    assert matrix(path, variable="plain")[0, 0] == -32_767


@pytest.fixture
def virtual(tmp_path):
    """all.h5 has one antenna from each of a.h5 and b.h5."""
    H = gaussian(2, 3)
    layout = h5py.VirtualLayout(H.shape, H.dtype)
    for antenna, name in enumerate(["a.h5", "b.h5"]):
        with h5py.File(tmp_path / name, "w") as file:
            file["row"] = H[antenna]
        layout[antenna] = h5py.VirtualSource(name, "row", (3,))
    with h5py.File(tmp_path / "all.h5", "w") as file:
        file.create_virtual_dataset("H", layout)
    return H


def test_a_virtual_dataset_is_read_only_with_all_its_sources(tmp_path, virtual):
    path = tmp_path / "all.h5"
    file = opened(path, MATRIX)
    (tmp_path / "b.h5").rename(tmp_path / "away")
    assert '"b.h5" is gone' in refusal(path)
    with pytest.raises(RunError, match="is gone"):
        file.read(0, 0, 1)
    h5py.File(tmp_path / "b.h5", "w").close()
    assert 'has no "row"' in refusal(path)
    (tmp_path / "b.h5").write_bytes(b"damaged")
    assert "cannot be read" in refusal(path)
    (tmp_path / "away").replace(tmp_path / "b.h5")
    np.testing.assert_array_equal(matrix(path), virtual)


@pytest.mark.parametrize("name", ["all.h5", "b.h5"])
def test_a_virtual_dataset_is_not_misread_while_one_of_its_files_is_open(tmp_path, virtual, name):
    with h5py.File(tmp_path / name, "r", locking=False):
        try:
            np.testing.assert_array_equal(matrix(tmp_path / "all.h5"), virtual)
        except RunError as error:
            assert name == "b.h5" and "Close it" in str(error)


@pytest.mark.parametrize("locking", [False, True])
def test_a_file_that_the_user_has_open_is_read(tmp_path, locking):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["H"] = H = gaussian(2, 3)
    with h5py.File(path, "r", locking=locking):
        np.testing.assert_array_equal(matrix(path), H)


def test_a_dataset_answers_to_each_of_its_names_and_is_one_candidate(tmp_path):
    H = gaussian(2, 3)
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["run/H"] = H
        file["second"] = file["run/H"]
        file["twin"] = file["run"]
        file["latest"] = h5py.SoftLink("/run/H")
        file["run/up"] = file["/"]
        file["broken"] = h5py.SoftLink("/nowhere")
    for name in (None, "run/H", "second", "twin/H", "latest"):
        np.testing.assert_array_equal(matrix(path, variable=name), H)


def test_a_pattern_keeps_a_user_that_is_a_link_to_another(tmp_path):
    H = gaussian(3, 2)
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file.update({"ue0": H[:, 0], "ue1": H[:, 1]})
        file["ue2"] = file["ue0"]
    found = everything(opened(path, ["user", "antenna"], variable="ue*"))[0, 0]
    np.testing.assert_array_equal(found, H[:, [0, 1, 0]])
