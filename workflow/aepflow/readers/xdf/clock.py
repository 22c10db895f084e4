"""Places times on the samples of a stream whose own timestamps jitter."""

from itertools import pairwise

import numpy as np

from aepflow.model.trials import Array

_LEAST_PAUSE_S = 0.02
_LOOK_S = 2.0


def find_gaps(stamps: Array, rate: float) -> list[int]:
    """The samples before which time was lost for good.

    A late packet is no gap, since the next ones make up for it. So the least delay after a step
    is compared with the least delay before it.
    """
    delay = stamps - np.arange(len(stamps)) / rate
    least, look = max(_LEAST_PAUSE_S, 1.5 / rate), max(2, round(_LOOK_S * rate))
    steps = np.diff(delay)
    gaps = [0]
    for sample in (np.flatnonzero((steps > least) | (steps < -_LOOK_S)) + 1).tolist():
        before = delay[max(gaps[-1], sample - look) : sample]
        after = delay[sample : sample + look]
        lasts = min(len(before), len(after)) >= look // 4 and after.min() - before.min() > least
        if lasts or abs(steps[sample - 1]) > _LOOK_S:
            gaps.append(sample)
    return gaps[1:]


def samples_at(times: Array, stamps: Array, gaps: list[int], rate: float) -> Array:
    """The nearest sample on a line fitted to each segment's stamps; -1 where there is none."""
    samples = np.full(len(times), -1)
    for start, stop in pairwise([0, *gaps, len(stamps)]):
        period, origin = 1 / rate, 0.0
        if stop - start > 1:
            period, origin = np.polyfit(
                np.arange(stop - start), stamps[start:stop] - stamps[start], 1
            )
        nearest = np.rint((times - stamps[start] - origin) / period)
        inside = (nearest >= 0) & (nearest < stop - start)
        samples[inside] = start + nearest[inside]
    return samples
