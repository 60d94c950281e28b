"""From the tables as written to a checked Scenario with every default filled in."""

from collections.abc import Mapping
from typing import Any

from simulator.errors import InputError, UnusedKeyError
from simulator.scenario.array import check_array, radio_defaults
from simulator.scenario.fields import Table
from simulator.scenario.file_sizes import with_file_sizes
from simulator.scenario.limits import check_limits
from simulator.scenario.network import check_network, with_network
from simulator.scenario.reading.messages import show, validate
from simulator.scenario.settings import Scenario
from simulator.scenario.timing import check_pattern, with_numerology


def resolve(raw: dict[str, Any], file_sizes: Mapping[str, int] | None = None) -> Scenario:
    """`file_sizes` holds the length of each axis of the channel file, if there is one."""
    raw = with_numerology({"base_station": {}, "users": {}, "schemes": {}} | raw)
    if file_sizes is None:
        scenario = validate(Scenario, with_network(raw))
    else:
        scenario = with_file_sizes(raw, file_sizes)
    check_limits(scenario)
    _check_replaced_keys(scenario)
    check_network(scenario)
    check_pattern(scenario)
    _check_lists(scenario)
    check_array(scenario)
    if scenario.eavesdroppers is not None and scenario.network is None:
        scenario.eavesdroppers.check_against(scenario.cell)
    _check_outdoor_speed(scenario)
    _check_predictor(scenario)
    _check_schemes(scenario)
    _check_traffic(scenario)
    _check_precision(scenario)
    return _with_defaults(scenario)


def _check_replaced_keys(scenario: Scenario) -> None:
    replaced: dict[str, str] = {}
    if scenario.channel.model == "file":
        replaced = dict.fromkeys(
            ("network", "cell", "users.gain_db"), "the channel file sets the gains"
        )
        channel = scenario.channel
        if scenario.subbands > 1 and not (channel.has_axis("subband") or channel.delay_variable):
            raise InputError(
                "carrier.subbands is given, but the channel file holds one flat band. Remove the "
                'key, name a "subband" in channel.axes, or give paths a channel.delay_variable.'
            )
        fading = ("users.outdoor_speed_kmh", "users.speed_kmh", "channel.doppler_hz")
        replaced |= dict.fromkeys(fading, "the channel file sets the fading")
    elif scenario.cell is not None:
        replaced = {"users.gain_db": "[cell] sets the gains"} | {
            f"{table}.{key}": "[cell] sets the noise from its noise figures"
            for table in ("users", "pilots")
            for key in ("noise_variance", "noise_dbm")
        }
        if scenario.users.snr_db is not None:
            raise UnusedKeyError(
                "users.snr_db is given, but in a [cell] each user's SNR follows from its place. "
                "Set or sweep base_station.power_dbm instead.",
                "users.snr_db",
            )
    if scenario.users.speed_kmh is not None:
        replaced["channel.doppler_hz"] = "users.speed_kmh sets the Doppler shift"
    for key, reason in replaced.items():
        value: Any = scenario
        for part in key.split("."):
            value = getattr(value, part)
        if value is not None:
            raise UnusedKeyError(f"{key} is given, but {reason}. Remove one of the two.", key)


def _check_lists(scenario: Scenario) -> None:
    for name, table in scenario:
        owner = "eavesdroppers" if name == "eavesdroppers" else "users"
        for key in table.per_user if isinstance(table, Table) else ():
            value = getattr(table, key)
            count = getattr(scenario, owner).count
            if isinstance(value, tuple) and len(value) != count:
                raise InputError(
                    f"{name}.{key} has {len(value)} entries, but {owner}.count is {count}. "
                    "Give one entry for each."
                )


def _check_outdoor_speed(scenario: Scenario) -> None:
    buildings = scenario.cell is not None and scenario.cell.indoor_share is not None
    if scenario.users.outdoor_speed_kmh is not None and not buildings:
        raise UnusedKeyError(
            "users.outdoor_speed_kmh needs cell.indoor_share, without which nobody is indoors. "
            "Set that, or give everyone's speed as users.speed_kmh.",
            "users.outdoor_speed_kmh",
        )


def _check_predictor(scenario: Scenario) -> None:
    predictor, channel = scenario.pilots.predictor, scenario.channel
    given = f'pilots.predictor = "{predictor}"'
    if channel.model == "file":
        if predictor == "wiener":
            raise InputError(
                f"{given} needs the users' speeds, which a channel file does not give. "
                'Use "autoregressive", which learns from the file itself.'
            )
        if scenario.predicts and not channel.has_axis("slot"):
            raise InputError(
                f"{given} has nothing to predict, since each matrix of the file holds for a whole "
                'interval. If they are samples in time, call that axis "slot" in channel.axes.'
            )
        return
    paced = scenario.users.speed_kmh is not None or channel.doppler_hz is not None
    own_pace = ":" in channel.model and predictor != "wiener"
    if scenario.predicts and not (paced or own_pace):
        raise InputError(
            f"{given} needs a channel that runs on from one interval to the next, at a known "
            "pace. Set users.speed_kmh or channel.doppler_hz."
        )


