"""A network with the clustered channel of TR 38.901 and sub-bands, against Sionna."""

import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.peers import PYTHON, peer
from benchmarks.timing import command_cost, simulation
from simulator import InputError
from simulator.radio import terminals
from simulator.study.execution.chunks import one_blas_thread

SCENARIO = Path(__file__).with_suffix(".toml")
TABLES = tomllib.loads(SCENARIO.read_text("utf-8"))
LASSO = {"type": "group_lasso", "select": 10, "fairness": "proportional"}
CASES: dict[str, dict[str, Any]] = {
    "fair RZF": {},
    "fair RZF with robust = false": {"schemes.only.robust": False},
    "fair RZF at 30 km/h": {"users.speed_kmh": 30},
    "fair group LASSO": {"schemes": {"only": LASSO}},
}
FOUR_ANTENNAS = {"users.antennas": 4, "users.polarisations": 2}
#: As in Sionna, every user is sent two streams in every sub-band.
ALL_STREAMS = {"type": "rzf", "select": 20, "streams": 2}
STREAM_SCHEMES: dict[str, dict[str, Any]] = {
    "RZF, all 20 streams": ALL_STREAMS,
    "the same with robust = false": ALL_STREAMS | {"robust": False},
    "fair RZF, up to 20 streams": TABLES["schemes"]["only"] | ALL_STREAMS,
}
STREAM_CASES = {
    name: FOUR_ANTENNAS | {"schemes": {"only": table}} for name, table in STREAM_SCHEMES.items()
}
#: How many users, and how many time samples, share one of Sionna's calls. The fastest counts.
BATCHES = ("10 20", "2 100", "1 50", "1 100", "1 400")
STREAM_BATCHES = ("2 20", "1 25", "1 50", "1 100")  # as much memory, with four antennas
#: One window of the channel's samples, so the timed intervals bear their share of those.
INTERVALS = 25


class Cost(NamedTuple):
    """In seconds of the processor."""

    start: float  # a run of the first intervals
    slot: float  # each further downlink slot
    slot_on_given_channels: float


def _run(changes: dict[str, Any], intervals: int) -> np.ndarray:
    """The processor's seconds for a run with its log, and for all of it but the channels."""
    drawing, draw_all = [], terminals._draw_all

    def timed(*arguments: Any) -> object:
        start = time.process_time()
        channels = draw_all(*arguments)
        drawing.append(time.process_time() - start)
        return channels

    with one_blas_thread(), mock.patch.object(terminals, "_draw_all", timed):
        start = time.process_time()
        simulation(TABLES, changes | {"run.intervals": intervals})()
        whole = time.process_time() - start
    assert len(drawing) == intervals, "the channels are drawn elsewhere, and were not timed"
    return np.array([whole, whole - sum(drawing)])


def _cost(changes: dict[str, Any], first: int = 1) -> Cost:
    """The `first` intervals count as the start."""
    start = _run(changes, first)
    further = _run(changes, first + INTERVALS) - start
    return Cost(start[0], *further / (INTERVALS * TABLES["frame"]["downlink_slots"]))


def _against_sionna(
    cases: dict[str, dict[str, Any]], batches: tuple[str, ...], antennas: int = 1, streams: int = 1
) -> Iterator[tuple[str, str]]:
    """Sionna is timed before and after each of our runs, and its better time counts."""
    with (
        peer("sionna_channel", "21", str(antennas)) as their_channel,
        peer("sionna_slot", "21", str(antennas), str(streams)) as their_slot,
    ):
        their_channel("1 5"), their_slot(3)
        batch = min(batches, key=their_channel)
        yield "Sionna's fastest call for the channel: users, and time samples", batch
        before = their_channel(batch), their_slot(20)
        for name, changes in cases.items():
            _run(changes, 1)  # compiles
            ours, after = _cost(changes), (their_channel(batch), their_slot(20))
            (channel, slot), before = np.minimum(before, after), after
            for what, own, other in (
                ("a whole slot", ours.slot, channel + slot),
                ("the slot on given channels", ours.slot_on_given_channels, slot),
            ):
                times = f"{own * 1e3:.0f} ms, and Sionna {other * 1e3:.0f} ms"
                yield f"{name}: {what} ({times})", f"{other / own:.2f} times as fast"
            if not changes:
                yield f"{name}: a drop's start and first interval", f"{ours.start:.1f} s"


