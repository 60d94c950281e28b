"""A link-level simulator of a TDD massive-MIMO base station with group LASSO precoding.

The names in `__all__` are the public interface. Every sub-package is private and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from simulator import sources as _sources  # noqa: F401  (hashed before any other module loads)

if TYPE_CHECKING:
    from simulator.analysis.results import open_log
    from simulator.api import run
    from simulator.errors import InputError, RunError, ScenarioWarning
    from simulator.lasso.solve import solve_group_lasso, solve_rls
    from simulator.schemes.base import Scheme, Slot

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "RunError",
    "ScenarioWarning",
    "Scheme",
    "Slot",
    "open_log",
    "run",
    "solve_group_lasso",
    "solve_rls",
]

# Loaded on first use, so that `--help` and scenario errors do not wait for numba.
_HOMES = {
    "InputError": "errors",
    "RunError": "errors",
    "ScenarioWarning": "errors",
    "Scheme": "schemes.base",
    "Slot": "schemes.base",
    "open_log": "analysis.results",
    "run": "api",
    "solve_group_lasso": "lasso.solve",
    "solve_rls": "lasso.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simulator' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"simulator.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
