"""Whether an existing log is the start of the run that is asked for now."""

import tomllib
from hashlib import sha256
from pathlib import Path
from typing import Any

import tomli_w

import simulator
from simulator.errors import InputError
from simulator.log.reader import LogReader
from simulator.scenario.messages import show
from simulator.scenario.source import leaves
from simulator.schemes.loading import scheme_files
from simulator.study.plan import Point


def origin(point: Point) -> str:
    """As TOML, all that decides the results and that the log's scenario does not tell."""
    scenario, inputs = point.scenario, point.inputs
    facts: dict[str, Any] = {"lasso-mimo": simulator.__version__, "run.drops": scenario.run.drops}
    if inputs.channel is not None:
        facts["channel.path"] = inputs.channel.fingerprint()
    for place, trace in inputs.traces.items():
        key = f"groups[{place}].path" if place < len(scenario.traffic.groups or ()) else "path"
        facts[f"traffic.{key}"] = trace.fingerprint
    for name, table in scenario.schemes.items():
        for source in scheme_files([table]).values():
            facts[f"schemes.{name}.type"] = sha256(source).hexdigest()
    return tomli_w.dumps(facts)


def check_resumable(path: Path, point: Point) -> None:
    log = LogReader(path)
    with log.open() as file:
        was, now = tomllib.loads(file.attrs["origin"]), tomllib.loads(origin(point))
    if log.status == "complete":  # nothing will be added to it
        del was["lasso-mimo"], now["lasso-mimo"]
    files = {key for key in was.keys() & now.keys() if key.endswith((".path", ".type"))}
    # A file counts by its content, so that a study can be moved.
    was = dict(leaves(log.scenario)) | was
    now = dict(leaves(point.scenario.to_dict())) | now
    for key in was | now:
        if was.get(key) != now.get(key):
            old, new = (show(side[key]) if key in side else "not given" for side in (was, now))
            change = f"{key} is {new}, but was {old}"
            if key in files:
                change = f"the file of {key} has changed"
            raise InputError(
                f"{path} cannot be resumed: {change}. Undo that, or start again with --force."
            )
