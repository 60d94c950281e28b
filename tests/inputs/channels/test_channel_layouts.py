"""Datasets as people hold them: in parts and pieces, as paths, and as text."""

import json
import re
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.errors import InputError
from simulator.inputs.channels import selection, variable
from simulator.inputs.channels.channel_file import Sampling
from tests.inputs.channels.channel_writers import (
    TRACE,
    WRITERS,
    cells,
    everything,
    opened,
    save_mat7,
    save_mat73,
    write,
)
from tests.support import ROOT, gaussian

OCTAVE = ROOT / "tests/fixtures/octave"
MATRIX = ["antenna", "user"]
each_mat = pytest.mark.parametrize("save", [save_mat7, save_mat73])


def refusal(path, axes=TRACE, **keys):
    with pytest.raises(InputError) as caught:
        opened(path, axes, **keys).check_finite()
    return str(caught.value)


def _contained(save, pattern, pack):
    def pieces(path, H):
        save(path, {"c": pack(list(H))})
        return {"variable": pattern}

    return pieces


def _files(kind):
    def pieces(path, H):
        keys = [write(kind, path.with_name(f"ue_{9 + n}"), piece) for n, piece in enumerate(H)]
        return keys[0] | {"path": path.with_name("ue_*")}

    return pieces


def _groups(path, H):
    with h5py.File(path, "w") as file:
        file.update({f"ue{9 + n}/H": piece for n, piece in enumerate(H)})
    return {"variable": "ue*/H"}


def _plugin(path, H):
    import hdf5plugin

    with h5py.File(path, "w") as file:
        file.create_dataset("H", data=H, **hdf5plugin.Zstd())
    return {}


LAYOUTS = {kind: lambda path, H, kind=kind: write(kind, path, H) for kind in WRITERS}
LAYOUTS |= {f"files of {kind}": _files(kind) for kind in ("npy", "mat 7", "mat 7.3", "netcdf 4")}
LAYOUTS |= {"groups": _groups, "zstd": _plugin}
for save in (save_mat7, save_mat73):
    LAYOUTS |= {
        f"cells, {save.__name__}": _contained(save, "c{*}", cells),
        f"structs, {save.__name__}": _contained(save, "c(*).H", lambda H: [{"H": h} for h in H]),
        f"cells of structs, {save.__name__}": _contained(
            save, "c{*}.H", lambda H: cells([{"H": h} for h in H])
        ),
    }


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=5)
@given(data=st.data(), order=st.permutations(range(8)), spare=st.sampled_from([20, 2**20]))
def test_any_layout_gives_the_same_channel(tmp_path_factory, layout, data, order, spare):
    names = ["drop", "interval", "subband", "cell", "antenna", "antenna", "user", "path"]
    shape = [data.draw(st.integers(1 + (axis in order[:2]), 2 + (axis > 4))) for axis in range(8)]
    stored = gaussian(*shape)
    H = stored.reshape(*shape[:4], -1, *shape[6:])
    pick = {}
    for axis, name in enumerate(dict.fromkeys(names)):
        some = st.lists(st.integers(0, H.shape[axis] - 1), min_size=1, unique=True)
        if entries := data.draw(st.none() | some):
            pick[name], H = entries, H.take(entries, axis)
    path = tmp_path_factory.mktemp("layouts") / "h"
    keys = {"path": path} | LAYOUTS[layout](path, stored.transpose(order))
    if order.index(5) < order.index(4):  # the file has the two antenna axes the other way round
        H = stored.swapaxes(4, 5).reshape(*shape[:4], -1, *shape[6:])
        for name, entries in pick.items():
            H = H.take(entries, [*dict.fromkeys(names)].index(name))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(variable, "SPARE_ENTRIES", spare)
        file = opened(axes=[names[axis] for axis in order], pick=pick, **keys)
        read = [file.read(drop, 0, 9)[:, 0] for drop in range(len(H))]
    np.testing.assert_allclose(read, H.sum(axis=-1), rtol=0, atol=1e-14, strict=True)


@pytest.mark.parametrize(
    ("choice", "users"),
    [
        ("2-4", [2, 3, 4]),
        (3, [3]),
        ("7, 0-1", [7, 0, 1]),
        ("1-7:3", [1, 4, 7]),
        ([5, "0-1"], [5, 0, 1]),
    ],
)
def test_a_range_includes_its_end(tmp_path, choice, users):
    np.save(tmp_path / "h.npy", H := gaussian(3, 8))
    file = opened(tmp_path / "h.npy", MATRIX, pick={"user": choice})
    np.testing.assert_array_equal(everything(file)[0, 0], H[:, users])


