"""A plain, slow simulator that confirms every number of a log from the scenario's keys.

It follows the manual, and shares nothing with the package but the streams of random numbers.
"""

import numpy as np

from simulator.radio.streams import Streams
from tests.reference import channels
from tests.reference.downlink import Downlink
from tests.reference.geometry import large_scale
from tests.reference.keys import Keys
from tests.reference.logged import Logged


def check_log(scenario, data):
    """`data` holds the datasets of a log with `log.arrays`. None may go unchecked."""
    keys = Keys(scenario)
    whole = {
        "intervals_done": np.full(keys["run.drops"], keys["run.intervals"]),
        "time": np.array(keys.starts) * keys.slot_s,
        "noise_variance": keys.noise,
    }
    if "eavesdroppers" in scenario:
        noise = keys.watts("eavesdroppers.noise_variance", "eavesdroppers.noise_dbm")
        noise = keys.noise.mean() if noise is None else noise
        whole["eavesdropper_noise_variance"] = np.full(keys["eavesdroppers.count"], noise)
    for name, value in whole.items():
        np.testing.assert_allclose(data[name], value, rtol=1e-9, err_msg=name)
    for drop in range(keys["run.drops"]):
        logged = Logged(data, drop)
        check_drop(keys, logged)
    axes = {"drop", "interval", "slot", "antenna", "user", "eavesdropper", "packet"}
    unchecked = data.keys() - logged.seen - whole.keys()
    assert not {name for name in unchecked if name.split("/")[-1] not in axes}


def check_drop(keys, logged):
    streams = Streams(keys.scenario["seed"], logged.drop)
    users, eavesdroppers = check_users(keys, streams, logged), [None] * keys["run.intervals"]
    if "eavesdroppers" in keys.scenario:
        eavesdroppers = check_eavesdroppers(keys, streams, logged)
    for name in keys.scenario["schemes"]:
        downlink = Downlink(keys, name, streams, logged)
        for slot in range(len(keys.starts)):
            downlink.step(slot, users[slot // keys.slots], eavesdroppers[slot // keys.slots])
        if downlink.queues:
            downlink.check_packets()


def check_users(keys, streams, logged):
    states, doppler = large_scale(keys, "users", streams, logged), channels.doppler_hz(keys)
    pilot, doppler = np.arange(keys.K) % keys.pilot_length, 0 if doppler is None else doppler
    intervals = list(channels.intervals(keys, states, doppler, pilot, streams, streams))
    replayed = channels.can_replay(keys, states)
    for index, (state, now) in enumerate(zip(states, intervals, strict=True)):
        if state.place is not None:
            logged.expect("position_x", index, state.place[:, 0], atol=1e-9)
            logged.expect("position_y", index, state.place[:, 1], atol=1e-9)
            logged.expect("line_of_sight", index, state.sight)
        logged.expect("gain", index, state.gain)
        if replayed:
            nmse = np.mean(np.abs(now.estimate - now.uplink) ** 2, axis=0) / now.gain
            logged.expect("estimation_nmse", index, nmse, rtol=1e-4, atol=1e-12)
            logged.expect("estimate", index, now.estimate, atol=1e-4 * np.sqrt(now.gain))
        logged.given("estimation_nmse")
        now.estimate = logged.given("estimate", index)
        check_downlink(keys, logged, "channel", index, now, replayed)
        if np.any(doppler):
            nmse = np.mean(np.abs(now.estimate - now.downlink) ** 2, axis=1) / now.gain
            slots = slice(index * keys.slots, (index + 1) * keys.slots)
            logged.expect("slot_nmse", slots, nmse, atol=1e-12)
    return intervals


def check_eavesdroppers(keys, site, logged):
    streams = Streams(keys.scenario["seed"], logged.drop, "eavesdroppers/")
    states, doppler = large_scale(keys, "eavesdroppers", streams), channels.doppler_hz(keys)
    pilot, doppler = (
        np.arange(keys["eavesdroppers.count"]),
        0 if doppler is None else doppler.mean(),
    )
    intervals = list(channels.intervals(keys, states, doppler, pilot, streams, site))
    replayed = channels.can_replay(keys, states)
    for index, now in enumerate(intervals):
        check_downlink(keys, logged, "eavesdropper_channel", index, now, replayed)
    return intervals


def check_downlink(keys, logged, name, index, now, replayed):
    slots = slice(index * keys.slots, (index + 1) * keys.slots)
    if replayed:
        logged.expect(name, slots, now.downlink, atol=1e-4 * np.sqrt(now.gain))
    now.downlink = logged.given(name, slots)
