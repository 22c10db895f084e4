"""One run at a time on a study. The system frees the lock when its holder dies."""

import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from aepflow.errors import SettingsError
from aepflow.study.layout import PRIVATE

_HEARTBEAT_S = 10
_SILENT_S = 60


@contextmanager
def study_lock(root: Path) -> Iterator[None]:
    """Some cluster file systems lock within one node only, or not at all. There, a run counts as
    alive while it keeps touching the lock file."""
    path = root / PRIVATE / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    here = socket.gethostname()
    with path.open("a+", encoding="utf-8", errors="replace") as file:
        file.seek(0)
        process, _, host = file.read().strip().partition("@")
        beating = bool(host) and time.time() - path.stat().st_mtime < _SILENT_S
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            taken = beating and host != here
        except OSError as error:
            taken = beating or error.errno in (errno.EAGAIN, errno.EACCES)
        if taken:
            raise SettingsError(
                root,
                f"another run is already working on this study (process {process} on {host})",
                "Wait for it to end, or stop it. The lock of a dead run is freed by itself.",
            )
        file.truncate(0)
        file.write(f"{os.getpid()}@{here}\n")
        file.flush()
        stop = threading.Event()
        threading.Thread(target=_beat, args=(path.resolve(), stop), daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            file.truncate(0)


def _beat(path: Path, stop: threading.Event) -> None:
    while not stop.wait(_HEARTBEAT_S):
        with suppress(OSError):
            os.utime(path)