@pytest.mark.parametrize(
    ("pick", "words"),
    [
        ({"user": "0-8"}, "from 0 to 7"),
        ({"user": "0-3, 2"}, "user 2 twice"),
        ({"cell": 0}, 'no "cell"'),
    ],
)
def test_a_bad_pick_is_refused(tmp_path, pick, words):
    np.save(tmp_path / "h.npy", gaussian(3, 8))
    assert words in refusal(tmp_path / "h.npy", MATRIX, pick=pick)


@pytest.mark.parametrize("kind", ["npy", "npy by columns", "hdf5"])
def test_a_few_users_are_read_without_the_rest(tmp_path, monkeypatch, kind):
    write(kind, tmp_path / "h", H := gaussian(4, 900, 4))
    monkeypatch.setattr(variable, "SPARE_ENTRIES", 100)
    file = opened(tmp_path / "h", pick={"user": "0-899:300"})
    reader, sizes = type(file.values.parts[0]), []
    read = reader.read
    monkeypatch.setattr(reader, "read", lambda *a: sizes.append((got := read(*a)).size) or got)
    np.testing.assert_array_equal(everything(file)[0], H[:, ::300].mT)
    assert sum(sizes) == 48


def test_fingerprints_are_the_first_releases_and_ignore_the_pieces(tmp_path, monkeypatch):
    np.save(tmp_path / "h.npy", np.arange(24).reshape(2, 3, 4) * (1 - 2j))
    assert (
        opened(tmp_path / "h.npy").fingerprint()
        == "11fec47295429480b814c243f2e565a1ea86bb946e9651a65cebb64fde7753ec"
    )
    np.save(tmp_path / "h.npy", gaussian(2, 3, 4, 5, 2, 2))
    found = set()
    for size in (1, 200, 700, 3000, 2**24):
        monkeypatch.setattr(selection, "PIECE_BYTES", size)
        found.add(
            opened(
                tmp_path / "h.npy", ["drop", "interval", "slot", "subband", *MATRIX]
            ).fingerprint()
        )
    assert len(found) == 1


@each_mat
def test_unequal_pieces_are_refused_with_both_shapes(tmp_path, save):
    save(tmp_path / "h", {"c": cells([gaussian(3, 4), gaussian(3, 4), gaussian(3, 5)])})
    assert re.search(
        r'c\{1\}" \(3, 4\).*c\{3\}" \(3, 5\)', refusal(tmp_path / "h", variable="c{*}")
    )


def test_lost_files_are_noticed(tmp_path):
    assert "matches no file" in refusal(tmp_path / "ue_*.npy")
    for name in ("1_1", "1_2", "1_4", "2_1"):
        np.save(tmp_path / f"ue_{name}.npy", gaussian(3, 4, seed=int(name)))
    assert "jump from 2 to 4" in opened(tmp_path / "ue_1_*.npy").warnings()[0]
    assert "ue_2_2.npy" in refusal(tmp_path / "ue_*_*.npy")


@each_mat
def test_a_matrix_of_cells_has_two_axes(tmp_path, save):
    H = gaussian(3, 2, 4, 5)
    save(tmp_path / "h", {"c": cells(list(H.reshape(6, 4, 5))).reshape(3, 2)})
    file = opened(tmp_path / "h", ["drop", "interval", *MATRIX], variable="c{*,*}")
    np.testing.assert_array_equal(everything(file), H)
    np.testing.assert_array_equal(
        everything(opened(tmp_path / "h", MATRIX, variable="c{2}"))[0, 0], H[1, 0]
    )


def test_cells_beside_the_channel_of_a_version_7_3_file_need_no_new_key(tmp_path):
    save_mat73(tmp_path / "h", {"H": gaussian(4, 3), "c": cells([np.ones((2, 2))] * 2)})
    assert opened(tmp_path / "h", MATRIX).sizes["user"] == 3


