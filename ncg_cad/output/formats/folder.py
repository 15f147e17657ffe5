"""Write a set of files so that either all of them appear or nothing changes."""

import errno
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ncg_cad.base.errors import OutputError

_HINT_BY_ERRNO = {
    errno.ENOSPC: "free some space, or choose another folder with -o",
    errno.EDQUOT: "free some space, or choose another folder with -o",
    errno.EISDIR: "move that folder away, or choose another with -o",
}


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    made: list[Path] = []
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its private permissions would stay on the files that are moved out.
        staging = folder / f".ncg-{secrets.token_hex(8)}"
        staging.mkdir()
        try:
            for name, data in files.items():
                if (folder / name).is_dir():
                    raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
                with (staging / name).open("wb") as stream:
                    stream.write(data)
                    stream.flush()
                    os.fsync(stream.fileno())
            with _defer_signals():
                _move_into_place(staging, folder, list(files))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except BaseException as error:
        for path in made:
            with suppress(OSError):
                path.rmdir()
        if not isinstance(error, OSError):
            raise
        cause = "a file is in the way" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        way_out = _HINT_BY_ERRNO.get(error.errno or 0, "choose a folder that you can write to with -o")
        raise OutputError(f"cannot write to {folder}: {cause}; nothing was changed, so {way_out}") from None


def _move_into_place(staging: Path, folder: Path, names: list[str]) -> None:
    """Move the new files in. If one will not go, as when it is open on Windows, put the old ones back."""
    earlier, moves = staging / ".earlier", []
    earlier.mkdir()
    try:
        for name in names:
            for source, target in ((folder / name, earlier / name), (staging / name, folder / name)):
                if os.path.lexists(source):
                    os.replace(source, target)
                    moves.append((source, target))
    except OSError:
        for source, target in reversed(moves):
            os.replace(target, source)
        raise


@contextmanager
def _defer_signals() -> Iterator[None]:
    """Hold Ctrl-C and termination back until the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    # A handler that the host set before Python began is None here, and could not be put back.
    ours = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    before = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in ours}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
