"""Building each of the user's classes once, so that its faults show before anything is written."""

import inspect
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from simulator.errors import InputError
from simulator.extensions.plugins import describe_failure, load_class
from simulator.radio.channels.base import ChannelModel
from simulator.radio.training.estimators import Estimator
from simulator.radio.training.prediction.predictor import Predictor
from simulator.scenario.fields import nearest
from simulator.scenario.reading.messages import show
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.scheme import SchemeTable


def check_own_classes(scenario: Scenario) -> None:
    for table, key, options_key, base, method in (
        ("pilots", "estimator", "options", Estimator, "estimate"),
        ("pilots", "predictor", "predictor_options", Predictor, "predict"),
        ("channel", "model", "options", ChannelModel, "draw"),
    ):
        keys = getattr(scenario, table)
        if ":" in (name := getattr(keys, key) or ""):
            given = getattr(keys, options_key) or {}
            _check(f"{table}.{key}", name, base, method, f"{table}.{options_key}", given)
    for label, scheme in scenario.schemes.items():
        where, own = f"schemes.{label}", scheme.own_keys()
        if ":" in scheme.type:
            from simulator.schemes.base import Scheme

            with suppress(InputError):  # `_check` says why there is no such class
                own = scheme.arguments_of(load_class(scheme.type, Scheme))
            if scenario.user_antennas == 1 and scheme.streams not in (None, 1):
                own["streams"] = scheme.streams
            common = SchemeTable.model_fields
            _check(f"{where}.type", scheme.type, Scheme, "precode", where, own, common)
        elif ":" in (name := own.get("selection", "")):
            from simulator.schemes.selection import Selection

            options = f"{where}.selection_options", own.get("selection_options", {})
            _check(f"{where}.selection", name, Selection, "select", *options)


def _check(
    key: str,
    name: str,
    base: type,
    method: str,
    table: str,
    options: dict[str, Any],
    other_keys: Iterable[str] = (),
) -> None:
    """`key` names the class, and `table` holds the options of its constructor."""
    try:
        kind: type = load_class(name, base)
    except InputError as error:
        raise InputError(f"{key} = {error}") from error.__cause__
    if getattr(missing := getattr(kind, method), "__module__", "") == base.__module__:
        arguments = ", ".join(inspect.signature(missing).parameters)
        raise InputError(f'{key} = "{name}" has no method {method}({arguments}). Add it.')
    parameters = inspect.signature(kind).parameters
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values()):
        for option in options.keys() - parameters.keys():
            known = [*parameters, *other_keys]
            cure = nearest(option, known) if known else "Remove it."
            cure += f" Or give {kind.__name__}.__init__ the argument `{option}`."
            raise InputError(f"{table}.{option} is not a key of {kind.__name__}. {cure}")
    try:
        instance = kind(**options)
    except Exception as error:
        raise InputError(
            f'{key} = "{name}" refuses the keys {show(options)}: {describe_failure(error)}.'
        ) from error
    if method == "precode":
        _check_log_attributes(f'{key} = "{name}"', instance)


def _check_log_attributes(where: str, scheme: Any) -> None:
    names = type(scheme).log_attributes
    if scheme.log_attributes != names:
        raise InputError(f"{where} sets log_attributes on the instance. Set it in the class.")
    plain = isinstance(names, list | tuple) and all(
        isinstance(name, str) and name.isidentifier() for name in names
    )
    if not plain or len(set(names)) < len(names):
        raise InputError(
            f"{where} has log_attributes = {names!r}. It must list distinct names of attributes, "
            'as in ["arm"].'
        )
