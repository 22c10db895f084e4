"""The private files through which jobs pass trials and curves."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aepflow.model.trials import Array, Average, Trials
from aepflow.storage.epoch_store import EpochStore
from aepflow.storage.files import atomic
from aepflow.study.layout import cached

_ARRAYS = ("condition", "run", "block", "polarity", "sweeps", "weights")
_FACTS = ("sampling_hz", "first_sample", "n_times", "channels", "conditions", "derived", "unusable")


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    # Names may be any text, so they are stored apart from the archive's member names.
    with atomic(path) as partial, partial.open("wb") as file:
        np.savez(file, np.array(list(arrays), dtype=str), *map(np.asarray, arrays.values()))


def load_arrays(path: Path) -> dict[str, Array]:
    with np.load(path) as archive:
        return {str(name): archive[f"arr_{n}"] for n, name in enumerate(archive["arr_0"], 1)}


def save_trials(path: Path, trials: Trials, kept: Array) -> None:
    """``kept`` says which epochs of the store are the trials."""
    averages = trials.averages.values()
    facts = {name: getattr(trials, name) for name in _FACTS} | {"averages": list(trials.averages)}
    save_arrays(
        path,
        {name: getattr(trials, name) for name in _ARRAYS}
        | {
            "facts": json.dumps(facts),
            "kept": kept,
            "mean_uv": [average.mean_uv for average in averages],
            "standard_error_uv": [average.standard_error_uv for average in averages],
            "n_trials": [average.n_trials for average in averages],
            "df": [average.df for average in averages],
        },
    )


def load_trials(name: str, suffix: str = "trials.npz", root: Path = Path()) -> Trials:
    """Those of the unit called ``name``. Single trials are read only when they are asked for."""
    arrays = load_arrays(root / cached(name, suffix))
    facts, kept = json.loads(str(arrays["facts"])), arrays["kept"]
    store = EpochStore(
        root / cached(name, "epochs.f32"), len(facts["channels"]), len(kept), facts["n_times"]
    )
    parts = (arrays[key] for key in ("mean_uv", "standard_error_uv", "n_trials", "df"))
    averages = {
        condition: Average(mean, error, int(count), df)
        for condition, mean, error, count, df in zip(facts.pop("averages"), *parts, strict=True)
    }
    return Trials(
        read_channel=store.channel if kept.all() else lambda index: store.channel(index)[kept],
        averages=averages,
        **(facts | {key: arrays[key] for key in _ARRAYS}),
    )


def load_grand_average(task: str, root: Path = Path()) -> dict[str, Trials]:
    """By session ("" without sessions). They hold averages only; ``n_trials`` counts subjects."""
    sessions = load_arrays(root / cached(f"task-{task}", "grand.npz"))["sessions"].tolist()
    return {s: load_trials(f"task-{task}", f"grand-{s}.npz", root) for s in sessions}
