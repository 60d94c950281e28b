"""A scenario's keys with the manual's defaults, and the frame and link budget that they give."""

import math

import numpy as np

LIGHT = 299_792_458.0
DEFAULTS = {
    "run.drops": 1,
    "run.warmup_intervals": 0,
    "base_station.power": 1.0,
    "base_station.rows": 1,
    "base_station.spacing_wavelengths": 0.5,
    "base_station.row_spacing_wavelengths": 0.5,
    "base_station.calibration_amplitude_db": 0.0,
    "base_station.calibration_phase_deg": 0.0,
    "users.noise_variance": 0.1,
    "users.gain_db": 0.0,
    "users.weights": 1.0,
    "frame.downlink_slots": 1,
    "frame.slot_ms": 0.5,
    "frame.pilot_symbols_per_slot": 14,
    "frame.guard_slots": 0,
    "pilots.estimator": "perfect",
    "pilots.power": 1.0,
    "pilots.noise_variance": 0.1,
    "pilots.compensation": 1.0,
    "channel.angular_spread_deg": 10.0,
    "channel.elevation_spread_deg": 5.0,
    "carrier.frequency_ghz": 3.5,
    "carrier.bandwidth_mhz": 20.0,
    "cell.radius_m": 150.0,
    "cell.min_distance_m": 10.0,
    "cell.user_height_m": 1.5,
    "cell.path_loss": "log_distance",
    "cell.loss_at_1m_db": 35.3,
    "cell.path_loss_exponent": 3.76,
    "cell.user_noise_figure_db": 7.0,
    "cell.base_station_noise_figure_db": 5.0,
    "eavesdroppers.gain_db": 0.0,
    "eavesdroppers.known": True,
    "link.bler_target": 0.1,
    "link.mcs_table": 1,
    "link.outer_loop_step_db": 1.0,
    "link.harq_attempts": 4,
    "link.feedback_slots": 4,
    "link.data_share": 0.75,
}


def from_db(value):
    return 10 ** (np.asarray(value, float) / 10)


class Keys:
    """`keys["table.key"]` is the given value, else the default, else None."""

    def __init__(self, scenario):
        self.scenario = scenario
        self.M, self.K = self["base_station.antennas"], self["users.count"]
        self.weights = np.full(self.K, self["users.weights"], float)
        self.wavelength = LIGHT / (self["carrier.frequency_ghz"] * 1e9)
        self.bandwidth = self["carrier.bandwidth_mhz"] * 1e6

        # The frame, in slots.
        self.slot_s, self.slots = self["frame.slot_ms"] / 1000, self["frame.downlink_slots"]
        self.pilot_length = self["pilots.length"] or self.K
        self.pilot_slots = math.ceil(self.pilot_length / self["frame.pilot_symbols_per_slot"])
        self.first_slot = self.pilot_slots + self["frame.guard_slots"]
        self.interval_slots = self.first_slot + self.slots
        self.interval_s = self.interval_slots * self.slot_s
        self.starts = [
            interval * self.interval_slots + self.first_slot + slot
            for interval in range(self["run.intervals"])
            for slot in range(self.slots)
        ]

        # The link budget, in watts.
        self.power = self.watts("base_station.power", "base_station.power_dbm")
        self.pilot_power = self.watts("pilots.power", "pilots.power_dbm")
        noise = self.watts("users.noise_variance", "users.noise_dbm")
        self.pilot_noise = self.watts("pilots.noise_variance", "pilots.noise_dbm")
        if "cell" in scenario:
            thermal = 1e-3 * from_db(-174) * self.bandwidth
            noise = thermal * from_db(self["cell.user_noise_figure_db"])
            self.pilot_noise = thermal * from_db(self["cell.base_station_noise_figure_db"])
        self.noise = np.full(self.K, noise)

    def __getitem__(self, name):
        table, key = name.split(".")
        return self.scenario.get(table, {}).get(key, DEFAULTS.get(name))

    def watts(self, linear, dbm):
        return self[linear] if self[dbm] is None else 1e-3 * from_db(self[dbm])