def _check_schemes(scenario: Scenario) -> None:
    if not scenario.schemes:
        raise InputError(
            'there is no scheme. Add a table such as [schemes.lasso], with type = "group_lasso" '
            "and select = 4."
        )
    for name, scheme in scenario.schemes.items():
        if name.strip() in ("", ".", "..") or "/" in name or not name.isprintable():
            raise InputError(
                f"schemes.{show(name)} cannot name a group in the log. "
                'Choose a name of printable characters, without "/".'
            )
        users = scenario.users_of_a_cell
        # A user's own class may be a NetworkScheme, whose masts serve other cells' users too.
        shared = scheme.type == "joint_transmission" or ":" in scheme.type
        if scenario.users.per_cell is None or shared:
            users = min(max(users, scheme.select), scenario.users.count)
        _check_streams(scenario, name)
        streams = scenario.streams(name)
        if fault := scheme.misfit(scenario.base_station.antennas, users * streams):
            key = "users.per_cell" if scenario.users.per_cell and not shared else "users.count"
            if streams > 1:
                fault = fault.replace(" users", " streams").replace(
                    " streams.count", " users.count"
                )
                fault = fault.replace("each user", "each stream")
                key += " times streams"
            raise InputError(f"schemes.{name}.{fault.replace('users.count', key)}")


def _check_streams(scenario: Scenario, name: str) -> None:
    scheme, antennas = scenario.schemes[name], scenario.user_antennas
    given = scheme.streams
    checked = given is not None and (antennas > 1 or ":" not in scheme.type)
    if checked and (type(given) is not int or not 1 <= given <= antennas):
        raise InputError(
            f"schemes.{name}.streams = {show(given)}, but users.antennas is {antennas}, and a user "
            f"needs an antenna for each stream. Give a whole number from 1 to {antennas}."
        )
    if scenario.eavesdroppers is not None and scenario.streams(name) > 1:
        raise InputError(
            f"[eavesdroppers] have no secrecy rate for several streams of one user. Set "
            f"schemes.{name}.streams = 1, or remove them."
        )


def _check_traffic(scenario: Scenario) -> None:
    if fault := scenario.traffic.misfit(scenario.users.count):
        raise InputError(f"traffic.{fault}")
    flows = [flow for flow, _ in scenario.traffic.flows(scenario.users.count)]
    for flow in flows:
        if flow.deadline_ms is not None and flow.deadline_ms < scenario.frame.slot_ms:
            raise InputError(
                f"traffic: deadline_ms = {flow.deadline_ms:g}, but a slot takes "
                f"{scenario.frame.slot_ms:g} ms, so nothing could be delivered. Allow more."
            )
    for name, scheme in scenario.schemes.items():
        if scheme.fairness in ("max_weight", "mlwdf") and any(
            f.model == "full_buffer" for f in flows
        ):
            raise InputError(
                f'schemes.{name}.fairness = "{scheme.fairness}" needs finite queues, but some '
                'users have a full buffer. Set traffic.model, or use "proportional".'
            )


def _check_precision(scenario: Scenario) -> None:
    figure = scenario.run.precision_figure
    if figure is not None and scenario.channel.model == "file":
        raise InputError("run.precision adds drops, but a channel file has no more. Remove it.")
    packets = any(
        flow.model != "full_buffer" for flow, _ in scenario.traffic.flows(scenario.users.count)
    )
    needs = {
        "secrecy_throughput": ("[eavesdroppers]", scenario.eavesdroppers is not None),
        "block_error_rate": ('link.model = "nr"', scenario.link.model == "nr"),
        **dict.fromkeys(("delivered_bps", "loss"), ("[traffic]", scenario.has_queues)),
        **dict.fromkeys(
            ("delay_mean_s", "delay_p95_s", "satisfied_share", "undelivered_share"),
            ("packets from [traffic]", packets),
        ),
    }
    if figure in needs and not needs[figure][1]:
        raise InputError(
            f'run.precision_figure = "{figure}" needs {needs[figure][0]}. Choose another.'
        )


def _with_defaults(scenario: Scenario) -> Scenario:
    """Write out the defaults that depend on other keys, so that the log's scenario is whole."""
    defaults: dict[str, dict[str, Any]] = {
        "base_station": {"power": 1.0},
        "pilots": {"power": 1.0, "length": scenario.pilot_length},
        "users": {},
    }
    if scenario.cell is None:
        defaults["users"]["noise_variance"] = defaults["pilots"]["noise_variance"] = 0.1
        if scenario.channel.model != "file":
            defaults["users"]["gain_db"] = 0.0
    for name, values in radio_defaults(scenario).items():
        defaults[name] = defaults.get(name, {}) | values
    tables = {}
    for name, values in defaults.items():
        table: Table = getattr(scenario, name)
        missing = {
            key: value
            for key, value in values.items()
            if getattr(table, key) is None
            and all(getattr(table, twin) is None for one, twin in table.either if one == key)
        }
        tables[name] = table.model_copy(update=missing)
    schemes = {
        name: table.model_copy(update={"robust": True})
        if scenario.is_network and table.type == "group_lasso" and "robust" not in table.own_keys()
        else table
        for name, table in scenario.schemes.items()
    }
    return scenario.model_copy(update={**tables, "schemes": schemes})
