"""Writes that leave either the old file or the whole new one."""

import contextlib
import os
import stat
from pathlib import Path

from riskfair.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raise the error that writing `path` would raise, so that no work is done in vain."""
    try:
        target = _target(path)
        if not _is_stream(target):
            descriptor, draft = _open_draft(target)
            os.close(descriptor)
            draft.unlink()
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from None


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replace the file in one step, keeping its permissions and any link that points to it."""
    try:
        target = _target(path)
        if _is_stream(target):
            target.write_bytes(data)
            return
        descriptor, draft = _open_draft(target)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(descriptor)
            with contextlib.suppress(OSError):  # a new file, or a disk without permissions
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from None


def _target(path: PathLike) -> Path:
    given = Path(path)
    if given.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise ValueError("it is a folder, so add a file name")
    if _is_stream(given):
        return given
    target = Path(os.path.realpath(given))
    if not target.parent.is_dir():
        raise ValueError(f"the folder {str(given.parent)!r} does not exist")
    if target.exists():
        # Renaming would get round a read-only file. On Windows this also finds one that Excel holds open.
        os.close(os.open(target, os.O_WRONLY))
    return target


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which a rename would destroy."""
    return path.exists() and not path.is_file()


def _open_draft(target: Path) -> tuple[int, Path]:
    draft = target.with_name(f".riskfair-{os.urandom(8).hex()}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    return os.open(draft, flags, 0o666), draft


def _cannot_write(path: PathLike, error: Exception) -> InputError:
    cause = str(getattr(error, "strerror", None) or error)
    return InputError(f"cannot write {os.fspath(path)!r}: {cause[:1].lower()}{cause[1:]}")
