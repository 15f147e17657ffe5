"""Turn a design's name into one that can name a folder or an assembly."""

import re
from collections.abc import Collection

_WINDOWS_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # reserved on Windows


def safe_file_name(name: str, taken: Collection[str] = ()) -> str:
    """Return `name` as one path component that is valid on every system.

    Unsafe characters become hyphens, and the name is cut to 120 bytes. If it is then among `taken`, or is reserved on
    Windows, "design-" is put in front of it.
    """
    cleaned = re.sub(r"[^\w .,+()=&-]+", "-", name).encode()[:120].decode(errors="ignore").strip(" .-") or "gears"
    return f"design-{cleaned}" if cleaned in taken or _WINDOWS_DEVICE_NAMES.fullmatch(cleaned) else cleaned
