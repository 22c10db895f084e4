"""Finds a recording's trials and names their conditions."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aepflow.model.errors import InputError, listing
from aepflow.model.options import as_list
from aepflow.model.recording import Event, Recording
from aepflow.preprocess.analog import find_pulses, phase_conditions
from aepflow.preprocess.settings import Consecutive, Events

ANALOG_CODE = "analog trigger"
CONSECUTIVE_CODE = "consecutive epoch"
ONLY_CONDITION = "stimulus"
_SHOWN_STEPS = 1200


@dataclass(frozen=True)
class FoundEvents:
    events: list[Event]
    """Every event, in order. Those that start a trial have a condition."""
    warnings: list[str] = field(default_factory=list)
    analog: dict[str, Any] | None = None
    """How analog triggers were found, for the report."""


def code_key(code: str) -> str:
    """Equal for the spellings of one code: ``1``, ``1.0``, ``S  1`` and ``Stimulus/S  1``."""
    code = re.sub(r"^(Stimulus|Response|Comment)/", "", code.strip())
    if numbered := re.fullmatch(r"(?:S\s*|(R)\s*)?([+-]?\d{1,18})(?:\.0*)?", code):
        return (numbered[1] or "") + str(int(numbered[2]))
    return code


def configured_conditions(settings: Events) -> list[str]:
    """The conditions that the settings name, in their order."""
    if phase := settings.interaural_phase:
        return [phase.in_phase, phase.out_of_phase]
    if settings.codes and not (settings.analog and len(settings.codes) > 1):
        return list(settings.codes)
    return [ONLY_CONDITION] if settings.analog or settings.consecutive else []


def conditions_by_code(settings: Events) -> dict[str, str]:
    codes = (settings.codes or {}).items()
    return {code_key(code): name for name, listed in codes for code in as_list(listed)}


def with_event_channels(recording: Recording, settings: Events) -> Recording:
    """Trigger and stimulus channels are not EEG, whatever the file says."""
    channels = list(recording.channels)
    if phase := settings.interaural_phase:
        for side, name in (("left", phase.left), ("right", phase.right)):
            index = recording.index(name, f"events.interaural_phase.{side}")
            channels[index] = channels[index]._replace(kind="misc")
    if settings.analog:
        index = recording.index(settings.analog.channel, "events.analog.channel")
        channels[index] = channels[index]._replace(kind="trigger")
    return replace(recording, channels=channels)


def find_events(
    recording: Recording, settings: Events, file_condition: str | None = None
) -> FoundEvents:
    """``file_condition`` is the condition in the file's name, if its pattern has one."""
    everything = sorted(recording.read_events(), key=lambda event: event.sample)
    markers = [event for event in everything if 0 <= event.sample < recording.n_samples]
    found = FoundEvents(markers)
    if lost := len(everything) - len(markers):
        found.warnings.append(f"{lost} events lie outside the recorded samples, and were left out")
    if settings.analog:
        found = _with_analog(recording, settings, found, file_condition)
    else:
        markers[:] = _name_markers(markers, settings, file_condition)
    events = found.events
    if settings.consecutive:
        name = file_condition or ONLY_CONDITION
        from_start = None if settings.codes or settings.analog else name
        events = _consecutive(recording, events, settings.consecutive, from_start)
    return FoundEvents(with_polarity(events, settings), found.warnings, found.analog)


def trials_as_listed(
    recording: Recording, settings: Events, conditions: Sequence[str], named_by_file: bool
) -> FoundEvents:
    """The events of a recording that aepflow converted, with any edits to its events table.

    There, trial_type is a trial's condition, and repeats the code of any other event.
    """
    by_code = {} if named_by_file else conditions_by_code(settings)
    open_ended = recording.epoched or not conditions
    events, contradicted = [], 0
    for event in recording.read_events():
        is_trial = event.condition in conditions or (open_ended and event.condition != event.code)
        contradicted += by_code.get(code_key(event.code), event.condition) != event.condition
        events.append(event if is_trial else event._replace(condition=None))
    found = FoundEvents(events)
    if contradicted and not (settings.analog or settings.consecutive):
        found.warnings.append(
            f"for {contradicted} events, trial_type is not the condition that events.codes gives "
            "to their value; trial_type was used"
        )
    return found


