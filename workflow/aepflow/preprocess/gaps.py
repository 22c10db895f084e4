"""Stretches without samples (NaN), which are treated as gaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aepflow.model.recording import Recording


def split_at_missing(recording: Recording, picks: Sequence[int]) -> Recording:
    """Make each stretch where any of ``picks`` is not finite a segment of its own."""
    edges: list[int] = []
    offset, was_missing = 0, False
    for chunk in recording.chunks(picks):
        missing = np.r_[was_missing, ~np.isfinite(chunk).all(axis=0)]
        edges += (offset + np.flatnonzero(np.diff(missing))).tolist()
        offset, was_missing = offset + chunk.shape[1], bool(missing[-1])
    return replace(recording, gaps=[*recording.gaps, *edges])
