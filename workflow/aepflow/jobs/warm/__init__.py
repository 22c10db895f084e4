"""Starts local jobs from processes that have already imported their libraries.

Importing NumPy, SciPy and Matplotlib anew for each job takes longer than the jobs' own work. So
while Snakemake starts, `server` imports them once. A rule's command, `client`, then asks it to fork
the job, and waits. Each job is still a process of its own, with its own log and exit status.
"""

import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

CLIENT = Path(__file__).with_name("client.py")


@contextmanager
def warm_starts(root: Path, rules: Iterable[str]) -> Iterator[list[str] | None]:
    """Yields Python's arguments to start a job of ``rules``; None if there can be no server."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="aepflow-"))
            server = _start(root, folder, rules)
        except OSError:
            yield None
            return
        # Its input closes when this block ends or this process dies, and it then exits.
        with server:
            yield ["-I", "-S", str(CLIENT), folder]


def _start(root: Path, folder: str, rules: Iterable[str]) -> "subprocess.Popen[bytes]":
    with ExitStack() as stack:
        listening = {}
        for rule in rules:
            door = stack.enter_context(socket.socket(socket.AF_UNIX))
            door.bind(f"{folder}/{rule}")
            door.listen(socket.SOMAXCONN)
            listening[rule] = door.fileno()
        return subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                f"{__name__}.server",
                *(f"{r}={n}" for r, n in listening.items()),
            ],
            cwd=root,
            stdin=subprocess.PIPE,
            pass_fds=list(listening.values()),
        )
