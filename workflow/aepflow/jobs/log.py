"""A job's log ends with its notes and its cost, or with its error. A run reads them there."""

import re
import resource
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

OUT_OF_MEMORY = "it ran out of memory. Run with fewer --cores, or on a larger machine."
_STARTED = "started on"
_DONE = re.compile(r"^done in [\d.]+ s, with ([\d.]+) s of CPU and (\d+) MiB$", re.MULTILINE)


class Outcome(NamedTuple):
    started: bool = False
    done: bool = False
    error: str = ""
    notes: tuple[str, ...] = ()
    cpu_s: float = 0
    peak_mib: int = 0


def log_start() -> None:
    print(f"{_STARTED} {socket.gethostname()}", file=sys.stderr, flush=True)


def log_success(notes: list[str], seconds: float) -> None:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak_kib = usage.ru_maxrss // 1024  # as macOS counts
    # On Linux, that would include the process that started this one.
    with suppress(OSError, IndexError):
        peak_kib = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    cost = f"{usage.ru_utime + usage.ru_stime:.2f} s of CPU and {peak_kib // 1024} MiB"
    lines = [f"note: {' '.join(note.splitlines())}" for note in notes]
    print(*lines, f"done in {seconds:.2f} s, with {cost}", sep="\n", file=sys.stderr)


def log_failure(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)


def outcome_in(log: str | Path) -> Outcome:
    try:
        text = Path(log).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return Outcome()
    if done := _DONE.search(text):
        notes = tuple(re.findall(r"(?m)^note: (.*)", text))
        return Outcome(True, True, "", notes, float(done[1]), int(done[2]))
    return Outcome(_STARTED in text, error=f"\n{text}".partition("\nerror: ")[2].strip())