def _name_markers(markers: list[Event], settings: Events, from_name: str | None) -> list[Event]:
    by_code = conditions_by_code(settings)
    named = []
    for event in markers:
        # Whether a file or its events table names the condition, the settings may rename it.
        own = event.condition
        condition = by_code.get(code_key(event.code)) or by_code.get(code_key(own or ""))
        if condition is None and (not by_code or own in by_code.values()):
            condition = own
        is_trial = condition is not None or not (by_code or settings.consecutive)
        if from_name and is_trial and not own and not is_bad_stretch(event):
            condition = from_name
        named.append(event._replace(condition=condition))
    return named


def is_bad_stretch(event: Event) -> bool:
    """MNE's convention for marking data that must not be used."""
    return event.code.lower().startswith("bad") and event.condition is None


def _with_analog(
    recording: Recording, settings: Events, markers: FoundEvents, from_name: str | None
) -> FoundEvents:
    assert settings.analog
    pulses = find_pulses(recording, settings.analog)
    conditions: list[str | None]
    if settings.interaural_phase:
        conditions = phase_conditions(recording, pulses.accepted, settings.interaural_phase)
    else:
        conditions = [from_name or configured_conditions(settings)[0]] * len(pulses.accepted)
    warnings = list(markers.warnings)
    if unclear := conditions.count(None):
        warnings.append(f"{unclear} triggers have no tone on both stimulus channels; left out")
    expected = settings.analog.expected
    if expected is not None and len(pulses.accepted) != expected:
        warnings.append(f"{len(pulses.accepted)} triggers were found, and {expected} expected")
    triggers = [
        Event(sample, ANALOG_CODE, condition=condition)
        for sample, condition in zip(pulses.accepted, conditions, strict=True)
    ]
    # A dataset converted earlier already lists these triggers.
    others = [e._replace(condition=None) for e in markers.events if e.code != ANALOG_CODE]
    summary = {
        "channel": settings.analog.channel,
        "threshold": pulses.threshold,
        "expected": expected,
        "accepted": len(pulses.accepted),
        "too_early": pulses.too_early,
        "too_soon": pulses.too_soon,
        "envelope": np.nan_to_num(pulses.envelope[:_SHOWN_STEPS]).tolist(),
        "envelope_step_s": pulses.envelope_step_s,
    }
    return FoundEvents(sorted([*others, *triggers], key=lambda e: e.sample), warnings, summary)


def _consecutive(
    recording: Recording, events: list[Event], settings: Consecutive, from_start: str | None
) -> list[Event]:
    if any(event.code == CONSECUTIVE_CODE and event.condition for event in events):
        return events
    rate = recording.sampling_hz
    starts = [(e.sample, e.condition) for e in events if e.condition]
    if from_start:
        starts = [(start, from_start) for start, _ in recording.segments]
    length, skip = settings.length_ms / 1000 * rate, settings.skip_ms / 1000 * rate
    ends = sorted({*(stop for _, stop in recording.segments), *(start for start, _ in starts)})
    trials = []
    for start, condition in starts:
        end = next(end for end in ends if end > start)
        count = int((end - start - skip + 0.5) // length)
        # Each start is rounded on its own, so that no error builds up.
        trials += [
            Event(round(start + skip + index * length), CONSECUTIVE_CODE, condition=condition)
            for index in range(min(count, settings.count or count))
        ]
    others = [event._replace(condition=None) for event in events]
    return sorted([*others, *trials], key=lambda event: event.sample)


def with_polarity(events: list[Event], settings: Events) -> list[Event]:
    if not settings.polarity and not settings.inverted_codes:
        return events
    inverted = {code_key(code) for code in settings.inverted_codes or []}
    seen: Counter[str] = Counter()
    marked = []
    for event in events:
        if event.condition and not event.polarity:
            flipped = code_key(event.code) in inverted if inverted else seen[event.condition] % 2
            seen[event.condition] += 1
            event = event._replace(polarity=-1 if flipped else 1)
        marked.append(event)
    return marked


def no_trials_error(recording: Recording, events: list[Event]) -> InputError:
    counts = Counter(event.code for event in events)
    present = listing(f"'{code}' ({count} times)" for code, count in counts.most_common())
    return InputError(
        recording.path,
        f"no event starts a trial. The recording's events are: {present}",
        "Set events.codes, events.analog or events.consecutive to match.",
    )