def _peak_gigabytes(intervals: int, changes: dict[str, Any] | None = None) -> float:
    keys = (changes or {}) | {"run.intervals": intervals}
    options = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "log.h5")
        return command_cost(SCENARIO, *options, "--workers", 1, "-o", output)[1] * 2**20 / 1e9


def _more_subbands() -> str:
    """On 100 MHz, so that the narrow sub-bands still hold enough symbols for the NR link."""
    bands = [{"carrier": {"bandwidth_mhz": 100, "subbands": count}} for count in (12, 120)]
    try:
        _run(bands[1], 1)  # compiles, and touches the memory, which is slow the first time
        few, many = (_cost(band).slot for band in bands)
    except InputError as refusal:
        return str(refusal)
    return f"{many / few:.1f} times the time"


def clustered() -> Iterator[tuple[str, str]]:
    if PYTHON.exists():
        yield from _against_sionna(CASES, BATCHES)
    else:
        yield "Sionna", "not installed: run `make peers`"
    peaks = " and ".join(f"{_peak_gigabytes(intervals):.2f}" for intervals in (6, 60))
    yield "peak memory of the process, with 24 and 240 slots", f"{peaks} GB"
    yield "120 sub-bands over 12", _more_subbands()


def prediction() -> Iterator[tuple[str, str]]:
    """At 30 km/h, once the history of eight pilot phases is full."""
    moving = {"users.speed_kmh": 30}
    for name, scheme, predictors in (
        ("fair RZF", {}, ("wiener", "autoregressive")),
        ("fair group LASSO", {"schemes": {"only": LASSO}}, ("wiener",)),
    ):
        _run(moving | scheme, 1)  # compiles
        held = _cost(moving | scheme, first=8).slot
        for predictor in predictors:
            changes = moving | {"pilots.predictor": predictor}
            slot = _cost(changes | scheme, first=8).slot
            times = f"{slot * 1e3:.0f} ms, and {held * 1e3:.0f} ms without"
            yield f"{name}: a slot with {predictor} ({times})", f"{slot / held:.2f} times the time"
            if not scheme:
                peak = _peak_gigabytes(12, changes)
                yield f"{name}: peak memory of the process with {predictor}", f"{peak:.2f} GB"


def streams() -> Iterator[tuple[str, str]]:
    """The same network, whose users have four antennas and up to two streams."""
    if PYTHON.exists():
        yield from _against_sionna(STREAM_CASES, STREAM_BATCHES, antennas=4, streams=2)
    else:
        yield "Sionna", "not installed: run `make peers`"


def links() -> Iterator[tuple[str, str]]:
    """Twelve links for each user, in networks of 21, 57 and 111 sectors."""
    networks = {
        3 * sites: {"network.sites": sites, "network.links_per_user": 12} for sites in (7, 19, 37)
    }
    _run(networks[21], 1)  # compiles
    costs = {sectors: _cost(changes) for sectors, changes in networks.items()}
    ratio = costs[111].slot / 111 / (costs[21].slot / 21)
    yield "time per user, 111 sectors over 21", f"{ratio:.2f}"
    yield "57 sectors: a drop's start and first interval", f"{costs[57].start:.1f} s"
    yield "57 sectors: peak memory of the process", f"{_peak_gigabytes(6, networks[57]):.2f} GB"
    if PYTHON.exists():
        with peer("sionna_channel", "57") as their_channel, peer("sionna_slot", "57") as their_slot:
            their_channel("1 5"), their_slot(1)
            theirs = min(map(their_channel, BATCHES[:3])) + their_slot(3)
        times = f"{costs[57].slot * 1e3:.0f} ms, and Sionna with all links {theirs * 1e3:.0f} ms"
        yield f"57 sectors: a whole slot ({times})", f"{theirs / costs[57].slot:.1f} times as fast"
