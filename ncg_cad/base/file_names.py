"""A design's name, where it must serve as the name of a folder or an assembly."""

import re
from collections.abc import Collection

_WINDOWS_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # reserved on Windows


def safe_file_name(name: str, taken: Collection[str] = ()) -> str:
    """One path component, valid on every system, that is not among `taken`."""
    plain = re.sub(r"[^\w .,+()=&-]+", "-", name).encode()[:120].decode(errors="ignore").strip(" .-") or "gears"
    return f"design-{plain}" if plain in taken or _WINDOWS_DEVICE_NAMES.fullmatch(plain) else plain
