"""One combination of the `by` columns: from its rows to its results."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aepflow.model.errors import listing
from aepflow.model.options import as_list
from aepflow.statistics import anova, assumptions, correlation, differences, proportions
from aepflow.statistics.absent import INSTEAD, POOLINGS, are_of_levels
from aepflow.statistics.ancova import ancova
from aepflow.statistics.angles import DEGREES, UNITS
from aepflow.statistics.circular import run_on_angles
from aepflow.statistics.covariates import with_covariates
from aepflow.statistics.criteria import parse_comparison
from aepflow.statistics.descriptives import Summary, numbers_of, summarise, with_model_means
from aepflow.statistics.features import arrange_features
from aepflow.statistics.icc import icc
from aepflow.statistics.methods import OF_DETECTIONS, treatment
from aepflow.statistics.mixed import mixed
from aepflow.statistics.outcome import Array, Misfit, NotTestable, Outcome
from aepflow.statistics.pooled import pool
from aepflow.statistics.result import Result
from aepflow.statistics.sample import Sample, arrange
from aepflow.statistics.select import Selection, number_in
from aepflow.statistics.settings import BEST, CHANNEL, CORRELATIONS, SUBJECT, TESTS, Analysis
from aepflow.statistics.table import LongTable, levels_of, texts_of
from aepflow.storage.tables import MISSING

_TESTS: dict[str, Callable[[Sample], Outcome | list[Outcome]]] = {
    "paired": differences.paired,
    "wilcoxon": differences.wilcoxon,
    "independent": differences.independent,
    "welch": differences.welch,
    "mann-whitney": differences.mann_whitney,
    "auto": differences.auto,
    "one-sample": differences.one_sample,
    "describe": differences.describe,
    "anova": anova.anova,
    "anova-blocked": anova.anova_blocked,
    "assumptions": assumptions.assumptions,
    "correlation": correlation.correlation,
    "pearson": correlation.pearson,
    "spearman": correlation.spearman,
    "mcnemar": proportions.mcnemar,
    "detection-rate": proportions.detection_rates,
    "count": proportions.count,
    "icc": icc,
}
_WITHOUT_MEANS = (*CORRELATIONS, *OF_DETECTIONS, "assumptions", "icc")


class Group:
    """``misfits`` collects what was given as n/a, but may be a mistake in the settings."""

    def __init__(
        self,
        table: LongTable,
        analysis: Analysis,
        selection: Selection,
        by: dict[str, str],
        rows: pd.DataFrame,
    ) -> None:
        self.table, self.analysis, self.selection, self.by = table, analysis, selection, by
        self.misfits: list[str] = []
        self.remarks: list[str] = []
        for factor in analysis.factors:
            rows = self._with_a_level(rows, factor)
        self.rows = rows
        people = selection.people
        for column in by.keys() & set(people):
            people = people[people[column] == by[column]]
        self._present = cache(partial(levels_of, rows))
        if are_of_levels(self._present("condition"), self._present("measure")):
            people = people[people[SUBJECT].isin(rows[SUBJECT])]
        self.people = people
        self.turns = table.turns_of(rows)
        self.measures = self._present("measure") or [table.value_name]
        if self.turns.any():
            units = " or ".join(UNITS[turn] for turn in np.unique(self.turns) if turn)
            self.remarks.append(f"the values are angles (in {units}): {treatment(analysis)}")

    def results(self, seed: int) -> list[Result]:
        try:
            if self.rows.empty:
                raise NotTestable("there are no rows to test")
            results = self._classified(seed) if self.analysis.test == "classify" else self._tested()
        except NotTestable as reason:
            results = self._results([self._absent(reason, 0)], [])
        results[0].cells = results[0].cells or []
        self._name_best_channels(results)
        return results

    def _tested(self) -> list[Result]:
        whole = self._sample()
        ratios = self._ratios(whole)
        results = []
        for part in self._parts(whole):
            sample = self._usable(part)
            with_gaps = sorted(set(sample.subjects) - set(sample.complete().subjects))
            try:
                outcomes = run_on_angles(self._run, sample, self.analysis)
            except NotTestable as reason:
                outcomes = [self._absent(reason, sample.n, sample.levels)]
            if ratios:
                own = ratios if part is whole else ratios.only(part.effect, part.levels)
                pool(outcomes, sample, self._usable(own), POOLINGS[self.measures[0]])
            of_other_groups = set(whole.subjects) - set(part.subjects)
            left_out = self._left_out({*sample.subjects, *of_other_groups})
            results += self._results(outcomes, left_out, with_gaps)
        shown = self._usable(whole) if self.analysis.pairs == "one" else whole
        results[0].cells = list(shown.cells())
        outcomes = [result.outcome for result in results]
        results[0].summaries = list(with_model_means(self._summaries(shown), outcomes))
        return results

    def _usable(self, sample: Sample) -> Sample:
        return sample.with_any_value() if self.analysis.test == "mixed" else sample.complete()

    def _run(self, sample: Sample) -> list[Outcome]:
        if self.analysis.test == "mixed" or sample.covariates:
            model = mixed if self.analysis.test == "mixed" else ancova
            return model(sample, as_list(self.analysis.follow_up))
        found = _TESTS[self.analysis.test](sample)
        outcomes = found if isinstance(found, list) else [found]
        for effect in as_list(self.analysis.follow_up):
            outcomes += anova.follow_up(sample, effect)
        return outcomes

    def _classified(self, seed: int) -> list[Result]:
        from aepflow.statistics.classify import classify

        classes = self._levels(self.analysis.factors[0])
        features = arrange_features(self.rows, self._values(), self.turns, self.analysis, classes)
        try:
            outcomes = classify(features, self.analysis, seed)
        except NotTestable as reason:
            outcomes = [self._absent(reason, len(features.subjects))]
        results = self._results(outcomes, self._left_out(set(features.subjects)))
        columns = [*self.analysis.factors, *features.columns]
        results[0].summaries = self._summarised(columns, features.subjects)
        return results

    def _summaries(self, sample: Sample) -> list[Summary]:
        summaries = self._summarised(self.analysis.factors, sample.subjects.tolist())
        if column := self.analysis.against:
            other = numbers_of(sample.values[:, 1], sample.turns[1])
            summaries.append(Summary({}, {"measure": column, "unit": ""} | other))
        return summaries

    def _summarised(self, columns: list[str], subjects: list[str]) -> list[Summary]:
        rows, factors = self.rows, {column: self.selection.levels(column) for column in columns}
        counted = set(subjects)
        used = np.array([subject in counted for subject in texts_of(rows, SUBJECT)], dtype=bool)
        used = used & self._has_covariates()
        are_detections = self.analysis.test in OF_DETECTIONS
        values = self._values()
        return summarise(self.table, rows, values, self.turns, factors, used, are_detections)

    def _has_covariates(self) -> NDArray[np.bool_]:
        has_all = np.ones(len(self.rows), dtype=bool)
        for name in as_list(self.analysis.covariates):
            has_all &= (self.rows[name] != MISSING).to_numpy()
        return has_all

    def _sample(self) -> Sample:
        analysis = self.analysis
        within = {factor: self._levels(factor) for factor in as_list(analysis.within)}
        between = {factor: self._levels(factor) for factor in as_list(analysis.between)}
        sample = arrange(self.rows, self._values(), self.turns, within, between)
        if column := analysis.against:
            other = [number_in(column, level) for level in self.rows[column]]
            levels = [self._described("measure") or "value", column]
            values = np.column_stack([sample.values, other])
            turns = np.array([sample.turns, DEGREES * (column == "ss_phase")])
            return replace(sample, within={column: levels}, values=values, turns=turns)
        sample, remarks = with_covariates(sample, self.rows, as_list(analysis.covariates))
        self.remarks += remarks
        return sample

    def _ratios(self, sample: Sample) -> Sample | None:
        """For a test of the size of an SNR: what it is the logarithm of, which everyone has."""
        pooling = POOLINGS.get(self.measures[0]) if len(self.measures) == 1 else None
        if not pooling or self.analysis.test in _WITHOUT_MEANS:
            return None
        ratios = pooling.ratio(*(self.table.beside(self.rows, name) for name in pooling.sources))
        ratios = np.where(self._has_covariates(), ratios, np.nan)
        return arrange(self.rows, ratios, self.turns, sample.within, sample.between)

    def _parts(self, sample: Sample) -> Iterator[Sample]:
        """The sample itself, or each pair of levels that `pairs` asks for."""
        if self.analysis.pairs == "one":
            yield sample
            return
        for pair in combinations(sample.levels, 2):
            if self.analysis.pairs == "all" or pair[0] == sample.levels[0]:
                yield sample.only(sample.effect, pair)

    def _levels(self, factor: str) -> list[str]:
        analysis, present = self.analysis, self._present(factor)
        wanted = [level for level in self.selection.levels(factor) if level != MISSING]
        if analysis.pairs != "one" and len(wanted) > 1:
            return wanted
        levels = [level for level in wanted if level in present]
        if absent := [level for level in wanted if level not in present]:
            self.remarks.append(f"no rows for the {factor} {listing(absent)}")
        if len(levels) < 2 and analysis.test not in ("assumptions", "detection-rate"):
            raise NotTestable(f"{factor} has only the level {levels[0]}")
        if len(levels) > 2 and TESTS[analysis.test].two_levels:
            raise Misfit(
                f"the test compares two levels, but {factor} has {len(levels)}: {listing(levels)}. "
                "Choose two with where, set pairs to all or first, or use an ANOVA"
            )
        return levels

    def _with_a_level(self, rows: pd.DataFrame, factor: str) -> pd.DataFrame:
        """Without rows that a factor does not apply to, such as Pz in a test of hemispheres."""
        lacking = texts_of(rows, factor) == MISSING
        if not lacking.any():
            return rows
        if factor not in self.selection.people:
            self.remarks.append(f"rows with no {factor} are not used")
        return rows[~lacking]

    def _values(self) -> Array:
        values, rules = self.table.values_of(self.rows), self.analysis.detected_if or {}
        if isinstance(rules, str):
            return _detected(values, rules)
        for measure, rule in rules.items():
            own = (self.rows["measure"] == measure).to_numpy()
            values[own] = _detected(values[own], rule)
        return values

    def _left_out(self, accounted_for: set[str]) -> list[str]:
        return [
            subject for subject in texts_of(self.people, SUBJECT) if subject not in accounted_for
        ]

    def _described(self, column: str) -> str:
        return ", ".join(level for level in self._present(column) if level != MISSING)

    def _absent(self, reason: NotTestable, n: int, levels: list[str] | None = None) -> Outcome:
        if isinstance(reason, Misfit):
            self.misfits.append(str(reason))
        outcome = not_tested(self.analysis, str(reason), n)
        if levels and self.analysis.pairs != "one":
            outcome.levels = levels
            outcome.notes.insert(0, " and ".join(levels))
        lacking = self.rows[np.isnan(self.table.values_of(self.rows))]
        if whys := [why for why in levels_of(lacking, "note") if why != MISSING]:
            outcome.notes.append(f"values are absent ({whys[0]})")
        return outcome

    def _results(
        self, outcomes: list[Outcome], left_out: list[str], with_gaps: Sequence[str] = ()
    ) -> list[Result]:
        keeps_unit = not self.analysis.detected_if and self.analysis.test != "classify"
        measure, unit = self._described("measure"), self._described("unit") if keeps_unit else ""
        if keeps_unit and not unit and self.turns.any():
            unit = UNITS[self.turns.max()]
        common = Result(self.analysis.name, self.by, outcomes[0], measure, unit, left_out)
        common.has_angles, common.with_gaps = bool(self.turns.any()), list(map(str, with_gaps))
        common.instead = self._instead([*left_out, *with_gaps])
        return [replace(common, outcome=each, remarks=[*self.remarks]) for each in outcomes]

    def _instead(self, left_out: list[str]) -> list[str]:
        """Other measures would not help those who lack their rows, or their group."""
        if not left_out or self.analysis.detected_if:
            return []
        rows = self.rows
        if not self.analysis.uses_best_channel:
            rows = rows[np.isnan(self.table.values_of(rows)) & rows[SUBJECT].isin(left_out)]
        names = levels_of(rows, "measure") or self.measures * (len(rows) > 0)
        return [INSTEAD[name] for name in names if name in INSTEAD]

    def _name_best_channels(self, results: list[Result]) -> None:
        if BEST not in self._present(CHANNEL):
            return
        chosen = self.table.labels.loc[self.rows.index[self.rows[CHANNEL] == BEST]]
        choices = chosen[chosen[CHANNEL] != BEST].drop_duplicates([SUBJECT, CHANNEL])
        if choices.empty:
            return
        counts = listing(f"{name} ({n})" for name, n in Counter(choices[CHANNEL]).most_common())
        for result in results:
            result.remarks.append(
                f"best channels: {counts}; choosing them from the same data inflates values and "
                "detection rates (selection bias)"
            )
        named = choices[CHANNEL].astype(str).groupby(choices[SUBJECT].astype(str), sort=False)
        results[0].best_channels = named.agg(", ".join).to_dict()


def not_tested(analysis: Analysis, reason: str, n: int = 0) -> Outcome:
    effect = analysis.against or (analysis.factors[0] if len(analysis.factors) == 1 else "")
    return Outcome(analysis.test, effect, n, notes=[reason.rstrip(".")])


def _detected(values: Array, rule: str) -> Array:
    return np.where(np.isnan(values), np.nan, parse_comparison(rule).holds(values))
