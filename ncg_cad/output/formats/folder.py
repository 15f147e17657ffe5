"""Write a set of files so that either all of them appear or nothing changes."""

import errno
import os
import secrets
import shutil
import signal
import stat
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ncg_cad.base.errors import OutputError

# The way out that a message suggests for each of these system errors.
_HINT_BY_ERRNO = {
    errno.ENOSPC: "free some space, or choose another folder with -o",
    errno.EDQUOT: "free some space, or choose another folder with -o",
    errno.EISDIR: "move that folder away, or choose another with -o",
}
_WINDOWS_ERRORS_OF_OPEN_FILES = (5, 32, 33)  # access denied, a sharing violation, and a lock violation


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files into a folder, which is created if need be, or else change nothing and raise OutputError.

    The files are first written to a hidden staging folder inside it, and are then all moved into place.
    """
    new_folders: list[Path] = []
    try:
        new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        # mkdtemp is not used, since on Windows its private permissions would stay on the files that are moved out.
        staging = folder / f".ncg-{secrets.token_hex(8)}"
        staging.mkdir()
        try:
            for name, content in files.items():
                if (folder / name).is_dir():
                    raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
                with (staging / name).open("wb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
            with _defer_signals():
                _move_into_place(staging, folder, list(files))
        finally:
            _remove_staging(staging)
    except BaseException as error:
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()
        if not isinstance(error, OSError):
            raise
        cause = "a file is in the way" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        way_out = _HINT_BY_ERRNO.get(error.errno or 0, "choose a folder that you can write to with -o")
        raise OutputError(f"cannot write to {folder}: {cause}; nothing was changed, so {way_out}") from None


def _remove_staging(staging: Path) -> None:
    """Delete the staging folder with the old files in it. Windows deletes a read-only file only once it is writable."""
    shutil.rmtree(staging, ignore_errors=True)
    with suppress(OSError):
        for path in staging.rglob("*"):
            if path.is_file() and not path.is_symlink():
                path.chmod(stat.S_IWRITE)
        shutil.rmtree(staging)


def _move_into_place(staging: Path, folder: Path, names: list[str]) -> None:
    """Move the named files from `staging` into `folder`, in place of any old files of the same names.

    If a move fails, as it does on Windows when the file is open, all moves are undone and the error is raised again.
    """
    backup, moves = staging / ".earlier", []
    backup.mkdir()
    try:
        for name in names:
            for source, target in ((folder / name, backup / name), (staging / name, folder / name)):
                if os.path.lexists(source):
                    os.replace(source, target)
                    moves.append((source, target))
    except OSError as error:
        for source, target in reversed(moves):
            os.replace(target, source)
        if getattr(error, "winerror", None) in _WINDOWS_ERRORS_OF_OPEN_FILES:
            raise OutputError(
                f"{folder / name} cannot be replaced, since another program has it open or it is protected; "
                "nothing was changed, so close it there and try again"
            ) from None
        raise


@contextmanager
def _defer_signals() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block is done. Only the main thread can do so."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught_signals: list[int] = []
    # A handler that a host program set before Python started shows as None. It could not be put back, so it is left.
    restorable_signals = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    old_handlers = {
        number: signal.signal(number, lambda caught, _: caught_signals.append(caught)) for number in restorable_signals
    }
    try:
        yield
    finally:
        for number, handler in old_handlers.items():
            signal.signal(number, handler)
        if caught_signals:
            signal.raise_signal(caught_signals[0])
