"""The memory that a part of a large channel file takes."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import tomli_w

from benchmarks.timing import command_cost

SIZES = {"interval": 250, "antenna": 64, "user": 8192}  # 2.1 GB


def _write(path: Path, shape: tuple[int, ...]) -> None:
    rng = np.random.default_rng(0)
    rows = (rng.random(2 * math.prod(shape[1:])).view(complex) for _ in range(shape[0]))
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            dataset = file.create_dataset("H", shape, complex)
            for index, row in enumerate(rows):
                dataset[index] = row.reshape(shape[1:])
        return
    with path.open("wb") as stream:
        header = {"descr": "<c16", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
        stream.writelines(row.tobytes() for row in rows)


def files() -> Iterator[tuple[str, str]]:
    """A whole run on 64 users. The last case is the baseline: a file of just that many."""
    cases = [
        (name, axes, SIZES) for name in ("h.npy", "h.h5") for axes in ([*SIZES], [*SIZES][::-1])
    ]
    for name, axes, sizes in [*cases, ("h.npy", [*SIZES], SIZES | {"user": 64})]:
        with tempfile.TemporaryDirectory() as folder:
            _write(Path(folder, name), tuple(sizes[axis] for axis in axes))
            users, scenario = sizes["user"], Path(folder, "part.toml")
            for pick in dict.fromkeys(("0-63:1", f"0-{users - 1}:{users // 64}")):
                channel = {"model": "file", "path": name, "axes": axes, "pick": {"user": pick}}
                schemes = {"lasso": {"type": "group_lasso", "select": 16}}
                scenario.write_text(tomli_w.dumps({"channel": channel, "schemes": schemes}))
                output = ["-o", str(Path(folder, "log.h5")), "--force", "--workers", "1"]
                took, peak = command_cost(scenario, *output)
                what = f"{name} over {', '.join(axes)}: users {pick} of {users}"
                yield what, f"{peak:.0f} MiB, {took:.1f} s"
