"""Runs one job: ``python -m aepflow.jobs JOB_FILE [THREADS]``, in the study's folder.

Standard error is the job's log. A failure is also announced on standard output.
"""

import errno
import gc
import importlib
import json
import os
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from aepflow.jobs.running import RunningJob
from aepflow.model.errors import AepflowError
from aepflow.storage.files import read_json, write_text
from aepflow.storage.fingerprint import digest_of
from aepflow.study.layout import Layout, attempt_file, receipt_file
from aepflow.study.lock import job_lock


def keep_to_one_thread() -> None:
    """For numerical libraries, whose sums then come out the same on any number of cores."""
    for variable in ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "BLIS"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def main(job_file: str, threads: str = "1") -> int:
    keep_to_one_thread()
    with job_lock(Path(), read_json(Path(job_file))["id"]):
        return _run(read_json(Path(job_file)), int(threads))


def _run(content: dict[str, Any], threads: int) -> int:
    began, name = time.perf_counter(), content["id"]
    job = RunningJob(name, content["settings"], Layout(**content["layout"]), threads)
    identity = {"key": content["key"], "code": content["code"]}
    attempt, title = Path(attempt_file(name)), name.replace("/", " ")
    try:
        write_text(attempt, json.dumps(identity | {"message": None}))
        after = digest_of([read_json(Path(receipt_file(need)))["run"] for need in content["needs"]])
        importlib.import_module(f"aepflow.jobs.{content['step']}").run(job)
        outputs = [*job.outputs, *(path for path in content["owns"] if os.path.exists(path))]
        receipt = identity | {
            "run": os.urandom(8).hex(),
            "after": after,
            "watched": job.watched,
            "outputs": list(dict.fromkeys(map(str, outputs))),
            "notices": job.notices,
            "seconds": round(time.perf_counter() - began, 3),
            "peak_mb": _peak_mb(),
        }
        write_text(Path(receipt_file(name)), json.dumps(receipt))
    except Exception as error:
        message = _explain(error, title)
        with suppress(OSError):
            write_text(attempt, json.dumps(identity | {"message": message, "watched": job.watched}))
        with suppress(OSError, UnicodeError):
            print(f"error: {message}", file=sys.stderr)
            print(f"FAILED {title}: {message}")
        return 1
    attempt.unlink(missing_ok=True)
    with suppress(OSError):
        print(*job.notices, f"{title}: done in {receipt['seconds']} s", sep="\n", file=sys.stderr)
    return 0


def _peak_mb() -> int | None:
    """Of this process alone: getrusage would count the process that started it, too."""
    with suppress(OSError, IndexError):
        return round(
            int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 976.6
        )
    return None


def _explain(error: Exception, title: str) -> str:
    if isinstance(error, AepflowError):
        return str(error)
    if isinstance(error, MemoryError):
        return "it ran out of memory. Run with fewer --cores, or on a larger machine."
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