def test_what_octave_writes():
    structs = opened(OCTAVE / "containers.h5", ["user", "antenna", 0, 1], variable="c(*,*).coeff")
    assert everything(structs)[0, 0].tolist() == [[1, 1, 1], [2, 2, 2]]
    users = opened(OCTAVE / "containers.h5", ["user", 0, "antenna"], variable="user{*}")
    assert everything(users)[0, 0].tolist() == [list(range(1, 12)), [1j] * 11]
    assert re.search(r'no channel.*"S" \(2, 2\) sparse', refusal(OCTAVE / "sparse.h5", MATRIX))
    for name in ("mask.mat", "matrix.csv"):
        assert everything(opened(OCTAVE / name, MATRIX))[0, 0, 0].tolist() == [
            0.5 + 0.25j,
            -1.5 - 2j,
            3 + 1e-5j,
        ]


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_netcdf_mask_is_no_candidate(tmp_path, engine):
    data = xarray.Dataset({"H": (MATRIX, np.ones((4, 3))), "ok": (MATRIX, np.ones((4, 3), bool))})
    data.to_netcdf(tmp_path / "h", engine=engine)
    assert opened(tmp_path / "h", MATRIX).values.parts[0].name == "H"


def followed(path):
    """The file, opened with the first keys that its refusal suggests."""
    message = refusal(path, None)
    keys = {}
    for key, value in re.findall(r'(\w+) = ("[^"]*"|\[[^]]*\])', message):
        keys.setdefault(key, json.loads(value))
    return opened(path, **keys)


def response(a, tau, hz):
    return (a[..., None] * np.exp(-2j * np.pi * tau[..., None] * hz)).sum(axis=-2)


HZ = (-5e6, 0.0, 5e6)


def delays(*shape):
    return np.random.default_rng(1).uniform(0, 1e-6, shape)


@pytest.mark.parametrize("per_antenna", [False, True])
@pytest.mark.parametrize("uplink", [False, True])
def test_the_hint_for_sionna_leads_to_its_response(tmp_path, per_antenna, uplink):
    a, tau = gaussian(2, 3, 1, 2, 8, 5, 4), delays(2, 3, 1, 2, 8 if per_antenna else 1, 5)
    saved = [x.swapaxes(1, 3).swapaxes(2, 4) if uplink else x for x in (a, tau)]
    np.savez(
        tmp_path / "h.npz", a=saved[0], tau=saved[1] if per_antenna else saved[1][:, :, 0, :, 0]
    )
    file = followed(tmp_path / "h.npz").sampled(Sampling(2, 4, subband_hz=HZ))
    H = response(np.moveaxis(a, -1, 0), tau, HZ)[:, 1, :, 0]  # interval, user, cell, antenna, F
    np.testing.assert_allclose(file.read(1, 0, 4)[:, 0], H.transpose(0, 4, 2, 3, 1))


@each_mat
def test_the_hint_for_quadriga_leads_to_its_response(tmp_path, save):
    a, tau = gaussian(3, 1, 8, 5, 4), delays(3, 5, 4)
    save(tmp_path / "h", {"c": [{"coeff": c, "delay": d} for c, d in zip(a, tau, strict=True)]})
    file = followed(tmp_path / "h").sampled(Sampling(1, 4, subband_hz=HZ))
    H = response(a[:, 0].mT, tau[:, None].mT, HZ)  # user, antenna, interval, F
    np.testing.assert_allclose(file.read(0, 0, 4)[:, 0, :, 0], H.transpose(2, 3, 1, 0))


@each_mat
def test_the_hint_for_deepmimo_keeps_every_user(tmp_path, save):
    H = gaussian(3, 1, 8, 16)
    save(tmp_path / "h", {"user": cells([{"channel": h, "loc": np.ones((1, 3))} for h in H])})
    np.save(tmp_path / "v4.npy", H)
    for name in ("h", "v4.npy"):
        np.testing.assert_array_equal(followed(tmp_path / name).read(0, 0, 1).squeeze(), H[:, 0].T)
    assert 'variable = "user{*}.channel"' in refusal(
        tmp_path / "h", None, variable="user{1}.channel"
    )


@pytest.mark.parametrize(
    "shape", [(10, 2, 8, 6), (10, 8, 6, 2), (3, 4, 2, 5, 6), (3, 1, 4, 5, 2, 6, 7)]
)
def test_no_hint_drops_a_long_axis_or_takes_the_two_parts_for_something_else(tmp_path, shape):
    np.save(tmp_path / "h.npy", gaussian(*shape).real)
    lines = re.findall(r"axes = (\[[^]]*\])", refusal(tmp_path / "h.npy", None))
    assert lines
    for axes in map(json.loads, lines):
        assert axes[shape.index(2)] == "real_imag"
        assert all(isinstance(axis, str) or n == 1 for axis, n in zip(axes, shape, strict=True))


