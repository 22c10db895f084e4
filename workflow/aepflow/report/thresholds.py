"""Hearing thresholds and their shifts in words, for one listener or for the group."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from aepflow.measures.levels.settings import THRESHOLD
from aepflow.measures.levels.verdict import CONCLUSIVE, OR_LIMIT
from aepflow.measures.waves.level_series import ONLY_SERIES
from aepflow.model.errors import counted
from aepflow.model.labels import natural_key
from aepflow.report.blocks import Statement
from aepflow.report.hearing import (
    Curve,
    Hearing,
    Points,
    Reading,
    Stimulus,
    hearing_of,
    interval_of,
    mean_of,
    median_of,
    readings,
)
from aepflow.report.naming import Naming
from aepflow.report.view import View
from aepflow.report.wording import bracket, capital, exact, joined, sentence, subject_names

_SCALE = (
    "A threshold is the lowest level with a response, on the recording's scale, and not "
    "behavioural."
)
_LOSS = "A positive shift is a loss of hearing."
_MOST_SINGLY = 2
_MOST_LISTED = 16
_MOST_CURVES = 6


def decibels(db: float, signed: bool = False) -> str:
    return "+" * (signed and round(db, 1) > 0) + exact(round(db, 1))


def in_words(reading: Reading, is_shift: bool = False) -> str:
    db = f"{decibels(reading.db, is_shift)} dB"
    if reading.may_be_higher and reading.may_be_lower:
        return f"nominally {db}"
    if reading.may_be_higher:
        return f"{db} or more" if is_shift else f"above {db}"
    return f"{db} or {'less' if is_shift else 'lower'}" if reading.may_be_lower else db


def threshold_statements(view: View) -> Iterator[Statement]:
    channels, hearing = view.main_channels(2), hearing_of({"": view})
    places = [place for place in view.values.places(OR_LIMIT) if place.channel in channels]
    if not view.is_group and len(places) <= _MOST_SINGLY:
        yield from (_of_one_series(view, series, channel) for series, channel, _ in places)
        return
    if hearing.curves:
        yield _of_audiograms(hearing)
    if doubtful := _who(hearing, lambda reading: not reading.is_conclusive):
        yield Statement(
            f"The threshold is inconclusive {doubtful}.",
            caveat="Noise would have hidden a response to softer sounds, or the response lies "
            "outside the windows. These thresholds are counted as they are.",
            tone="warn",
        )
    if untested := [place for place in places if view.values.absent(OR_LIMIT, *place)]:
        count = sum(view.values.absent(OR_LIMIT, *place) for place in untested)
        why = "The notes in the measures file say why."
        yield Statement(f"{count:,} series could not be tested for a threshold.", why, tone="warn")


def threshold_finding(hearing: Hearing, naming: Naming) -> Statement:
    """The thresholds or their range, and their shifts between sessions."""
    said, shifts = _range_of(hearing, naming), list(shift_statements(hearing))[:_MOST_SINGLY]
    meaning = [_LOSS] * bool(shifts)
    caveats = filter(None, [*meaning, *(each.caveat for each in (*shifts, said))])
    answer = " ".join(each.answer for each in (said, *shifts))
    return Statement(answer, caveat=" ".join(caveats), tone=said.tone)


def _range_of(hearing: Hearing, naming: Naming) -> Statement:
    medians = {
        (curve, stimulus): median_of(list(own.values()))
        for curve, points in hearing.curves.items()
        for stimulus, own in points.items()
    }
    lowest, highest = (pick(medians, key=medians.__getitem__) for pick in (min, max))

    def told(place: tuple[Curve, Stimulus]) -> str:
        curve, stimulus = place
        apart = [name for name in Curve._fields if len(hearing.levels(name)) > 1]
        named = curve._replace(group=naming.titled(curve.group))
        return in_words(medians[place]) + _at(stimulus) + bracket(named.title(*apart) * bool(apart))

    what = "The median threshold" if hearing.is_group else "The threshold"
    if hearing.is_group:
        *fewer, most = sorted({len(own) for at in hearing.curves.values() for own in at.values()})
        what += f" of {f'{fewer[0]} to ' if fewer else ''}{counted(most, 'listener')}"
    text = f"{what} ranged from {told(lowest)} to {told(highest)}"
    if all(each.may_be_higher for each in hearing.readings):
        tops = sorted({each.db for each in hearing.readings})
        span = " to ".join(dict.fromkeys(map(exact, (tops[0], tops[-1]))))
        return Statement(f"No threshold was found up to the loudest level, {span} dB.", "", _SCALE)
    if len(medians) == 1:
        text, own = f"{what} was {told(lowest)}", sorted(hearing.readings)
        if own[0][:3] != own[-1][:3]:
            text += f", with a range from {in_words(own[0])} to {in_words(own[-1])}"
    elif medians[lowest][:3] == medians[highest][:3]:
        text = f"{what} was {in_words(medians[lowest])} in {len(medians)} series alike"
    deaf = _who(hearing, lambda reading: reading.may_be_higher)
    caveat = f"No level gave a response {deaf}. " * bool(deaf) + _SCALE
    return Statement(f"{text}.", caveat=caveat, tone="yes")


def _of_one_series(view: View, series: str, channel: str) -> Statement:
    where = f"{series}, " * (series != ONLY_SERIES) + channel
    note = view.values.note(THRESHOLD, series, channel)
    remark = sentence(f"Note: {note}") if note else ""
    for reading in readings(view, series, channel).values():
        answer = f"The threshold is {in_words(reading)} ({where})."
        if reading.may_be_higher:
            answer = f"No threshold was found up to {exact(reading.db)} dB ({where})."
        if not reading.is_conclusive:
            return Statement(answer, remark, _SCALE, "warn")
        return Statement(answer, remark, _SCALE, "" if reading.may_be_higher else "yes")
    return Statement(f"No threshold was found ({where}).", remark)


def _at(stimulus: Stimulus) -> str:
    return stimulus.title and f" {'at' if stimulus.hz else 'for the'} {stimulus.title}"


def _subjects(curves: Iterable[Points]) -> set[str]:
    return {subject for points in curves for own in points.values() for subject in own}


def _of_audiograms(hearing: Hearing) -> Statement:
    medians = {
        curve: {stimulus: median_of(list(own.values())) for stimulus, own in points.items()}
        for curve, points in hearing.curves.items()
    }
    every = sorted(each for own in medians.values() for each in own.values())
    ends = " to ".join(dict.fromkeys(map(in_words, (every[0], every[-1]))))
    where = joined(hearing.channels)
    if len(every) == 1:
        where = ", ".join(filter(None, [hearing.stimuli[0].title, *hearing.levels("ear"), where]))
    verb = "ranged from" if every[0][:3] != every[-1][:3] else "was" if len(every) == 1 else "were"
    noun = "threshold" + "s" * (len(every) > 1)
    answer = f"The {noun} {verb} {ends} ({where})."
    if hearing.is_group:
        listeners = counted(len(_subjects(hearing.curves.values())), "listener")
        answer = f"The median {noun} {verb} {ends} in {listeners} ({where})."
    details = [
        f"{capital(curve.title())}: " * (len(medians) > 1)
        + _listed(own, len(every) <= _MOST_LISTED)
        for curve, own in medians.items()
    ]
    if len(every) == 1:
        own = sorted(hearing.readings)
        details = [f"The lowest was {in_words(own[0])}, and the highest {in_words(own[-1])}."]
        details *= hearing.is_group
    elif len(details) > _MOST_CURVES:
        details = ["The audiogram and its table have each of them."]
    if deaf := _who(hearing, lambda reading: reading.may_be_higher):
        details.append(f"No level gave a response {deaf}.")
    if keen := _who(hearing, lambda reading: reading.may_be_lower):
        details.append(f"The lowest level still gave one {keen}.")
    caveat = "Such series are in the medians, as bounds. " * bool(hearing.is_group and deaf + keen)
    is_heard = not all(each.may_be_higher for each in every)
    return Statement(answer, " ".join(details), caveat + _SCALE, "yes" if is_heard else "")


def _listed(thresholds: Mapping[Stimulus, Reading], in_full: bool) -> str:
    texts = {at: in_words(each) + _at(at) for at, each in thresholds.items()}
    if in_full or len(texts) < 3:
        return f"{', '.join(texts.values())}."
    lowest, *_, highest = sorted(texts, key=thresholds.__getitem__)
    return f"from {texts[lowest]} to {texts[highest]}."


def _who(hearing: Hearing, holds: Callable[[Reading], bool]) -> str:
    """Such as "in 2 of 16 series (sub-01)"; "" for none."""
    found = [
        (subject, ", ".join(filter(None, [stimulus.title, curve.title()])))
        for curve, points in hearing.curves.items()
        for stimulus, own in points.items()
        for subject, reading in own.items()
        if holds(reading)
    ]
    if not found:
        return ""
    names = joined((place.replace(", ", " ") for _, place in found), 6)
    if hearing.is_group:
        names = subject_names(sorted({subject for subject, _ in found}, key=natural_key))
    return f"in {len(found):,} of {len(list(hearing.readings)):,} series ({names})"


def shift_statements(hearing: Hearing) -> Iterator[Statement]:
    """One for each later session. A listener's ears and stimuli are not independent, so each
    listener gives one mean."""
    shifts = hearing.shifts
    for session in shifts.levels("session"):
        own = {curve: each for curve, each in shifts.curves.items() if curve.session == session}
        parts: dict[str, dict[str, list[Reading]]] = {}
        for curve, points in own.items():
            title = curve.title("group" if hearing.is_group else "ear", "channel")
            for subject, shift in (item for each in points.values() for item in each.items()):
                parts.setdefault(title, {}).setdefault(subject, []).append(shift)
        sizes = [
            _mean_shift(each, hearing.is_group) + f" ({title})" * bool(title)
            for title, each in parts.items()
        ]
        every = list(Hearing(own, hearing.is_group).readings)
        details = [_LOSS]
        if len(every) > sum(map(len, parts.values())):
            details.append("Each listener's shifts were averaged over the series.")
        yield Statement(
            f"From session {shifts.baseline} to {session}, the threshold shifted by "
            f"{'; by '.join(sizes)}.",
            " ".join(details),
            " ".join(_shift_caveats(every, shifts)),
        )


def _mean_shift(by_subject: Mapping[str, list[Reading]], is_group: bool) -> str:
    means = [mean_of(own) for own in by_subject.values()]
    text = in_words(mean_of(means), is_shift=True)
    # One censored series makes a listener's mean a bound, but the others still scatter.
    low, high = interval_of([Reading(each.db) for each in means])
    if high > low:
        text += f" (95% CI {decibels(low)} to {decibels(high)})"
    return text + f" in {counted(len(means), 'listener')}" * is_group


def _shift_caveats(every: list[Reading], shifts: Hearing) -> Iterator[str]:
    if count := sum(each.is_censored for each in every):
        yield (
            f"In {count:,} of {counted(len(every), 'shift')}, a threshold lay beyond the levels "
            "played. It counts as the last of them, which can make an interval too narrow."
        )
    if count := sum(not each.is_conclusive for each in every):
        yield f"In {count:,} of {counted(len(every), 'shift')}, a threshold is inconclusive."
    if shifts.unpaired:
        whose = f", in {subject_names(shifts.unpaired)}" * shifts.is_group
        yield f"Series with a threshold in only one of two sessions give no shift{whose}."


def threshold_methods(hearing: Hearing, views: Collection[View]) -> Iterator[str]:
    for measure, noun in ((CONCLUSIVE, "threshold"), ("peak_present", "peak")):
        if count := sum(view.values.own_picks[measure] for view in views if view.has_thresholds):
            yield f"The researchers decided {counted(count, noun)} themselves, in a table of picks."
    if hearing.is_group and any(each.is_censored for each in hearing.readings):
        yield (
            "In the audiograms' means and medians, a series without a response counted as its "
            "loudest level, and one that still responded at its lowest level as that level."
        )
    if hearing.shifts.curves:
        yield (
            f"Threshold shifts were taken from session {hearing.shifts.baseline}, within listener, "
            "ear and stimulus; a threshold beyond the levels played counted as the last of them."
        )
        if hearing.is_group:
            yield "Means of three or more listeners have Student's 95% intervals."
