"""A link-level simulator of a TDD massive-MIMO base station with group LASSO precoding.

The names in `__all__` are the public interface. Every sub-package is private and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from simulator import sources as _sources  # noqa: F401  (hashed before any other module loads)

if TYPE_CHECKING:
    from simulator.analysis.results import open_log
    from simulator.api.channels import channels
    from simulator.api.coverage import coverage
    from simulator.api.matrices import evaluate, precode
    from simulator.api.run import run
    from simulator.api.simulation import Simulation
    from simulator.errors import InputError, RunError, ScenarioWarning
    from simulator.precoding.lasso.solve import solve_group_lasso, solve_rls
    from simulator.radio.channels.base import ChannelModel
    from simulator.radio.training.estimators import Estimator
    from simulator.radio.training.prediction.predictor import Predictor
    from simulator.schemes.base import NetworkScheme, Scheme
    from simulator.schemes.selection import Selection
    from simulator.schemes.slot import Slot

__version__ = "0.2.0"

__all__ = [
    "ChannelModel",
    "Estimator",
    "InputError",
    "NetworkScheme",
    "Predictor",
    "RunError",
    "ScenarioWarning",
    "Scheme",
    "Selection",
    "Simulation",
    "Slot",
    "channels",
    "coverage",
    "evaluate",
    "open_log",
    "precode",
    "run",
    "solve_group_lasso",
    "solve_rls",
]

# Loaded on first use, so that `--help` and scenario errors do not wait for numba.
_HOMES = {
    "ChannelModel": "radio.channels.base",
    "Estimator": "radio.training.estimators",
    "InputError": "errors",
    "NetworkScheme": "schemes.base",
    "Predictor": "radio.training.prediction.predictor",
    "RunError": "errors",
    "ScenarioWarning": "errors",
    "Scheme": "schemes.base",
    "Selection": "schemes.selection",
    "Simulation": "api.simulation",
    "Slot": "schemes.slot",
    "channels": "api.channels",
    "coverage": "api.coverage",
    "evaluate": "api.matrices",
    "open_log": "analysis.results",
    "precode": "api.matrices",
    "run": "api.run",
    "solve_group_lasso": "precoding.lasso.solve",
    "solve_rls": "precoding.lasso.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simulator' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"simulator.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
