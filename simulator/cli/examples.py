"""The example scenarios: listing them, and copying one out."""

import re
import shutil

from simulator.errors import InputError
from simulator.scenario.fields import nearest
from simulator.scenario.reading.bases import examples

SCHEMA = "scenario.schema.json"


def list_examples() -> None:
    for name, path in examples().items():
        comment = " ".join(re.findall(r"(?m)^# (.*)", path.read_text("utf-8")))
        print(f"{name:<17}{re.split(r'(?<=[a-z)0-9]{3}[.?]) |(?<=[)]): ', comment)[0]}")
    print("\nCopy one here with `lasso-mimo examples NAME`.")


def copy_example(name: str, named: str) -> None:
    """With its data files and the schema. A file that differs is never replaced."""
    from simulator.log.kinds import Kind
    from simulator.log.outputs import Outputs, folder_named, is_ours

    known, name = examples(), name.removesuffix(".toml")
    if name not in known:
        raise InputError(f"there is no example {name}. {nearest(name, known)}")
    home, folder = known[name].parent, folder_named(named, "an example's files")
    copy = Kind(
        "copy of the example", lambda path: path.read_bytes() == (home / path.name).read_bytes()
    )
    with Outputs((), replace=False).together(folder) as outputs:
        targets = [folder / source.name for source in sorted(home.glob(f"{name}.*"))]
        missing = [path for path in targets if not is_ours(path, copy)]
        missing += [folder / SCHEMA] * (not (folder / SCHEMA).exists())
        for path in missing:
            shutil.copyfile(home / path.name, outputs.draft(path, copy))
    for path in missing:
        print(f"Wrote {path}")
