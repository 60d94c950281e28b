"""A drop's state as bytes: for a checkpoint, or for the journey to a worker."""

import io
import pickle
from typing import TYPE_CHECKING, Any

import cloudpickle

from simulator.engine.inputs import Inputs
from simulator.extensions.plugins import loaded_class
from simulator.scenario.reading.own_names import plugin_names
from simulator.scenario.settings import Scenario

if TYPE_CHECKING:
    from simulator.engine.drop import Drop


def _outside(scenario: Scenario, inputs: Inputs) -> dict[str, Any]:
    """What a drop refers to but does not own. Whoever restores the state supplies its own."""
    traces = {f"trace {place}": trace for place, trace in inputs.traces.items()}
    names = plugin_names(scenario.to_dict())
    classes = {f"class {key}": loaded_class(name) for key, name in names.items()}
    return {"scenario": scenario, "channel": inputs.channel} | traces | classes


def pack(drop: "Drop", inputs: Inputs) -> bytes:
    names = {id(v): k for k, v in _outside(drop.scenario, inputs).items() if v is not None}

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, thing: Any) -> str | None:
            return names.get(id(thing))

    data = io.BytesIO()
    Packer(data).dump(drop)
    return data.getvalue()


def unpack(state: bytes, scenario: Scenario, inputs: Inputs) -> "Drop":
    outside = _outside(scenario, inputs)

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return outside[name]

    return Unpacker(io.BytesIO(state)).load()