def test_faults_of_delays_are_told(tmp_path):
    a, tau, path = gaussian(3, 4, 5), delays(3, 5), tmp_path / "h.npz"
    a[1, :, 4], tau[1, 4] = 0, np.nan  # padding
    np.savez(path, a=a, tau=tau, ns=tau * 1e9)
    axes, keys = ["user", "antenna", "path"], {"variable": "a", "delay_variable": "tau"}
    assert opened(path, axes, **keys, delay_axes=["user", "path"]).warnings() == []
    assert "delay_axes is missing" in refusal(path, axes, **keys)
    assert "but the channel has" in refusal(path, axes, **keys, delay_axes=["path", "user"])
    keys |= {"delay_variable": "ns", "delay_axes": ["user", "path"]}
    assert "in seconds" in opened(path, axes, **keys).warnings()[0]


def test_gaps_count_as_no_channel_or_are_left_out(tmp_path):
    H, path = gaussian(5, 3, 4), tmp_path / "h.npy"
    H[3, 2, 1] = np.nan
    np.save(path, H)
    assert "[3, 2, 1]: interval 3, user 2, antenna 1" in refusal(
        path, pick={"user": [2], "interval": "2-4"}
    )
    assert opened(path, pick={"user": "0-1"}).warnings() == []
    assert opened(path).sampled(Sampling(1, 3)).warnings() == []
    file = opened(path, missing="zero")
    np.testing.assert_array_equal(everything(file)[0], np.nan_to_num(H).mT)
    assert "1 of the channel file's 60 values" in file.warnings()[0]
    H[0, 0, 0] = np.inf
    np.save(path, H)
    assert "infinity" in refusal(path, missing="zero")


@given(
    shape=st.tuples(st.integers(1, 4), st.integers(1, 4)),
    form=st.sampled_from(["{0.real!r}{0.imag:+}i", " ({0.real:.18e}{0.imag:+.18e}j)", '"{0}"']),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    title=st.sampled_from(["", "# H, by antenna\n", "% H\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
@settings(max_examples=60)
def test_a_text_matrix_is_the_same_however_it_is_written(
    tmp_path_factory, shape, form, marks, title, encoding
):
    H, path = gaussian(shape[0], shape[1] + 1), tmp_path_factory.mktemp("text") / "h.csv"
    rows = [marks[0].join(form.format(h).replace(".", marks[1]) for h in row) for row in H.tolist()]
    path.write_text(title + "\r\n".join(rows), encoding, newline="")
    np.testing.assert_array_equal(everything(opened(path, MATRIX))[0, 0], H)


@pytest.mark.parametrize("options", [{}, {"index": False}, {"header": False}])
def test_the_labels_that_pandas_writes_are_no_channel(tmp_path, options):
    xarray.DataArray(H := gaussian(4, 3)).to_pandas().to_csv(tmp_path / "h.csv", **options)
    file = opened(tmp_path / "h.csv", MATRIX)
    np.testing.assert_array_equal(everything(file)[0, 0], H)
    assert "left out" in file.warnings()[0]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1+2i", "1 entries in line 1"),
        ("1+2i,x", '"x" in line 1'),
        ('"1+2i,3i', "line 1: unexpected end"),
        ("#N/A,1i", "#N/A"),
        ("(1.5),1i", "(1.5)"),
        (",1+2i", "NaN"),
    ],
)
def test_a_bad_text_matrix_is_refused(tmp_path, row, words):
    (tmp_path / "h.csv").write_text(f"{row}\n1+2i,3-4i\n5 + 6i,7 - 8i\n")
    assert words in refusal(tmp_path / "h.csv", MATRIX)


def test_a_plug_in_filter_is_loaded_or_named(tmp_path):
    _plugin(tmp_path / "h", np.ones((40, 30), complex))
    script = (
        "from tests.inputs.channels.channel_writers import *;"
        f"print(everything(opened({str(tmp_path / 'h')!r}, ['antenna', 'user'])).sum())"
    )
    for start, words in (
        ("", "1200"),
        ("import sys; sys.modules['hdf5plugin'] = None;", "32015 (Zstandard)"),
    ):
        done = subprocess.run(
            [sys.executable, "-c", start + script], cwd=ROOT, capture_output=True, text=True
        )
        assert words in done.stdout + done.stderr


def test_a_pytorch_file_gets_the_line_that_converts_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.pt", "w") as archive:
        archive.writestr("h/data.pkl", b"\x80\x02N.")
    assert f"torch.load({str(tmp_path / 'h.pt')!r}" in refusal(tmp_path / "h.pt")
