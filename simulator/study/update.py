"""What an update keeps of earlier results, and what it would lose.

An update is a rerun beside the old results. It copies from them each finished drop of each scheme
whose digests (identity.py) are the same, and computes the rest.
"""

import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simulator.errors import InputError
from simulator.log.folder import INDEX, read_index
from simulator.log.reader import LogReader
from simulator.log.skeleton import DRIVEN
from simulator.scenario.reading.sweep import Assignment
from simulator.study import identity, rerun
from simulator.study.identity import Digests
from simulator.study.plan import Plan, Point, describe

_MOST_LISTED = 8


@dataclass(frozen=True)
class _OldPoint:
    log: LogReader
    swept: Assignment | None  # None for a log that its sweep's index does not list
    digests: Digests


class Update:
    """From the results at `output` to those of a plan. It only reads."""

    def __init__(self, plan: Plan, output: Path) -> None:
        self._plan = plan
        self._output = output
        self._digests = [identity.digests(point) for point in plan.points]
        self._old = list(_old_points(output))
        self._sources: dict[tuple[str | None, str, str], LogReader] = {}
        for old in sorted(self._old, key=lambda old: old.log.finished_drops.size):
            for name, digest in old.digests.schemes.items():
                self._sources[old.digests.shared, name, digest] = old.log
        self._by_swept = {_key(point.swept): place for place, point in enumerate(plan.points)}

    def kept(self, place: int) -> dict[str, LogReader]:
        """By scheme of the plan's point at this place, an old log with the same results."""
        shared, schemes = self._digests[place]
        keys = {name: (shared, name, digest) for name, digest in schemes.items()}
        return {name: self._sources[key] for name, key in keys.items() if key in self._sources}

    def announce(self, force: bool) -> None:
        """Says what will happen. Without `force`, refuses to lose anything."""
        losses = _listed(self._losses({}))
        lines = [f"  {line}" for line in self._account()]
        if losses and not force:
            raise InputError("\n".join([self._refusal(losses), "With --force:", *lines]))
        if losses:
            lines.append(f"  Discarding {losses}.")
        say("\n".join([f"Updating {self._output}:", *lines]))

    def check_drops(self, logs: list[Path]) -> None:
        """With `run.precision`, only the new logs tell how many drops there are."""
        drops = {place: LogReader(path).drops for place, path in enumerate(logs)}
        if losses := _listed(self._losses(drops)):
            raise InputError(self._refusal(losses))

    def _refusal(self, losses: str) -> str:
        return (
            f"{self._output}: the update would discard {losses}. "
            "Put that back into the scenario, or add --force."
        )

    def _losses(self, final_drops: dict[int, int]) -> Iterator[str]:
        for old in self._old:
            place = self._successor(old)
            if place is None:
                yield f"the point {describe(old.swept) if old.swept else old.log.path.name}"
                continue
            scenario = self._plan.points[place].scenario
            for name in old.log.schemes:
                if name not in scenario.schemes:
                    yield f"the scheme {name}"
                elif name == old.log.origin.get(DRIVEN):
                    yield f"the decisions that a Python program made for {name}"
            drops = final_drops.get(place, scenario.run.max_drops or scenario.run.drops)
            last = int(old.log.intervals_done.nonzero()[0][-1])
            if drops <= last:
                yield f"drop {last}" if drops == last else f"drops {drops} to {last}"

    def _successor(self, old: _OldPoint) -> int | None:
        """The point with the same swept values, or else one with the same settings."""
        if old.swept is not None and _key(old.swept) in self._by_swept:
            return self._by_swept[_key(old.swept)]
        was = old.digests
        for place, now in enumerate(self._digests):
            if was.shared is not None and now.shared == was.shared:
                both = was.schemes.keys() & now.schemes.keys()
                if all(was.schemes[name] == now.schemes[name] for name in both):
                    return place
        return None

    def _account(self) -> Iterator[str]:
        """A line for each scheme, with its drops summed over the points."""
        before = {_key(old.swept): old.log for old in self._old if old.swept is not None}
        kept: Counter[str] = Counter()
        computed: Counter[str] = Counter()
        reasons: dict[str, list[str]] = defaultdict(list)
        for place, point in enumerate(self._plan.points):
            drops = point.scenario.run.drops
            sources = self.kept(place)
            for name in point.scenario.schemes:
                count = int((sources[name].finished_drops < drops).sum()) if name in sources else 0
                kept[name] += count
                computed[name] += drops - count
                if name not in sources:
                    reasons[name].append(_reason(before.get(_key(point.swept)), point, name))
        for name in kept:
            why = f" ({_listed(iter(reasons[name]), '; ')})" * bool(reasons[name])
            drops_kept = f"{kept[name]:,} drop{'s' * (kept[name] != 1)}"
            yield f"{name}: keeps {drops_kept}, computes {computed[name]:,}{why}"
        if len(self._plan.points) > 1:
            yield f"The drops are summed over {len(self._plan.points):,} points."
        if any(point.scenario.run.precision for point in self._plan.points):
            yield "The drops that run.precision adds are kept or computed likewise."


def say(text: str) -> None:
    if not os.environ.get("LASSO_MIMO_QUIET"):
        print(text, file=sys.stderr)


def _old_points(output: Path) -> Iterator[_OldPoint]:
    index = read_index(output) if (output / INDEX).exists() else {}
    for log in map(LogReader, sorted(rerun.own_logs(output))):
        if not log.slots_done.any():
            continue
        if maker := identity.other_code(log):
            raise InputError(
                f"{log.path} cannot be updated: it was made by {maker}, whose numbers may differ. "
                "Choose another path with -o, or replace it with --force in place of --update."
            )
        swept = index.get(log.path.name) if output.is_dir() else {}
        yield _OldPoint(log, swept, identity.logged_digests(log))


def _reason(log: LogReader | None, point: Point, scheme: str) -> str:
    if log is None:
        return f"new point {point.label}"
    if scheme not in log.schemes:
        return "new scheme"
    return identity.what_changed(log, point, scheme)


def _key(swept: Assignment) -> str:
    return json.dumps(swept, sort_keys=True)


def _listed(items: Iterator[str], separator: str = ", ") -> str:
    distinct = list(dict.fromkeys(items))
    rest = len(distinct) - _MOST_LISTED
    return separator.join(distinct[:_MOST_LISTED]) + f" and {rest:,} more" * (rest > 0)
