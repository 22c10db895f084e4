"""One run at a time on a study, whoever starts it. The system frees a lock when its holder dies."""

import errno
import fcntl
import os
import socket
import stat
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from aepflow.model.errors import SettingsError
from aepflow.study.layout import PRIVATE

_HEARTBEAT_S = 10
_SILENT_S = 60
_LOCKS = PRIVATE / "locks"
ALL_JOBS = "jobs"
"""Running jobs share this turn. A killed run can leave some, which the next run waits for."""


@contextmanager
def study_lock(root: Path, subjects: Collection[str] | None = None) -> Iterator[None]:
    """Runs on different ``subjects`` may go on at once; a run on the whole study is alone."""
    (root / _LOCKS).mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        held.enter_context(_lock(root, "study", shared=subjects is not None))
        for subject in subjects or []:
            held.enter_context(_lock(root, f"sub-{subject}", shared=False))
        yield


@contextmanager
def turn(name: str, shared: bool = False) -> Iterator[None]:
    """Waits for the others who hold ``name``, in the study that is the working directory."""
    path = _LOCKS / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+") as file:
        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        yield


def share_like_folder(root: Path) -> None:
    """In a folder that its group may write, whatever a run makes is the group's to replace."""
    if root.is_dir() and root.stat().st_mode & stat.S_IWGRP:
        os.umask(os.umask(0o077) & ~stat.S_IRWXG)
        # Plain snakemake makes these before it reads the Snakefile.
        for folder in (root / ".snakemake", root / ".snakemake/log"):
            with suppress(OSError):
                folder.chmod(folder.stat().st_mode | stat.S_IRWXG)


@contextmanager
def _lock(root: Path, name: str, shared: bool) -> Iterator[None]:
    """Some cluster file systems lock within one node only, or not at all. There, a run counts as
    alive while it keeps touching the lock file."""
    path, here = root / _LOCKS / name, socket.gethostname()
    with path.open("a+", encoding="utf-8", errors="replace") as file:
        file.seek(0)
        process, _, host = file.read().strip().partition("@")
        beating = bool(host) and time.time() - path.stat().st_mtime < _SILENT_S
        try:
            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            taken = beating and host != here
        except OSError as error:
            taken = beating or error.errno in (errno.EAGAIN, errno.EACCES)
        if taken:
            holder = f" (process {process} on {host})" if host else ""
            raise SettingsError(
                root,
                f"another run is already working on this study{holder}, and holds its lock",
                "Wait for it to end, or stop it. The lock of a dead run is freed by itself.",
            )
        if shared:
            yield
            return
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
