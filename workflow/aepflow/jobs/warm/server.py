"""``python -m aepflow.jobs.warm.server RULE=SOCKET...``: imports libraries, then forks jobs."""

import gc
import importlib
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

from aepflow.jobs.__main__ import keep_to_one_thread
from aepflow.jobs.__main__ import main as run_job
from aepflow.jobs.warm.client import STARTED

_SHARED = ("aepflow.jobs.measure", "scipy.special")
_SIGNALS = (
    *("aepflow.jobs.convert", "aepflow.jobs.preprocess", "aepflow.jobs.grand_average"),
    *("aepflow.readers.brainvision.reader", "aepflow.readers.edf.reader", "scipy.fft", "soxr"),
)
_STATISTICS = (
    *("aepflow.jobs.group_statistics", "aepflow.statistics.analyse", "scipy.stats"),
    "statsmodels.stats.multitest",
)
_FIGURES = (
    *("aepflow.jobs.subject_report", "aepflow.jobs.group_report", "aepflow.jobs.report"),
    "matplotlib.backends.backend_svg",
)
# Apart, so that no job holds the others' libraries in memory.
_LIBRARIES = {
    **dict.fromkeys(["channel_selection", "group_statistics"], _STATISTICS),
    **dict.fromkeys(["subject_report", "group_report", "report"], _FIGURES),
}


def main(arguments: Iterable[str]) -> NoReturn:
    keep_to_one_thread()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()
    doors: dict[tuple[str, ...], list[socket.socket]] = {}
    for rule, _, number in (argument.partition("=") for argument in arguments):
        doors.setdefault(_LIBRARIES.get(rule, _SIGNALS), []).append(
            socket.socket(fileno=int(number))
        )
    _import(_SHARED)
    # One after the other, in the order of need, so that Snakemake keeps a core to start on.
    for libraries in filter(doors.get, (_SIGNALS, _STATISTICS, _FIGURES)):
        own, (wait, done) = doors[libraries], os.pipe()
        if os.fork() == 0:
            _close(door for others in doors.values() if others is not own for door in others)
            _import(libraries)
            os.close(done)
            _serve(own)
        os.close(done)
        os.read(wait, 1)
    _close(door for own in doors.values() for door in own)
    _wait_and_exit()


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        # The job that needs it will fail in the same way, and say so in its log.
        with suppress(Exception):
            importlib.import_module(module)


def _close(doors: Iterable[socket.socket]) -> None:
    for door in doors:
        door.close()


def _serve(doors: list[socket.socket]) -> NoReturn:
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    while sys.stdin not in (ready := select.select([sys.stdin, *doors], [], [])[0]):
        for door in (door for door in doors if door in ready):
            with door.accept()[0] as client:
                if os.fork() == 0:
                    _close(doors)
                    _become_job(client)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    _close(doors)
    _wait_and_exit()


def _become_job(client: socket.socket) -> NoReturn:
    try:
        request, (output, log), _, _ = socket.recv_fds(client, 4096, 2)
        os.dup2(output, 1)
        os.dup2(log, 2)
        client.send(STARTED)
        threading.Thread(target=_end_with, args=(client,), daemon=True).start()
        threads, job_file = os.fsdecode(request).split(" ", 1)
        status = run_job(job_file, threads)
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        client.send(bytes([status]))
    except Exception as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
    finally:
        os._exit(0)


def _end_with(client: socket.socket) -> None:
    """Snakemake cancels a job by ending its command."""
    with suppress(OSError):
        client.recv(1)
    os._exit(1)


def _wait_and_exit() -> NoReturn:
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1:])
