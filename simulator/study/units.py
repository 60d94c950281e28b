"""Values that look as if they were given in another unit than the one that their key names."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simulator.errors import InputError
from simulator.scenario.reading.source import leaves
from simulator.scenario.settings import Scenario


class PlausibleRange(NamedTuple):
    """Outside `low` to `high` a value gets a warning. From `refused` on it can only be a slip."""

    low: float
    high: float
    cure: str
    refused: float = math.inf


_METRES = "Give it in metres: 0.5 km is 500."
_DEGREES = PlausibleRange(0.5, 180, "Give it in degrees, not radians: 0.17 rad is 10.")
_SPACING = PlausibleRange(0.1, 32, "Give it in wavelengths, not metres: half a wavelength is 0.5.")
_SPEED = PlausibleRange(0, 1000, "Give it in km/h: 10 m/s is 36.")
_RATIO = "Give it in dB, not as a ratio: a factor of 100 is 20."
_NOISE_FIGURE = PlausibleRange(
    0, 30, "Give only what the receiver adds to the thermal noise, such as 7."
)
_SECONDS = PlausibleRange(0, 10, "Give it in seconds from the drop's start: 200 ms is 0.2.")

#: By a key's last part, in whichever table. Zero is always plausible: it turns an effect off.
PLAUSIBLE = {
    "frequency_ghz": PlausibleRange(
        0.03, 1000, "Give it in GHz: 3.5e9 Hz, or 3500 MHz, is 3.5.", 1e6
    ),
    "bandwidth_mhz": PlausibleRange(
        0.01, 1e4, "Give it in MHz: 20e6 Hz, or 20000 kHz, is 20.", 1e6
    ),
    "doppler_hz": PlausibleRange(0.1, 1e5, "Give it in Hz, not as a share of the slot rate."),
    "speed_kmh": _SPEED,
    "outdoor_speed_kmh": _SPEED,
    "slot_ms": PlausibleRange(0.01, 100, "Give it in milliseconds: 0.0005 s, or 500 µs, is 0.5."),
    "time_to_trigger_ms": PlausibleRange(1, 1e4, "Give it in milliseconds: 0.16 s is 160."),
    "deadline_ms": PlausibleRange(0, 5000, "Give it in milliseconds: 10000 µs is 10."),
    "jitter_ms": PlausibleRange(0.01, 500, "Give it in milliseconds: 0.004 s, or 4000 µs, is 4."),
    "delay_spread_ns": PlausibleRange(1, 1e5, "Give it in nanoseconds: 1e-7 s, or 0.1 µs, is 100."),
    "join_s": _SECONDS,
    "leave_s": _SECONDS,
    "packets_per_s": PlausibleRange(
        0, 5e5, "Give packets, not bits: the bit rate over packet_bits."
    ),
    "files_per_s": PlausibleRange(0, 1e4, "Give files, not bits: the bit rate over file_bits."),
    "rate_mbps": PlausibleRange(
        0.01, 1e4, "Give it in Mbit/s: 30e6 bit/s, or 30000 kbit/s, is 30."
    ),
    "frames_per_s": PlausibleRange(
        1, 1000, "Give frames per second, not their period: 16.7 ms is 60."
    ),
    "packet_bits": PlausibleRange(16, 1e9, "Give it in bits: 1.5 kB is 12000."),
    "file_bits": PlausibleRange(1000, 1e12, "Give it in bits: 0.5 MB is 4000000."),
    "queue_limit_bits": PlausibleRange(100, 1e12, "Give it in bits, or use queue_limit_packets."),
    "radius_m": PlausibleRange(2, 1e5, _METRES),
    "min_distance_m": PlausibleRange(0.5, 1e5, _METRES),
    "site_distance_m": PlausibleRange(5, 1e5, _METRES),
    "sites_m": PlausibleRange(5, 1e6, _METRES),
    "shadowing_distance_m": PlausibleRange(0.5, 1e5, _METRES),
    "base_station_height_m": PlausibleRange(0.5, 500, _METRES),
    "user_height_m": PlausibleRange(0.1, 100, "Give it in metres: 150 cm is 1.5."),
    "spacing_wavelengths": _SPACING,
    "row_spacing_wavelengths": _SPACING,
    "element_spacing_wavelengths": _SPACING,
    "angular_spread_deg": _DEGREES,
    "elevation_spread_deg": _DEGREES,
    "downtilt_deg": _DEGREES,
    "power_dbm": PlausibleRange(-50, 70, "Give it in dBm: 200 mW is 23, and 80 W is 49."),
    "noise_dbm": PlausibleRange(
        -150, 40, "Give it over the whole band: −174 dBm/Hz in 20 MHz is −101."
    ),
    "gain_db": PlausibleRange(-200, 50, "Give a gain, not a loss: a path loss of 100 dB is −100."),
    "loss_at_1m_db": PlausibleRange(
        0, 100, "Give the loss at 1 m: at 1 km it is 30 × the exponent more."
    ),
    "shadowing_db": PlausibleRange(0, 15, "Give the standard deviation in dB, not the variance."),
    "snr_db": PlausibleRange(-60, 80, _RATIO),
    "target_snr_db": PlausibleRange(-30, 60, _RATIO),
    "rician_k_db": PlausibleRange(-60, 60, _RATIO),
    "user_noise_figure_db": _NOISE_FIGURE,
    "base_station_noise_figure_db": _NOISE_FIGURE,
}


def check_units(scenario: Scenario) -> None:
    for key, value, usual in _implausible(scenario):
        if value >= usual.refused:
            raise InputError(f"{key} = {value:g}, which no radio has. {usual.cure}")


def unit_warnings(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each doubtful key, with its message."""
    for key, value, usual in _implausible(scenario):
        side = f"above {usual.high:g}" if value > usual.high else f"below {usual.low:g}"
        yield key, f"{key} = {value:g} is implausible: it is {side}. {usual.cure}"


def _implausible(scenario: Scenario) -> Iterator[tuple[str, float, PlausibleRange]]:
    """A slip of units moves all of a list, so its largest entry stands for it."""
    tables = scenario.to_dict()
    del tables["schemes"]
    for key, given in leaves(tables, split_numbers=False):
        usual = PLAUSIBLE.get(key.rpartition(".")[2])
        if usual is None or ".options." in key:  # those are for the user's own class
            continue
        value = float(np.max(given if key.endswith(("_db", "_dbm")) else np.abs(given)))
        within_the_drop = usual is _SECONDS and value <= scenario.drop_s
        if value and not within_the_drop and not usual.low <= value <= usual.high:
            yield key, value, usual
