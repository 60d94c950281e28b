"""Which code this is: one hash of all of the package's sources, taken when it is imported."""

from hashlib import sha256
from pathlib import Path

PACKAGE = Path(__file__).parent


def _files() -> dict[str, Path]:
    """Only what could be imported: an editor's lock file or backup is no source."""
    named = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    return {
        name: named[name]
        for name in sorted(named)
        if all(map(str.isidentifier, name.removesuffix(".py").split("/")))
    }


def _digest(files: dict[str, Path]) -> str:
    """Line endings do not count, so a checkout on Windows is the same code."""
    total = sha256()
    for name, path in files.items():
        total.update(name.encode() + sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return total.hexdigest()


def _stamps() -> list[tuple[int, int]]:
    return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, _FILES.values())]


_FILES = _files()
_checked = _stamps()
DIGEST = _digest(_FILES)


def unchanged() -> bool:
    """Whether the files are still those of DIGEST. Modules load on first use, so after a `git pull`
    a running process may hold parts of two versions."""
    global _checked
    try:
        if (stamps := _stamps()) != _checked:
            if _digest(_FILES) != DIGEST:
                return False
            _checked = stamps
    except OSError:
        return False
    return True
