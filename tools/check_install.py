"""Install the committed project in three ways, and run the dense cell and a network on each.

The ways are a wheel, the git URL, and a wheel with the lowest versions that pyproject.toml allows.
Each install goes into a new environment outside the checkout, made by this Python or the given one.
The lowest versions need the oldest supported Python, since they have no wheels for later ones.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
URL = f"git+{ROOT.as_uri()}"
WAYS = ("wheel", "git", "lowest")

#: What the dense cell leaves out: CVXPY, Dask, xarray, pandas and matplotlib.
OTHER_LIBRARIES = """import simulator
schemes = {"lasso": {"type": "group_lasso", "select": 2, "solver": "cvxpy"}}
cell = {"base_station": {"antennas": 4}, "users": {"count": 4}, "schemes": schemes}
log = simulator.run(cell | {"run": {"intervals": 2, "drops": 2}}, "small.h5", workers=2)
log.to_xarray().to_netcdf("small.nc", engine="h5netcdf")
"""


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def check(python: str, folder: Path, way: str) -> None:
    def call(*words: object) -> None:
        subprocess.run([*map(str, words)], cwd=folder, check=True)

    call(python, "-m", "venv", "environment")
    scripts = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    pip = scripts / "python", "-m", "pip", "--quiet"
    if way != "git":
        call(*pip, "wheel", "--no-deps", URL)
    pins = lowest_versions() if way == "lowest" else []
    call(*pip, "install", "--no-compile", *([URL] if way == "git" else folder.glob("*.whl")), *pins)
    call(scripts / "lasso-mimo", "examples", "dense_cell")
    call(scripts / "lasso-mimo", "dense_cell.toml", "--report", "--quiet")
    call(scripts / "lasso-mimo", "examples", "dense_urban")
    short = "--set=run={intervals=2}", "--set=network.sites=1", "--set=pilots.reuse=3"
    call(scripts / "lasso-mimo", "dense_urban.toml", *short, "--report", "--quiet")
    call(scripts / "python", "-c", OTHER_LIBRARIES)
    call(scripts / "lasso-mimo", "plot", "small.h5")
    for report in sorted(folder.glob("outputs/*.html")):
        print(f"{way}: {report.name} has {report.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", default=sys.executable)
    parser.add_argument("--only", choices=WAYS, help="try this way alone")
    arguments = parser.parse_args()
    for way in [arguments.only] if arguments.only else WAYS:
        with tempfile.TemporaryDirectory() as scratch:
            check(arguments.python, Path(scratch), way)
