"""Runs one job: ``python -m aepflow.jobs SETTINGS_FILE THREADS OUTPUT...``, in the study's folder.

Standard error is the job's log. A failure is also announced on standard output.
"""

import errno
import gc
import importlib
import os
import sys
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from aepflow.jobs.log import OUT_OF_MEMORY, log_failure, log_start, log_success
from aepflow.jobs.outdated import mark_outdated
from aepflow.jobs.running import Checksums, Order, RunningJob
from aepflow.model.errors import AepflowError
from aepflow.storage.fingerprint import signature
from aepflow.study.lock import ALL_JOBS, turn


def keep_to_one_thread() -> None:
    """For numerical libraries, whose sums then come out the same on any number of cores."""
    for variable in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "BLIS"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def main(settings_file: str, threads: str = "1", *outputs: str) -> int:
    keep_to_one_thread()
    began, path = time.perf_counter(), Path(settings_file)
    name = f"{path.parent.name}/{path.stem}"
    try:
        log_start()
        with turn(ALL_JOBS, shared=True), turn(name):
            notices = _run(Order.read(path), path.stat().st_mtime_ns, int(threads), outputs)
    except Exception as error:
        title = name.replace("/", " ")
        message = _explain(error, title)
        with suppress(OSError, UnicodeError):
            log_failure(message)
            print(f"FAILED {title}: {message}")
        return 1
    with suppress(OSError):
        log_success(notices, time.perf_counter() - began)
    return 0


def _run(order: Order, ordered_ns: int, threads: int, outputs: Sequence[str]) -> list[str]:
    job, earlier = RunningJob(order.id, order.layout, threads), Checksums.of(order.id)
    for page in order.pages:
        mark_outdated(Path(page))
    # Snakemake has removed the outputs that it knows of.
    for path in earlier.results if earlier else []:
        path.unlink(missing_ok=True)
    # If the job fails, these are missing, and that has it run again.
    wrote = dict.fromkeys(outputs)
    try:
        importlib.import_module(f"aepflow.jobs.{order.step}").run(order.settings, job)
        wrote = {name: signature(Path(name)) for name in (*outputs, *map(str, job.outputs))}
        wrote |= dict.fromkeys(map(str, job.editable))
    finally:
        ran_with = (order.key, order.code, order.ticket, ordered_ns)
        Checksums(*ran_with, time.time_ns(), job.read, wrote).save(order.id)
    return job.notices


def _explain(error: Exception, title: str) -> str:
    if isinstance(error, AepflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"there is no room to write ({error.strerror}). Free some space, and run again."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the file and its permissions."
    with suppress(OSError):
        traceback.print_exception(error)
    return (
        f"{title} met a fault in aepflow ({type(error).__name__}: {error}). Please report the log."
    )


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    gc.freeze()  # spares the last collection
    raise SystemExit(status)
