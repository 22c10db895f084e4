"""The Methods sentences for everything up to the averages, from settings and from what happened."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from statistics import median

from aepflow.model.errors import counted
from aepflow.model.options import Names, as_list
from aepflow.preprocess.positions import TEMPLATE_ORIGIN
from aepflow.preprocess.settings import Filter, Preprocess
from aepflow.report.methods_cleaning import autoreject_sentences, blink_sentences, pyprep_sentences
from aepflow.report.methods_events import event_sentences
from aepflow.report.methods_sharing import Step
from aepflow.report.methods_signal import (
    cluster_sentences,
    dss_sentences,
    filter_sentences,
    limit_sentences,
)
from aepflow.report.quality import BY_DESIGN, Quality
from aepflow.report.view import TaskSettings
from aepflow.report.wording import exact, joined, listed, number, span

_AS_ONE = ("choice of channels", "epoch counts", "weighting of trials", "pooling of trials")


def _range(values: Sequence[float], show: Callable[[float], str] = number) -> str:
    low, high = show(min(values)), show(max(values))
    return low if low == high else f"{low} to {high}"


def recording_steps(task: TaskSettings, qualities: Sequence[Quality]) -> Iterator[Step]:
    yield Step("amount of data", [" ".join(_recording_sentences(qualities))])
    yield Step("definition of trials", list(event_sentences(task.events, qualities)))


def preprocessing_steps(task: TaskSettings, qualities: Sequence[Quality]) -> Iterator[Step]:
    steps = task.preprocess
    topics = {
        "artefact blanking": _blanking_sentences(steps),
        "choice of channels": _montage_sentences(steps, qualities),
        "resampling": _resampling_sentences(steps, qualities),
        "filtering": filter_sentences(steps.filter or Filter()),
        "epoching": _epoch_sentences(steps),
        "blink removal": blink_sentences(steps, qualities),
        "rejection criteria": _rejection_sentences(steps, qualities),
        "epoch counts": _count_sentences(qualities),
        "spatial filter": dss_sentences(steps),
        "weighting of trials": _weighting_sentences(task),
        "treatment of polarities": _polarity_sentences(task),
        "pooling of trials": _pool_sentences(task),
        "derived waves": _derived_sentences(task),
    }
    for topic, sentences in topics.items():
        own = list(sentences)
        # These lean on each other, and are shared together or not at all.
        yield Step(topic, [" ".join(own)] if own and topic in _AS_ONE else own)


def _recording_sentences(qualities: Sequence[Quality]) -> Iterator[str]:
    recordings = [each for quality in qualities for each in quality.recordings]
    listeners = counted(len({each.unit.subject for each in qualities}), "listener")
    sessions = {each.unit.session for each in qualities}
    per = "session" if len(sessions) > 1 else "listener"
    rates = joined(map(exact, sorted({each["sampling_hz"] for each in recordings})), last="or")
    yield (
        f"The data were {counted(len(recordings), 'recording')} of {listeners}"
        + (f" in {len(sessions)} sessions" if len(sessions) > 1 else "")
        + f", sampled at {rates} Hz"
        + f" and pooled within each {per}" * (len(recordings) > len(qualities))
        + "."
    )
    if (sweeps := sum(each.sweeps for each in qualities)) > sum(each.kept for each in qualities):
        yield f"Each epoch was already an average; those that were kept held {sweeps:,} sweeps."
    if any(each.facts.get("stored_averages") for each in qualities):
        yield (
            "As the source held only averages, what needs single trials was not measured. Noise "
            "was judged from repeated averages, and peaks of a lone one were not tested against it."
        )


def _blanking_sentences(steps: Preprocess) -> Iterator[str]:
    if steps.blank_ms:
        bridged = span(steps.blank_ms, "ms")
        yield f"The stimulus artefact was first replaced by a straight line from {bridged}."


def _resampling_sentences(steps: Preprocess, qualities: Sequence[Quality]) -> Iterator[str]:
    rates = {each["sampling_hz"] for quality in qualities for each in quality.recordings}
    if steps.resample_hz and rates != {steps.resample_hz}:
        yield f"Signals were resampled to {exact(steps.resample_hz)} Hz."


def _epoch_sentences(steps: Preprocess) -> Iterator[str]:
    baseline = "without baseline correction"
    if steps.baseline_ms:
        baseline = f"and the mean from {span(steps.baseline_ms, 'ms')} was subtracted"
    yield f"Epochs ran from {span(steps.epoch_ms or (), 'ms')}, {baseline}."


def _against(reference: Names | None) -> str:
    names = as_list(reference)
    if not names:
        return "with the reference as recorded"
    if names == ["average"]:
        return "against the average reference (without flat channels and those off the scalp)"
    return f"against {'the mean of ' * (len(names) > 1)}{listed(names)}"


def _montage_sentences(steps: Preprocess, qualities: Sequence[Quality]) -> Iterator[str]:
    parts = []
    by_default = steps.reference or not (steps.analysed_pairs or steps.montages)
    if steps.channels or (steps.channels is None and by_default):
        further = (
            len(steps.analysed_pairs)
            + len(steps.clusters or {})
            + bool(steps.dss)
            + sum(len(montage.channels) for montage in (steps.montages or {}).values())
        )
        own = (each.facts["channels"][: -further or None] for each in qualities)
        names = list(dict.fromkeys(name for channels in own for name in channels))
        named = joined(names, 20) if len(names) <= 20 else f"{len(names)} channels"
        parts.append(f"{named}, {_against(steps.reference)}")
    parts += [
        f"{listed(montage.channels)} {_against(montage.reference)} (the montage {name})"
        for name, montage in (steps.montages or {}).items()
    ]
    if pairs := [" − ".join(pair) for pair in steps.analysed_pairs.values()]:
        parts.append(f"the bipolar {'pairs' if len(pairs) > 1 else 'pair'} {listed(pairs)}")
    if parts:
        yield f"The analysis used {'; and '.join(parts)}."
    yield from cluster_sentences(
        steps, "" if parts and steps.channels != [] else _against(steps.reference)
    )
    lacking: dict[str, set[str]] = {}
    for each in qualities:
        lacking.setdefault(listed(each.missing_channels), set()).add(each.unit.subject)
    cases = [
        f"{counted(len(subjects), 'listener')}, {missing}"
        for missing, subjects in lacking.items()
        if missing
    ]
    if cases:
        others = "".join(f"; nor, in {each}" for each in cases[1:])
        yield f"In {cases[0]} could not be formed{others}."
    yield from _position_sentences(qualities)
    yield from pyprep_sentences(qualities)
    for fate, action in (
        ("interpolated", "interpolated by spherical splines"),
        ("left out", "left out"),
    ):
        counts = [
            (each.unit.subject, sum(what.endswith(fate) for what in each.bad_channels.values()))
            for each in qualities
        ]
        if affected := {subject for subject, count in counts if count}:
            total = sum(count for _, count in counts)
            listeners = counted(len(affected), "listener")
            yield f"Bad channels were {action} ({total} in all, in {listeners})."


def _position_sentences(qualities: Sequence[Quality]) -> Iterator[str]:
    """The template is named only where it has a part in the numbers, or beside others."""
    subjects: dict[str, set[str]] = {}
    for each in qualities:
        for origin in each.facts.get("positions_from") or [TEMPLATE_ORIGIN]:
            subjects.setdefault(origin, set()).add(each.unit.subject)
    if len(subjects) > 1:
        parts = (f"{origin} ({counted(len(own), 'listener')})" for origin, own in subjects.items())
        yield f"Electrode positions were taken from {joined(parts)}."
    elif TEMPLATE_ORIGIN not in subjects or any(q.facts["interpolated"] for q in qualities):
        yield f"Electrode positions were taken from {joined(subjects)}."


def _rejection_sentences(steps: Preprocess, qualities: Sequence[Quality]) -> Iterator[str]:
    dropped = [
        f"of {condition} directly after {listed(as_list(before), 'or')}"
        for condition, before in (steps.drop_after or {}).items()
    ]
    if dropped and not all(each.facts.get("stored_averages") for each in qualities):
        yield f"Trials {listed(dropped)} were dropped."
    if steps.reject:
        yield from limit_sentences(steps.reject)
    yield from autoreject_sentences(qualities)


def _count_sentences(qualities: Sequence[Quality]) -> Iterator[str]:
    reasons: Counter[str] = Counter()
    kept: dict[str, list[int]] = {}
    for quality in qualities:
        for counts in quality.counts:
            reasons.update({why: n for why, n in counts["rejected"].items() if why != BY_DESIGN})
        for condition, counts in quality.facts["epochs"].items():
            kept.setdefault(condition, []).append(counts["kept"])
    total = reasons.total() + sum(each.kept for each in qualities)
    if reasons:
        why = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common())
        share = number(100 * reasons.total() / total, 2)
        yield f"Of {total:,} epochs, {reasons.total():,} ({share}%) were lost ({why})."
    else:
        yield f"None of the {total:,} epochs was rejected."
    yield _kept_sentence(
        kept, "session" if len({q.unit.session for q in qualities}) > 1 else "listener"
    )


def _kept_sentence(kept: dict[str, list[int]], per: str) -> str:
    def described(counts: list[int]) -> str:
        if min(counts) == max(counts):
            return f"{counts[0]:,}"
        return f"a median of {exact(median(counts))} (range {_range(counts)})"

    counts = [count for own in kept.values() for count in own]
    if len(kept) > 4 or (len(kept) > 1 and min(counts) == max(counts)):
        return f"The epochs kept per {per} and condition numbered {described(counts)}."
    parts = (f"{described(counts)} for {condition}" for condition, counts in kept.items())
    return f"The epochs kept per {per} numbered {joined(parts)}."


def _weighting_sentences(task: TaskSettings) -> Iterator[str]:
    if task.average.weighting == "noise":
        yield (
            "In the averages, each trial was weighted by the inverse of its variance about the "
            f"average, shrunk towards that of {task.average.block_trials} neighbouring trials "
            "(empirical Bayes), if there were at least 20. Trials in which a channel was dead "
            "had no weight."
        )
    elif task.average.weighting == "blocks":
        yield (
            f"In the averages, each block of at least {task.average.block_trials} consecutive "
            "trials (or all, if there were fewer) was weighted by the inverse of its variance."
        )
    else:
        yield "Averages were not weighted by noise."


def _pool_sentences(task: TaskSettings) -> Iterator[str]:
    if pools := [f"{name} ({listed(parts)})" for name, parts in task.average.pool.items()]:
        yield f"Trials were also pooled, each counting once: {'; '.join(pools)}."
        if task.average.weighting != "none":
            yield "Each part of a pool was weighted on its own, and counted by its sweeps."


def _polarity_sentences(task: TaskSettings) -> Iterator[str]:
    if task.events.polarity or task.events.inverted_codes:
        yield "The two stimulus polarities counted equally."
    if task.average.polarities:
        yield (
            "The responses to the two polarities were added, which keeps what follows the "
            "envelope, and subtracted, which keeps what follows the fine structure; both were "
            "halved. In the difference, single trials of the inverted stimulus had their sign "
            "turned."
        )


def _derived_sentences(task: TaskSettings) -> Iterator[str]:
    if derived := [f"{name} = {formula}" for name, formula in task.average.derive.items()]:
        yield f"Further waves were derived from the averages: {'; '.join(derived)}."
