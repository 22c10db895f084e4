"""The Methods sentences for blink correction, and for what the extra `cleaning` chose."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

from aepflow.preprocess.settings import Blinks, Preprocess
from aepflow.report.quality import Quality
from aepflow.report.wording import exact, joined, listed, number

_REFERENCES = {
    "autoreject": "Jas M, et al. (2017). Autoreject: automated artifact rejection for MEG and EEG "
    "data. NeuroImage 159:417-429.",
    "pyprep": "Bigdely-Shamlo N, et al. (2015). The PREP pipeline: standardized preprocessing for "
    "large-scale EEG analysis. Frontiers in Neuroinformatics 9:16. doi:10.3389/fninf.2015.00016",
    "mne_icalabel": "Pion-Tonachini L, et al. (2019). ICLabel: an automated "
    "electroencephalographic independent component classifier, dataset, and website. NeuroImage "
    "198:181-197. doi:10.1016/j.neuroimage.2019.05.026",
}


def cleaning_references(qualities: Sequence[Quality]) -> list[str]:
    return [text for name, text in _REFERENCES.items() if _version(name, qualities)]


def _version(library: str, qualities: Sequence[Quality]) -> str:
    used = {each.facts.get("cleaning_libraries", {}).get(library) for each in qualities}
    return joined(sorted(filter(None, used)))


def _who(quality: Quality) -> str:
    return quality.unit.name.rpartition("_")[0]


def _only(some: Sequence[Quality], qualities: Sequence[Quality]) -> str:
    return f" in {joined(map(_who, some))}" * (len(some) < len(qualities))


def blink_sentences(steps: Preprocess, qualities: Sequence[Quality]) -> Iterator[str]:
    fitted = [each for each in qualities if "ica_components" in each.facts]
    if blinks := steps.blinks:
        pairs = {name: f" ({' − '.join(pair)})" for name, pair in steps.eye_pairs.items()}
        eyes = joined(name + pairs.get(name, "") for name in blinks.channels)
        if blinks.method == "regression":
            yield f"Eye blinks were removed from the epochs by regression on {eyes}."
        else:
            counts = sorted(_count(each, "correlation") for each in fitted) or [0]
            removed = " to ".join(map(str, dict.fromkeys([counts[0], counts[-1]])))
            yield (
                f"Eye blinks were removed by ICA: for {eyes}, the most similar component was "
                f"taken out if |r| was at least {exact(blinks.least_correlation)} ({removed} per "
                "listener)."
            )
        yield "Epochs with electrode pops or other huge artefacts were left out of that fit."
    if failed := [each for each in fitted if not each.facts["ica_converged"]]:
        yield (
            f"ICA did not converge for {listed(map(_who, failed))}; the components of "
            "its last iteration were used."
        )
    yield from _label_sentences(blinks, fitted)
    named = (each for quality in fitted for each in quality.facts["ica_components"])
    choices = Counter("removed" if each["removed"] else "kept" for each in named if each["named"])
    if choices:
        whose = [q for q in fitted if any(each["named"] for each in q.facts["ica_components"])]
        counts_in_words = joined(f"{count} {fate}" for fate, count in choices.items())
        yield (
            f"For {listed(map(_who, whose))}, components were also chosen individually "
            f"({counts_in_words})."
        )


def _count(quality: Quality, rule: str) -> int:
    components = quality.facts["ica_components"]
    return sum(each["removed"] and rule in each["found_by"] for each in components)


def _label_sentences(blinks: Blinks | None, fitted: Sequence[Quality]) -> Iterator[str]:
    if not (labelled := [each for each in fitted if _version("mne_icalabel", [each])]):
        return
    yield (
        f"Components were classified{_only(labelled, fitted)} by ICLabel (mne-icalabel "
        f"{_version('mne_icalabel', labelled)}; Pion-Tonachini et al., 2019), with their maps "
        "against the average reference; they came from FastICA, and not from the extended infomax "
        "that it was designed for."
    )
    if any(w.startswith("ICLabel") for each in labelled for w in each.facts["warnings"]):
        yield "The data also lacked its band of 1 to 100 Hz, or its epochs of at least 1 s."
    removed = Counter(
        each["label"].replace("_", " ")
        for quality in labelled
        for each in quality.facts["ica_components"]
        if each["removed"] and "iclabel" in each["found_by"]
    )
    counts = "; ".join(f"{label}: {count}" for label, count in removed.most_common())
    if blinks and blinks.iclabel and blinks.iclabel.remove:
        classes = joined((name.replace("_", " ") for name in blinks.iclabel.remove), last="or")
        yield (
            f"Those classed as {classes} with a probability of at least "
            f"{exact(blinks.iclabel.least_probability)} were removed ({counts or 'none'})."
        )
    elif counts:
        yield f"Some were removed for their class ({counts})."


def pyprep_sentences(qualities: Sequence[Quality]) -> Iterator[str]:
    if not (judged := [each for each in qualities if "pyprep" in each.facts]):
        return
    found = {
        _who(each): dict.fromkeys(name for run in each.facts["pyprep"].values() for name in run)
        for each in judged
    }
    lists = "; ".join(f"{who}: {listed(names)}" for who, names in found.items() if names)
    lacked = [q for q in judged if any("without RANSAC" in w for w in q.facts["warnings"])]
    criteria = "amplitude, high-frequency noise, correlation and dropouts"
    if len(lacked) < len(judged):
        criteria += ", and by RANSAC" + f" except in {joined(map(_who, lacked))}" * bool(lacked)
    yield (
        f"Excerpts of each recording were screened{_only(judged, qualities)} for bad channels "
        f"with pyprep {_version('pyprep', judged)} (Bigdely-Shamlo et al., 2015), by {criteria}. "
        + (f"It flagged some ({lists})." if lists else "It flagged none.")
    )
    if any(fate.endswith("still used") for q in judged for fate in q.bad_channels.values()):
        yield "A flag alone did not remove a channel."


def autoreject_sentences(qualities: Sequence[Quality]) -> Iterator[str]:
    if not (learnt := [each for each in qualities if "autoreject_uv" in each.facts]):
        return
    limits = sorted(each.facts["autoreject_uv"] for each in learnt)
    sizes = f"{number(median(limits))} µV"
    if len(limits) > 1:
        sizes = f"median {sizes}, range {number(limits[0])} to {number(limits[-1])}"
    yield (
        f"Epochs were rejected{_only(learnt, qualities)} beyond a peak-to-peak limit that "
        f"autoreject {_version('autoreject', learnt)} (Jas et al., 2017) chose for each listener "
        f"by cross-validation ({sizes})."
    )
