"""The example scenarios: listing them, and copying one out."""

import re
import shutil
from pathlib import Path

import simulator
from simulator.errors import InputError
from simulator.scenario.fields import nearest

SCHEMA = "scenario.schema.json"


def _examples() -> dict[str, Path]:
    """An installed package holds them; a checkout has them beside the package."""
    package = Path(simulator.__file__).parent
    folder = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def list_examples() -> None:
    for name, path in _examples().items():
        comment = " ".join(re.findall(r"(?m)^# (.*)", path.read_text("utf-8")))
        print(f"{name:<15}{re.split(r'(?<=[a-z)0-9]{3}[.?]) |(?<=[)]): ', comment)[0]}")
    print("\nCopy one here with `lasso-mimo examples NAME`.")


def copy_example(name: str, folder: Path) -> None:
    """With its data files and the schema. A file that differs is never replaced."""
    examples, name = _examples(), name.removesuffix(".toml")
    if name not in examples:
        raise InputError(f"there is no example {name}. {nearest(name, examples)}")
    home = examples[name].parent
    sources = sorted(home.glob(f"{name}.*"))
    for source in sources:
        target = folder / source.name
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise InputError(f"{target} exists. Move it away, or choose another folder with -o.")
    folder.mkdir(parents=True, exist_ok=True)
    for source in [*sources, home / SCHEMA]:
        if not (folder / source.name).exists():
            print(f"Wrote {shutil.copyfile(source, folder / source.name)}")
