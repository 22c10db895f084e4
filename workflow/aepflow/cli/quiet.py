"""Keeps libraries from writing into a command's output, which programs may parse."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

_STANDARD_OUTPUT = 1


def discard_output() -> None:
    """Once its reader has gone, so that the last flush does not fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def without_chatter() -> Iterator[None]:
    """Discards what Python and C code print meanwhile. It could quote a file's header."""
    sys.stdout.flush()
    saved = os.dup(_STANDARD_OUTPUT)
    with open(os.devnull, "w", encoding="utf-8") as nowhere:
        os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
        try:
            with redirect_stdout(nowhere):
                yield
        finally:
            sys.stdout.flush()
            ctypes.CDLL(None).fflush(None)
            os.dup2(saved, _STANDARD_OUTPUT)
            os.close(saved)
