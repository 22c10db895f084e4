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

    count = settings.permutations
    if is_within:
        permuted = [permute_within_subjects(features, random) for _ in range(count)]
    else:
        # Subjects swap groups within their fold, which keeps the folds stratified.
        permuted = [_shuffled(group, fold_of, random)[features.subject] for _ in range(count)]
    labellings = np.array([features.label, *permuted])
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


def permute_within_subjects(features: Features, random: np.random.Generator) -> Indices:
    """Each subject's classes swap names, so that samples of one class stay together.

    Where a subject's classes differ in size, that would change which class is the commonest, and
    so make guessing look like skill. Then the subject's samples are shuffled instead.
    """
    sizes = np.zeros((len(features.subjects), len(features.classes)))
    np.add.at(sizes, (features.subject, features.label), 1)
    is_balanced = (sizes == sizes[:, :1]).all(axis=1)
    renamed = np.argsort(random.random(sizes.shape), axis=1)[features.subject, features.label]
    shuffled = _shuffled(features.label, features.subject, random)
    return np.where(is_balanced[features.subject], renamed, shuffled)


def _shuffled(labels: Indices, block: Indices, random: np.random.Generator) -> Indices:
    """Labels change places only within a block."""
    shuffled = np.empty_like(labels)
    shuffled[np.argsort(block, kind="stable")] = labels[
        np.lexsort((random.random(len(block)), block))
    ]
    return shuffled


def _folds(features: Features, fold_of: Indices, neighbours: int) -> Iterator[_Fold]:
    for fold in np.unique(fold_of):
        held_out = fold_of[features.subject] == fold
        scaler = StandardScaler().fit(features.values[~held_out])
        train, test = (scaler.transform(features.values[part]) for part in (~held_out, held_out))
        search = NearestNeighbors(n_neighbors=min(neighbours, len(train))).fit(train)
        yield _Fold(held_out, train, test, search.kneighbors(test, return_distance=False))


def _svm(fold: _Fold, labellings: Indices) -> Indices:
    """With few subjects, most permutations repeat an earlier one."""
    distinct, which = np.unique(labellings, axis=0, return_inverse=True)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        predictions = [SVC().fit(fold.train, labels).predict(fold.test) for labels in distinct]
    return np.asarray(np.array(predictions)[which.ravel()])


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
