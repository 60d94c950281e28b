"""What an axis or a legend calls a scenario's key."""

#: By the key's ending. Any other key is named by its words and the unit that it ends with.
_TITLES = {
    "users.snr_db": "SNR (dB)",
    "users.count": "number of users",
    "users.per_cell": "users per cell",
    "users.gain_db": "large-scale gain (dB)",
    "users.noise_dbm": "noise power (dBm)",
    "eavesdroppers.count": "number of eavesdroppers",
    "base_station.antennas": "number of antennas",
    "base_station.power": "transmit power",
    "base_station.power_dbm": "transmit power (dBm)",
    "base_station.rows": "rows of antennas",
    "carrier.subbands": "number of sub-bands",
    "frame.sounding_period": "sounding period (TDD patterns)",
    "pilots.length": "pilot length (symbols)",
    "pilots.estimator": "estimator",
    "pilots.predictor": "predictor",
    "pilots.history": "predictor's history (pilot phases)",
    "doppler_hz": "Doppler shift (Hz)",
    "rician_k_db": "Rician K-factor (dB)",
    "packets_per_s": "load per user (packets/s)",
    "files_per_s": "load per user (files/s)",
    "rate_mbps": "load per user (Mbit/s)",
    "frames_per_s": "frame rate (1/s)",
    "packet_bits": "packet size (bit)",
    "file_bits": "file size (bit)",
    "select": "selected users L",
    "type": "scheme",
    "beta": "target amplitude β",
    "eta": "sparsity parameter η",
    "leakage_weight": "leakage weight μ",
}
_UNITS = {
    **{"db": "dB", "dbm": "dBm", "hz": "Hz", "mhz": "MHz", "ghz": "GHz", "kmh": "km/h"},
    **{"deg": "degrees", "bits": "bit", "m": "m", "s": "s", "ms": "ms", "ns": "ns"},
    "wavelengths": "wavelengths",
}
_ACRONYMS = ("snr", "bler", "mcs", "harq")
#: The tables whose keys say too little alone.
_OWNERS = {
    "pilots": "pilot",
    "predictor": "predictor's",
    "eavesdroppers": "eavesdropper",
    "cell.radius_m": "cell",
    "carrier.frequency_ghz": "carrier",
}


def key_title(key: str) -> str:
    """One scheme's key names that scheme, since a chart also shows the others against it."""
    table, name = key.partition(".")[0], key.rpartition(".")[2]
    if table == "schemes" and key.count(".") == 2 and (scheme := key.split(".")[1]) != "*":
        return f"{scheme}'s {key_title(f'schemes.*.{name}')}"
    if title := _TITLES.get(key) or _TITLES.get(name):
        return title
    *words, last = name.split("_")
    unit = _UNITS.get(last) if words else None
    table = "predictor" if key.startswith("pilots.predictor_options.") else table
    owner = table if name in ("model", "path") else _OWNERS.get(key) or _OWNERS.get(table, "")
    words = [word.upper() if word in _ACRONYMS else word for word in words + [last] * (not unit)]
    return " ".join([owner, *words, f"({unit})" if unit else ""]).strip()


def setting(key: str, value: str) -> str:
    """Such as `SNR = 10 dB`."""
    name, _, unit = key_title(key).partition(" (")
    return f"{name} = {value} {unit[:-1]}".strip()
