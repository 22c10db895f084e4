"""Events from a digital trigger channel."""

from collections.abc import Iterable

import numpy as np

from aepflow.recording import Event
from aepflow.trials import Array


def digital_events(chunks: Iterable[Array]) -> list[Event]:
    """An event wherever consecutive chunks of integer codes step to a code other than 0.

    A code that is already on at the first sample has no onset, and is no event.
    """
    events: list[Event] = []
    offset, previous = 0, None
    for chunk in chunks:
        codes = np.asarray(chunk, dtype=np.int64)
        steps = np.flatnonzero(np.diff(codes, prepend=codes[0] if previous is None else previous))
        events += [Event(offset + int(i), str(codes[i])) for i in steps if codes[i]]
        offset, previous = offset + len(codes), codes[-1]
    return events
