"""The Methods sentences on how trials were found."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from aepflow.model.codes import full_key
from aepflow.model.errors import counted
from aepflow.model.options import Names, as_list
from aepflow.preprocess.events.onsets import THRESHOLD_SD
from aepflow.preprocess.events.settings import Analog, Events, Selection
from aepflow.report.quality import Quality, pooled_delay
from aepflow.report.quality_tables import delay_words
from aepflow.report.wording import exact, joined, listed, span


def event_sentences(events: Events, qualities: Sequence[Quality]) -> Iterator[str]:
    found = [each["analog"] for q in qualities for each in q.recordings if each["analog"]]
    if events.min_interval_ms and events.reads_codes:
        yield (
            f"A marker less than {exact(events.min_interval_ms)} ms after one of the same code was "
            f"ignored as a repeat ({sum(quality.repeats for quality in qualities):,} in all)."
        )
    if events.reads_codes:
        yield from _selection_sentences(events)
    if events.analog and any("delay_ms" in each for each in found):
        yield from _sound_sentences(events.analog, qualities)
    if (analog := events.analog) and (pulsed := sum("delay_ms" not in each for each in found)):
        where = f" in {counted(pulsed, 'recording')} without markers" * (pulsed < len(found))
        yield (
            f"Triggers{where} were the {analog.edge} edges on the channel {analog.channel}"
            f"{_ignored(analog, 'edges')}."
        )
        if phase := events.interaural_phase:
            yield (
                f"A trial was {phase.in_phase} if the stimulus channels {phase.left} and "
                f"{phase.right} correlated positively from {span(phase.window_ms, 'ms')} after its "
                f"trigger, and {phase.out_of_phase} if they correlated negatively."
            )
    if cut := events.consecutive:
        skipped = f", after its first {exact(cut.skip_ms)} ms" if cut.skip_ms else ""
        most = f"at most {cut.count:,} " if cut.count else ""
        trials = f"{most}consecutive trials of {exact(cut.length_ms)} ms"
        yield f"Each stimulus was cut into {trials}{skipped}."
    if events.delay_ms:
        yield f"Time 0 was the sound's arrival, {exact(events.delay_ms)} ms after the trigger."
    delayed = (
        f"{exact(entry.delay_ms)} ms for code {_either(entry.code)} in {name}"
        for name, entry in events.entries
        if entry.delay_ms
    )
    if moves := listed(dict.fromkeys(delayed)):
        yield f"Time 0 was moved by {'a further ' * bool(events.delay_ms)}{moves}."


def _either(codes: Names | None) -> str:
    return joined(as_list(codes), 99, "or")


def _ignored(analog: Analog, what: str) -> str:
    limits = [f"in the first {exact(analog.ignore_before_s)} s"] * bool(analog.ignore_before_s)
    if analog.min_interval_ms:
        limits.append(f"within {exact(analog.min_interval_ms)} ms of the last accepted one")
    return f"; {what} {' or '.join(limits)} were ignored" if limits else ""


def _selection_sentences(events: Events) -> Iterator[str]:
    entries = events.entries
    chosen = {
        name: "; or ".join(_chosen(entry) for other, entry in entries if other == name)
        for name, own in entries
        if own.has_context
    }
    frames = cycle(("Trials of {} were the markers of {}.", "For {}, they were those of {}."))
    yield from (frame.format(*own) for frame, own in zip(frames, chosen.items(), strict=False))
    if any(entry.not_followed_by for _, entry in entries):
        yield "A response counted as absent only if its whole window was recorded."
    owners: dict[str, dict[str, None]] = {}
    for name, entry in entries:
        for code in as_list(entry.code):
            owners.setdefault(full_key(code), {})[name] = None
    # Two contexts may well exclude each other; a code without one has all its trials.
    whole = {full_key(c) for _, e in entries if not e.has_context for c in as_list(e.code)}
    shared = (joined(own) for code, own in owners.items() if len(own) > 1 and code in whole)
    if groups := "; ".join(dict.fromkeys(shared)):
        yield f"Some trials counted in several conditions ({groups})."


def _chosen(entry: Selection) -> str:
    when = span(entry.within_ms, "ms later") if entry.within_ms else "before the next stimulus"
    tests = (
        (entry.previous, "came directly after code {}"),
        (entry.next, "came directly before code {}"),
        (entry.followed_by, f"were followed by code {{}} ({when})"),
        (entry.not_followed_by, f"were not followed by code {{}} ({when})"),
    )
    passed = joined(words.format(_either(codes)) for codes, words in tests if codes)
    return f"code {_either(entry.code)}{f' that {passed}' * bool(passed)}"


def _sound_sentences(analog: Analog, qualities: Sequence[Quality]) -> Iterator[str]:
    found = (each["analog"] or {} for quality in qualities for each in quality.recordings)
    starts, ends = zip(*(each["within_ms"] for each in found if "within_ms" in each), strict=True)
    yield (
        f"Each trial took its condition from its marker, and its time from the first sound on the "
        f"channel {analog.channel} that began {span((min(starts), max(ends)), 'ms')} after it and "
        f"exceeded {THRESHOLD_SD} SD of that channel's noise{_ignored(analog, 'sounds')}. A sound "
        "began where it reached a tenth of its own peak, or half if it rose in one stroke."
    )
    delays = [quality.delays for quality in qualities]
    names = dict.fromkeys(name for own in delays for name in own)
    pooled = {n: pooled_delay((d[n] for d in delays if n in d), within=True) for n in names}
    if measured := joined(f"{delay_words(delay)} in {name}" for name, delay in pooled.items()):
        yield f"The mean delay from marker to sound, with its SD within listeners, was {measured}."
    if silent := sum(quality.without_sound for quality in qualities):
        yield f"{counted(silent, 'marker')} had no sound, and started no trial."
