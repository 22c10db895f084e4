"""Can the classes be told apart in a listener whom the classifier has never seen?"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.metrics import confusion_matrix
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from aepflow.statistics.features import Features
from aepflow.statistics.intervals import wilson
from aepflow.statistics.outcome import Array, Estimate, Outcome, require_subjects
from aepflow.statistics.settings import Analysis

Indices = NDArray[np.intp]


class _Fold(NamedTuple):
    """All that does not depend on the labels, and so serves every permutation."""

    held_out: NDArray[np.bool_]
    train: Array
    test: Array
    neighbours: Indices
    """(test samples, k): indices into ``train``."""


def classify(features: Features, analysis: Analysis, seed: int) -> list[Outcome]:
    settings, random = analysis.classifier, np.random.default_rng(seed % 2**32)
    is_within, n = bool(analysis.within), len(features.subjects)
    require_subjects(n, settings.folds)
    group = np.zeros(n, dtype=np.intp)
    if not is_within:
        group[features.subject] = features.label
        for index, name in enumerate(features.classes):
            require_subjects(int((group == index).sum()), settings.folds, f" in {name}")
    fold_of = deal_folds(group, settings.folds, random)
    folds = list(_folds(features, fold_of, settings.neighbours))

    def permuted() -> Indices:
        if is_within:
            # Each subject's classes swap names, so that samples of one class stay together.
            names = np.argsort(random.random((n, len(features.classes))), axis=1)
            return np.asarray(names[features.subject, features.label])
        # Subjects swap groups within their fold, which keeps the folds stratified.
        shuffled = group.copy()
        shuffled[np.argsort(fold_of, kind="stable")] = group[
            np.lexsort((random.random(n), fold_of))
        ]
        return np.asarray(shuffled[features.subject])

    labellings = np.array([features.label, *(permuted() for _ in range(settings.permutations))])
    outcomes = []
    for test, predict in {"svm": _svm, "knn": _knn}.items():
        predictions = np.empty_like(labellings)
        for fold in folds:
            predictions[:, fold.held_out] = predict(fold, labellings[:, ~fold.held_out])
        accuracies = (predictions == labellings).mean(axis=1)
        outcomes.append(_outcome(test, analysis, features, predictions[0], accuracies))
    return outcomes


def deal_folds(group: Indices, folds: int, random: np.random.Generator) -> Indices:
    """Each subject's fold. Every group is dealt out evenly."""
    fold_of = np.empty_like(group)
    fold_of[np.lexsort((random.random(len(group)), group))] = np.arange(len(group)) % folds
    return fold_of


def _folds(features: Features, fold_of: Indices, neighbours: int) -> Iterator[_Fold]:
    for fold in np.unique(fold_of):
        held_out = fold_of[features.subject] == fold
        scaler = StandardScaler().fit(features.values[~held_out])
        train, test = (scaler.transform(features.values[part]) for part in (~held_out, held_out))
        search = NearestNeighbors(n_neighbors=min(neighbours, len(train))).fit(train)
        yield _Fold(held_out, train, test, search.kneighbors(test, return_distance=False))


def _svm(fold: _Fold, labellings: Indices) -> Indices:
    with config_context(assume_finite=True, skip_parameter_validation=True):
        return np.array([SVC().fit(fold.train, labels).predict(fold.test) for labels in labellings])


def _knn(fold: _Fold, labellings: Indices) -> Indices:
    """The commonest class among the neighbours; in a tie, the first."""
    votes = labellings[:, fold.neighbours, np.newaxis] == np.arange(labellings.max() + 1)
    return np.asarray(votes.sum(axis=2).argmax(axis=2))


def _outcome(
    test: str, analysis: Analysis, features: Features, predicted: Indices, accuracies: Array
) -> Outcome:
    accuracy, by_chance, n = accuracies[0], accuracies[1:], len(features.subjects)
    # A subject's samples are not independent, so the interval counts subjects.
    raw = Estimate("accuracy", accuracy, *wilson(accuracy, n))
    counts = confusion_matrix(features.label, predicted).tolist()
    matrix = ", ".join(f"{name} {row}" for name, row in zip(features.classes, counts, strict=True))
    return Outcome(
        test,
        analysis.factors[0],
        n,
        accuracy,
        p=((by_chance >= accuracy).sum() + 1) / (len(by_chance) + 1),
        size=Estimate("accuracy above chance", *(x - by_chance.mean() for x in raw[1:])),
        raw=raw,
        levels=features.classes,
        notes=[
            f"chance {by_chance.mean():.3f} from {len(by_chance)} permutations",
            *features.notes,
            f"predictions for each true class: {matrix}",
        ],
        confusion={"classes": features.classes, "counts": counts},
    )
