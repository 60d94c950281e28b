"""The highest load of a sweep at which a share of the users is satisfied."""

from collections.abc import Iterator, Sequence
from typing import Any

from simulator.errors import InputError

#: Of the users, unless another share is chosen. TR 38.838 sets the one for XR.
SATISFIED_SHARE = 0.95
XR_SATISFIED_SHARE = 0.9
#: The endings of the keys that raise the load.
_LOADS = (
    *(".packets_per_s", ".files_per_s", ".packet_bits", ".file_bits", ".rate_mbps"),
    *("users.count", "users.per_cell"),
)


def highest_loads(
    points: Sequence[dict[str, Any]], share: float | None = None, required: bool = False
) -> list[dict[str, Any]]:
    """An entry for each scheme and each combination of the other swept keys' values."""
    if share is None:
        share = XR_SATISFIED_SHARE if has_xr(points) else SATISFIED_SHARE
    if not 0 < share <= 1:
        raise InputError(
            f"{100 * share:g}% of the users cannot be satisfied. "
            "Give a share above 0 and up to 1, which is 100%."
        )
    keys = [key for key in (points[0]["swept"] if points else ()) if _is_load(points, key)]
    found = list(_along(points, keys[0], share)) if keys else []
    files = any("perceived_mean_bps" in m for point in points for m in point["schemes"].values())
    if required and keys and files and not found:
        raise InputError(
            "the highest load needs a delay target, and files have none by default. "
            "Give one with --delay-target-ms, or delay_target_ms in Python."
        )
    if required and not found:
        raise InputError(
            "the highest load needs packet traffic, and a sweep over its load. "
            'Add a line such as "traffic.packets_per_s" = [100, 200, 400] to [sweep].'
        )
    return found


def has_xr(points: Sequence[dict[str, Any]]) -> bool:
    return any(point.get("xr_traffic") for point in points)


def follows(points: Sequence[dict[str, Any]], key: str, leader: str) -> bool:
    """Whether the leader's value tells the key's."""
    pairs = {(repr(point["swept"][leader]), repr(point["swept"][key])) for point in points}
    return len(pairs) == len(dict(pairs))


def _is_load(points: Sequence[dict[str, Any]], key: str) -> bool:
    values = [point["swept"][key] for point in points]
    numeric = all(type(value) in (int, float) for value in values)
    return key.endswith(_LOADS) and numeric and len(set(values)) > 1


def _along(points: Sequence[dict[str, Any]], key: str, share: float) -> Iterator[dict[str, Any]]:
    others = [other for other in points[0]["swept"] if not follows(points, other, key)]
    lines: dict[tuple[str, str], tuple[dict[str, Any], list[tuple[float, float, float]]]] = {}
    for point in points:
        rest = {other: point["swept"][other] for other in others}
        for scheme, metrics in point["schemes"].items():
            if metrics["satisfied_share"] is not None:
                step = point["swept"][key], metrics["offered_bps"], metrics["satisfied_share"]
                lines.setdefault((repr(rest), scheme), (rest, []))[1].append(step)
    for (_, scheme), (rest, line) in lines.items():
        named = {"scheme": scheme, "swept": rest, "key": key, "satisfied_share": share}
        yield named | _crossing(sorted(line), share)


def _crossing(line: list[tuple[float, float, float]], share: float) -> dict[str, Any]:
    """Linear between the last point that meets the share and the next: (load, offered, share)."""
    met = [place for place, step in enumerate(line) if step[2] >= share - 1e-12]
    last = met[-1] if met else -1
    below, above = line[last] if met else None, line[last + 1] if last + 1 < len(line) else None
    load = offered = None
    if below and above:
        part = (below[2] - share) / (below[2] - above[2])
        load, offered = (below[i] + part * (above[i] - below[i]) for i in (0, 1))
    return {
        "load": load,
        "offered_bps": offered,
        "between": [step[0] if step else None for step in (below, above)],
        "fails_below": len(met) <= last,
    }
