"""Where compiled kernels and Java's class archive are kept between runs."""

import os
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_root() -> Path | None:
    """The first of the usual places that we can write to and nobody else can: the cache holds code."""
    user_cache = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (Path(user_cache, "densemine"), Path(tempfile.gettempdir(), f"densemine-cache-{os.getuid()}")):
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        status = root.stat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return root
    return None
