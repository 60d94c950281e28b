"""The one rule for all that a command writes.

It replaces only what this product wrote, never an input, and only once the new thing is whole.
"""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from simulator.errors import InputError, RunError
from simulator.log.files import draft_of, remove
from simulator.log.kinds import Kind

#: A path as the user gave it. Only text can end with a slash.
Named = str | os.PathLike[str]

_ELSEWHERE = "Choose another path with -o."
_LOG_ENDINGS = (".h5", ".hdf5")
#: A name with one of these endings promises a format that is not a log's.
OTHER_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".toml", ".xlsx", ".mat", ".npy", ".npz", ".pkl"),
    *(".html", ".htm", ".png", ".pdf", ".svg", ".jpg", ".eps", ".py", ".zip", ".tex"),
)


def _spelled_as_folder(named: Named) -> bool:
    return os.path.basename(named) in ("", ".", "..")


def file_named(named: Named, default_name: str) -> Path:
    """`new/` means a file of the default name in that folder."""
    path = Path(os.path.expanduser(named))
    return path / default_name if _spelled_as_folder(named) else path


def folder_named(named: Named, content: str) -> Path:
    path = Path(os.path.expanduser(named))
    like_a_file = path.suffix.lower() in (*_LOG_ENDINGS, *OTHER_ENDINGS)
    if like_a_file and not (_spelled_as_folder(named) or os.path.isdir(path)):
        raise InputError(
            f"{path} is a file's name, but {content} go into a folder. "
            f"Name one, as in -o {path.with_suffix('')}{os.sep}"
        )
    return path


def without_log_ending(path: Path) -> str:
    """The name of a log or a sweep. In eta0.25, what follows the dot is no ending."""
    has_ending = path.suffix.lower() in (*_LOG_ENDINGS, ".hdf", ".nc") and not path.is_dir()
    return path.stem if has_ending else path.name


def is_ours(path: Path, kind: Kind) -> bool:
    try:
        return path.is_file() and bool(kind.recognises(path))
    except Exception:  # whatever a format's library makes of a foreign file
        return False


def is_blank(path: Path) -> bool:
    """Such a file, as from `mktemp`, has nothing to lose."""
    return path.is_file() and path.stat().st_size < 3 and not path.read_bytes().strip()


def _read_only(path: Path) -> bool:
    """The mode counts for the administrator too."""
    return not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def check_folder(folder: Path) -> None:
    """That it can be written, or made."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{folder} cannot be written: {nearest} is not a folder. {_ELSEWHERE}")
    if _read_only(nearest):
        raise InputError(f"{nearest.absolute()} is a read-only folder. {_ELSEWHERE}")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        if not error.errno:
            raise
        failure = f"{path} cannot be written: {os.strerror(error.errno)}."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise RunError(f"{failure} Mend that, or choose another disk with -o.") from None
        raise InputError(f"{failure} {_ELSEWHERE}") from None


class Outputs:
    """The files of one command. Without `replace`, even our own are refused, with `cure`."""

    def __init__(
        self, inputs: Iterable[Path], replace: bool, cure: str = "replace it with --force"
    ) -> None:
        self._inputs = {os.path.realpath(path) for path in inputs}
        self._replace, self._cure = replace, cure
        self._drafts = ExitStack()
        self._retired: list[Path] = []

    def check(self, path: Path, kind: Kind) -> None:
        """Raises unless a file of this kind may be written there."""
        real = os.path.realpath(path)
        if real in self._inputs or (path.exists() and any(_same(path, p) for p in self._inputs)):
            raise InputError(f"{path} is an input of the scenario or log at hand. {_ELSEWHERE}")
        check_folder(Path(real).parent if path.is_symlink() else path.parent)
        try:
            mode = path.stat().st_mode
        except FileNotFoundError:
            return
        if not S_ISREG(mode):
            found = "a folder" if S_ISDIR(mode) else "a device or a pipe"
            raise InputError(f"{path} is {found}, but a {kind.name} is a file. {_ELSEWHERE}")
        if _read_only(path):
            raise InputError(f"{path} is read-only. Make it writable, or choose another path.")
        if is_blank(path):
            return
        if not is_ours(path, kind):
            raise InputError(
                f"{path} exists, and is no {kind.name} that lasso-mimo knows as its own, so it is "
                "never replaced. Move it away, or choose another path with -o."
            )
        if not self._replace:
            raise InputError(f"{path} exists. Choose another path, or {self._cure}.")

    def draft(self, path: Path, kind: Kind) -> Path:
        """The file to write. It takes the place of `path` when `together` ends well."""
        self.check(path, kind)
        path.parent.mkdir(parents=True, exist_ok=True)
        return self._drafts.enter_context(draft_of(path))

    def retire(self, path: Path, kind: Kind) -> None:
        """A file that the new ones outdate. If it is ours, it goes when they come."""
        if is_ours(path, kind):
            self.check(path, kind)
            self._retired.append(path)

    @contextmanager
    def together(self, where: Path) -> Iterator["Outputs"]:
        """Nothing is replaced or removed unless every draft is written."""
        with explained(where), self._drafts:
            yield self
            for path in self._retired:
                remove(path)


def _same(path: Path, other: str) -> bool:
    """Also by a hard link, or where case does not count."""
    return os.path.exists(other) and path.samefile(other)
