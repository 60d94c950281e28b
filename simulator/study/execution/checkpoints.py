"""The states of a log's unfinished drops, in a folder beside it. Losing them loses only time."""

import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from simulator.log.files import draft_of


class Checkpoints:
    """A file holds a checksum, the drop's number of finished intervals, and its state."""

    def __init__(self, log: Path, identity: str) -> None:
        self._folder = log.with_name(f"{log.name}.resume")
        # The files of another run, or of other code, fail the checksum.
        self._seed = zlib.crc32(identity.encode())

    def save(self, drop: int, schemes: Iterable[str], intervals: int, state: bytes) -> None:
        self._folder.mkdir(exist_ok=True)
        count = intervals.to_bytes(8, "little")
        with draft_of(self._path(drop)) as draft, draft.open("wb") as file:
            checksum = self._checksum(schemes, count, state)
            file.writelines([checksum, count, state])  # a state can be large

    def load(self, drop: int, schemes: Iterable[str], logged: int) -> tuple[int, bytes | None]:
        """The interval to go on from, which is at most `logged`, and the state there."""
        with suppress(OSError):
            data = self._path(drop).read_bytes()
            intervals = int.from_bytes(data[4:12], "little")
            state = data[12:]
            if data[:4] == self._checksum(schemes, data[4:12], state) and intervals <= logged:
                return intervals, state
        return 0, None

    def forget(self, drop: int) -> None:
        self._path(drop).unlink(missing_ok=True)

    def clear(self) -> None:
        for pattern in ("drop_*.state", ".drop_*.state.new"):
            for path in self._folder.glob(pattern):
                path.unlink()
        with suppress(OSError):
            self._folder.rmdir()

    def _path(self, drop: int) -> Path:
        return self._folder / f"drop_{drop}.state"

    def _checksum(self, schemes: Iterable[str], count: bytes, state: bytes) -> bytes:
        """In an update, a state holds only some of the log's schemes."""
        head = "/".join(schemes).encode() + count
        return zlib.crc32(state, zlib.crc32(head, self._seed)).to_bytes(4, "little")
