"""Whether this machine has the memory and the disk for a study."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil
from rich.filesize import decimal

from simulator.engine.inputs import Inputs
from simulator.errors import InputError
from simulator.log.layout import size_in_bytes
from simulator.radio.channels.ageing import BANDS
from simulator.scenario.limits import PACKETS_PER_INTERVAL, packets_per_interval
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.scheme import SchemeTable

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_INVERTING = ("zf", "rzf", "wmmse")
_BY_GRAM_MATRIX = ("greedy", "exhaustive")
_WORKER_BYTES = 300 * 10**6  # the libraries, the compiled code and the results under way


def memory_limit() -> int:
    """The least of the machine's memory, a container's limit, and what `ulimit` leaves us."""
    limits = [psutil.virtual_memory().total]
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):  # Windows has none
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            limits.append(max(cap - psutil.Process().memory_info().vms, 0))
    return int(min(limits))


def working_memory(scenario: Scenario) -> dict[str, int]:
    """Roughly the bytes that one interval takes, by the keys that cause them."""
    M, K, slots = (
        scenario.base_station.antennas,
        scenario.users.count,
        scenario.frame.downlink_slots,
    )
    terminals = K + (scenario.eavesdroppers.count if scenario.eavesdroppers else 0)
    schemes, matrix = len(scenario.schemes), 16 * M * terminals
    ageing = scenario.channel.doppler_hz is not None or scenario.users.speed_kmh is not None
    sizes = f"base_station.antennas = {M} and users.count = {K}"
    per_slot = (3 * ageing + scenario.log.arrays * (2 + 2 * schemes)) * matrix
    per_slot += schemes * K * (120 if scenario.has_queues else 60)
    scattering = scenario.channel.model == "local_scattering"
    packets = packets_per_interval(scenario)
    pairs = sum(_pair_bytes(table, scenario) for table in scenario.schemes.values())
    return {
        sizes: (8 + 5 * schemes + 4 * BANDS * ageing) * matrix + pairs,
        f"frame.downlink_slots = {slots} with {sizes}": slots * per_slot,
        f'channel.model = "local_scattering" with {sizes}': 48 * scattering * M * M * terminals,
        f"{PACKETS_PER_INTERVAL} = {packets}": (250 + 50 * schemes) * packets,
    }


def _pair_bytes(table: SchemeTable, scenario: Scenario) -> int:
    """What a scheme holds for pairs of terminals. The factors are measured peaks, rounded up."""
    M, K, keys = scenario.base_station.antennas, scenario.users.count, table.own_keys()
    E = scenario.eavesdroppers.count if scenario.eavesdroppers else 0
    size = 40 * E * K + (100 if table.type in _INVERTING else 20) * table.select**2
    if table.type == "slnr":
        return size + 80 * M**2
    if table.type == "low_leakage":
        return size + 120 * (K + E) ** 2
    if table.type == "group_lasso":
        feedback = table.fairness != "none" or scenario.has_queues
        per_pair = {"amp": 100, "cvxpy": 500 * M}.get(keys["solver"], 35 * feedback)
        return size + per_pair * K**2
    return size + 20 * K**2 * (keys.get("selection") in _BY_GRAM_MATRIX)


def workers_that_fit(scenarios: Iterable[Scenario]) -> int:
    """How many workers the memory that is free now can hold, each at the largest scenario."""
    each = _WORKER_BYTES + max(sum(working_memory(scenario).values()) for scenario in scenarios)
    free = min(
        psutil.virtual_memory().available, memory_limit() - psutil.Process().memory_info().rss
    )
    return max(int(free // each), 1)


def check_memory(scenario: Scenario, limit: int) -> None:
    needs = working_memory(scenario)
    if (total := sum(needs.values())) > limit:
        raise InputError(
            f"{max(needs, key=needs.__getitem__)} would take about {decimal(total)} of memory, "
            f"but only {decimal(limit)} can be had here. Make the cell or the interval smaller."
        )


def check_disk(logs: Iterable[tuple[Scenario, Inputs, Path]], destination: Path) -> None:
    """Logs that exist already are replaced or continued, so their space counts as free."""
    needed = copy = 0
    for scenario, inputs, path in logs:
        packets = inputs.packets_per_drop(scenario)
        size = size_in_bytes(scenario, packets)
        copy = max(copy, size if packets else 0)  # a log with packets is copied once
        needed += size
        with suppress(OSError):
            status = path.stat()
            needed -= 512 * getattr(status, "st_blocks", status.st_size // 512)
    folder = next(path for path in destination.absolute().parents if path.exists())
    if needed + copy > (
        free := shutil.disk_usage(destination if destination.exists() else folder).free
    ):
        keys = f"run.drops = {scenario.run.drops}, run.intervals = {scenario.run.intervals}"
        raise InputError(
            f"{destination} would take {decimal(needed + copy)}, but its disk has {decimal(free)} "
            f"free. Lower {keys}{' or log.arrays' * scenario.log.arrays}, or choose another disk "
            "with -o."
        )
