"""``python -m aepflow.jobs.warm.server FAMILY=SOCKET...``: imports libraries, then forks jobs."""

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

# Figures come later, so that the jobs with the most data do not hold Matplotlib in memory too.
LIBRARIES = {
    "numbers": (
        *("aepflow.jobs.convert", "aepflow.jobs.preprocess", "aepflow.jobs.measure"),
        *("aepflow.jobs.grand_average", "aepflow.jobs.group_statistics"),
        *("aepflow.readers.brainvision.reader", "aepflow.readers.edf.reader"),
        *("mne.io.brainvision", "mne.epochs", "mne.evoked", "mne.dipole", "pybv"),
        *("scipy.signal", "soxr", "aepflow.statistics.analyse", "statsmodels.stats.multitest"),
        *("sklearn.decomposition", "PyEMD"),
    ),
    "figures": (
        *("aepflow.jobs.subject_report", "aepflow.jobs.group_report", "aepflow.jobs.report"),
        "matplotlib.backends.backend_svg",
    ),
}


def main(arguments: Iterable[str]) -> NoReturn:
    keep_to_one_thread()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()
    # Where Numba is installed, MNE would start it in each job, to count a few samples. PyEMD
    # would load Matplotlib for plots that no job makes.
    sys.modules.update(numba=None, pylab=None)  # type: ignore[call-overload]
    numbers = dict(argument.split("=") for argument in arguments)
    doors = {family: socket.socket(fileno=int(number)) for family, number in numbers.items()}
    for family in list(doors):
        _import(LIBRARIES[family])
        with doors.pop(family) as own:
            if os.fork() == 0:
                for other in doors.values():
                    other.close()
                _serve(own)
    _wait_and_exit()


def _import(modules: Iterable[str]) -> None:
    """A run with nothing to do must not wait for this, so its end is looked for often."""
    signal.signal(signal.SIGALRM, _exit_if_over)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    for module in modules:
        # The job that needs it will fail in the same way, and say so in its log.
        with suppress(Exception):
            importlib.import_module(module)
    signal.setitimer(signal.ITIMER_REAL, 0)


def _exit_if_over(*_: object) -> None:
    if select.select([sys.stdin], [], [], 0)[0]:
        os._exit(0)


def _serve(door: socket.socket) -> NoReturn:
    gc.freeze()
    gc.set_threshold(20_000)
    gc.enable()
    while sys.stdin not in select.select([sys.stdin, door], [], [])[0]:
        with door.accept()[0] as client:
            if os.fork() == 0:
                door.close()
                _become_job(client)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    door.close()
    _wait_and_exit()


def _become_job(client: socket.socket) -> NoReturn:
    try:
        request, (output, log), _, _ = socket.recv_fds(client, 1 << 16, 2)
        os.dup2(output, 1)
        os.dup2(log, 2)
        client.send(STARTED)
        threading.Thread(target=_end_with, args=(client,), daemon=True).start()
        status = run_job(*os.fsdecode(request).split("\0"))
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
