"""Install the committed project from a wheel and from its git URL, and run the dense cell.

Each install goes into a new environment outside the checkout, made by this Python or the given one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

URL = f"git+{Path(__file__).resolve().parent.parent.as_uri()}"


def check(python: str, folder: Path, from_wheel: bool) -> None:
    def call(*words: object) -> None:
        subprocess.run([*map(str, words)], cwd=folder, check=True)

    call(python, "-m", "venv", "environment")
    scripts = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    pip = scripts / "python", "-m", "pip", "--quiet"
    if from_wheel:
        call(*pip, "wheel", "--no-deps", URL)
    call(*pip, "install", *(folder.glob("*.whl") if from_wheel else [URL]))
    call(scripts / "lasso-mimo", "examples", "dense_cell")
    call(scripts / "lasso-mimo", "dense_cell.toml", "--report", "--quiet")
    size = (folder / "outputs/dense_cell.html").stat().st_size
    print(f"From {'a wheel' if from_wheel else 'git'}: a report of {size / 1e6:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", default=sys.executable)
    for from_wheel in (True, False):
        with tempfile.TemporaryDirectory() as scratch:
            check(parser.parse_args().python, Path(scratch), from_wheel)
