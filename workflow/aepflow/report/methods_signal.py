"""The Methods sentences for the filter, the clusters, DSS and the rejection limits."""

from collections.abc import Iterator

from aepflow.model.options import as_list
from aepflow.preprocess import notch
from aepflow.preprocess.settings import Filter, Preprocess, Reject
from aepflow.preprocess.spatial_filter import FOLDS
from aepflow.report.wording import exact, joined, listed, span

_CRITERIA = {
    "absolute_uv": ("exceeded", "±{} µV", ""),
    "peak_to_peak_uv": ("spanned more than", "{} µV", ""),
    "flat_uv": ("spanned less than", "{} µV", " either as recorded or as processed"),
    "joint_probability_sd": ("had a joint probability more than", "{} SD", " from the mean"),
}


def filter_sentences(band: Filter) -> Iterator[str]:
    low, high = band.highpass_hz, band.lowpass_hz
    if not band.is_active:
        yield "No further filter was applied."
    if low and high:
        yield f"Recordings were band-pass filtered from {span((low, high), 'Hz')} {_design(band)}."
    elif low or high:
        edge = f"{'high' if low else 'low'}-pass filtered at {exact(low or high or 0)} Hz"
        yield f"Recordings were {edge} {_design(band)}."
    if notches := band.notches_hz:
        widths = listed(f"±{notch.half_width_hz(hz):.3g}" for hz in notches)
        yield (
            f"The data were notch filtered at {listed(map(exact, notches))} Hz "
            f"(pass bands from {widths} Hz) {_design(band, notch.ORDER)}."
        )
    if band.causal and band.is_active:
        yield (
            "A causal filter delays peaks (a high-pass can also advance them) and changes their "
            "shape; latencies and phases were not corrected for this."
        )


def _design(band: Filter, order: int = 0) -> str:
    if band.method == "fir":
        return "with a zero-phase Hamming-windowed FIR filter of MNE's default design"
    kind, run = ("causal", "only") if band.causal else ("zero-phase", "and backward")
    return f"with a {kind} Butterworth filter of order {order or band.order}, run forward {run}"


def cluster_sentences(steps: Preprocess, against: str) -> Iterator[str]:
    """``against`` names the reference, where no other sentence does."""
    if clusters := steps.clusters:
        each = "; ".join(f"{name}: {listed(own)}" for name, own in clusters.items())
        opening = "Each cluster" if len(clusters) > 1 else "A cluster"
        text = f"{opening} was analysed as the mean of its usable channels ({each})"
        yield f"{text}, {against}." if against else f"{text}."


def dss_sentences(steps: Preprocess) -> Iterator[str]:
    if not (dss := steps.dss):
        return
    inputs = list(dict.fromkeys([*dss.channels, *as_list(dss.sign_of)])) if dss.channels else []
    aim = f"of {listed(as_list(dss.conditions)) or 'all recorded conditions'}"
    if dss.frequencies_hz:
        aim += f" at {listed(map(exact, dss.frequencies_hz))} Hz"
    if dss.window_ms:
        aim += f" from {span(dss.window_ms, 'ms')}"
    yield (
        f"The channel DSS was the first component of a denoising source separation of "
        f"{listed(inputs) or 'all usable channels'}, which maximised the power in the "
        f"averages {aim} relative to that in single epochs."
    )
    yield (
        f"Each listener's epochs were divided into up to {FOLDS} consecutive folds, each with the "
        "same share of every condition, and a fold was filtered using the averages of earlier "
        "folds only, so that tests on DSS keep their error rate."
    )
    sign = "their mean (with an average reference, of the top of the head)"
    if anchors := as_list(dss.sign_of):
        sign = "the mean of " * (len(anchors) > 1) + listed(anchors)
    yield f"DSS was scaled to the RMS of its response over those channels, with the sign of {sign}."


def limit_sentences(reject: Reject) -> Iterator[str]:
    criteria = [
        f"{verb} {limit_in_words(reject, key, unit)}{ending}"
        for key, (verb, unit, ending) in _CRITERIA.items()
        if reject.default(key) or any(reject.by_channel(key).values())
    ]
    if criteria:
        yield f"An epoch was rejected on all channels if any channel {joined(criteria, last='or')}."


def limit_in_words(reject: Reject, key: str, unit: str, most: int | None = None) -> str:
    """``150 µV (300 µV at Fp1; no limit at Fp2)``, where ``unit`` is ``{} µV``."""
    default = reject.default(key)
    channels: dict[float | None, list[str]] = {}
    for name, limit in reject.by_channel(key).items():
        if limit != default:
            channels.setdefault(limit, []).append(name)
    own = "; ".join(
        f"{unit.format(exact(limit)) if limit else 'no limit'} at {joined(names, most)}"
        for limit, names in channels.items()
    )
    if default is None:
        return f"{own} (no limit elsewhere)"
    return unit.format(exact(default)) + f" ({own})" * bool(own)
