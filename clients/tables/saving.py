"""Writing a file whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...allocator.errors import invalid

Path = str | os.PathLike[str]


def check_writable(path: Path) -> None:
    """Raise now what `save` would raise later. Nothing is created."""
    with _explained(path):
        _destination(path)


def save(path: Path, content: str | bytes) -> None:
    """Write `content`, text as UTF-8. If that fails, a file that was there is left as it was."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    with _explained(path):
        target, is_stream = _destination(path)
        if is_stream:
            with open(target, "ab") as stream:
                stream.write(data)
        else:
            _replace(target, data)


def _destination(path: Path) -> tuple[str, bool]:
    """The file to write, and whether it is a device or a pipe, which cannot be replaced."""
    name = os.path.expanduser(path)
    if not name or "\0" in name:
        raise invalid("out", "needs a file name")
    if os.path.isdir(name) or name.endswith(("/", os.sep)):
        raise invalid(os.fspath(path), "is a folder; name a file in it")
    exists = False
    with suppress(FileNotFoundError):
        exists = bool(os.stat(name))
    if exists and not os.access(name, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    # /dev/stdout may lead to a regular file that the shell holds open.
    if exists and (not os.path.isfile(name) or name.startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))):
        return name, True
    target = os.path.realpath(name)
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        raise invalid(
            os.fspath(path), f"cannot be written: the folder {folder} does not exist; create it first"
        )
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    return target, False


def _replace(target: str, data: bytes) -> None:
    temporary = os.path.join(os.path.dirname(target), f".surveyopt-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as stream:
            with suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        with suppress(FileNotFoundError):
            os.remove(temporary)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise invalid(os.fspath(path), f"cannot be written: {error.strerror}; choose another place") from None
