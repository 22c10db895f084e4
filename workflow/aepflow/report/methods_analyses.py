"""What was tested, in a sentence for each test and design."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from aepflow.model.measure import window_in_words
from aepflow.model.options import as_list
from aepflow.report.methods_places import DETECTED, Places, measure_words, noun, plural
from aepflow.report.methods_tests import KINDS, WITHOUT_P, explanations, kind_of, opening
from aepflow.report.outcomes import Outcome
from aepflow.report.wording import listed
from aepflow.statistics.clusters.methods import BETWEEN_GROUPS, permuted
from aepflow.statistics.methods import OF_DETECTIONS, covariates_in_words, treatment
from aepflow.statistics.settings import CLUSTER, CORRECTIONS, CORRELATIONS, Analysis, Where

_MODELS = ("anova", "mixed")
_WITHOUT_DESIGN = ("detection-rate", "assumptions")


@dataclass(frozen=True)
class Ran:
    """An analysis, and the rows that it gave."""

    settings: Analysis
    outcomes: Sequence[Outcome] = ()

    @property
    def rows(self) -> list[Outcome]:
        return [row for row in self.outcomes if row.measure or row.n]

    @property
    def kind(self) -> str:
        return kind_of(self.settings, bool(self.rows) and all(r.has_angles for r in self.rows))

    @property
    def by(self) -> list[str]:
        """The rows may have been split by session without being asked to."""
        return list(self.outcomes[0].by) if self.outcomes else as_list(self.settings.by)

    @property
    def measures(self) -> list[str]:
        named = [n for where in self.settings.branches for n in as_list(where.get("measure"))]
        found = (name for row in self.rows for name in row.measure.split(", ") if name)
        return list(dict.fromkeys(named or found))

    @property
    def measure(self) -> str:
        """One that says what its labels are."""
        return next(iter(self.measures), "")


def analysis_sentences(analyses: Sequence[Ran]) -> list[str]:
    groups: dict[tuple[str, str, str], list[Ran]] = {}
    for each in analyses:
        groups.setdefault((each.kind, *_factors(each, Places())), []).append(each)
    places = Places()
    sentences: list[str] = []
    for group in groups.values():
        start = opening(KINDS[group[0].kind], *_factors(group[0], places), sentences)
        *first, last = dict.fromkeys(_clauses(group, places))
        again = start.split()[-1]
        link = f"; {again} " if again in ("in", "of", "on", "for", "from") else "; "
        clauses = f"{link.join(first)}; and{link[1:]}{last}" if first else last
        sentences.append(f"{start} {clauses}.")
    return sentences


def _factors(ran: Ran, places: Places) -> tuple[str, str]:
    """As the levels that are compared, and as a design. A test's frames take one of them."""
    analysis, measure = ran.settings, ran.measure
    if analysis.against:
        return f"with {analysis.against}", ""
    if analysis.test in _WITHOUT_DESIGN:
        return "", ""
    if analysis.test.startswith(_MODELS):
        return "", _design(ran, places)
    if analysis.test == CLUSTER:
        if len(analysis.factors) == 2:
            return f"for an interaction of {_design(ran, places)}", ""
        if not analysis.factors:
            return "against zero", ""
    if not analysis.factors:
        return "", ""
    column = analysis.factors[0]
    levels = as_list(analysis.where.get(column))
    if analysis.pairs == "first" and len(levels) > 2:
        first, rest = (places.named(column, own, measure) for own in (levels[:1], levels[1:]))
        text = f"{first} and each of {rest}"
    else:
        frames = {"one": "{}", "all": "all pairs of {}", "first": "the first and each other of {}"}
        text = frames[analysis.pairs].format(places.named(column, levels, measure))
    return "between " * (analysis.test in (*CORRELATIONS, CLUSTER)) + text, ""


def _design(ran: Ran, places: Places) -> str:
    parts = []
    for kind in ("within", "between"):
        if names := as_list(getattr(ran.settings, kind)):
            factors = listed(places.factor(name, ran.settings.where, ran.measure) for name in names)
            # The name of any other ANOVA says which kind its factors are.
            is_plain = ran.kind in ("anova within", "anova between", "anova-blocked")
            which = "" if is_plain else f"{kind}-listener "
            parts.append(f"the {which}factor{'s' * (len(names) > 1)} {factors}")
    return " and ".join(parts)


def _repeats(ran: Ran) -> list[str]:
    cells = ran.settings.factors * (ran.settings.test == "detection-rate")
    return [column for column in [*ran.by, *cells] if column != "measure"]


def _fixed(ran: Ran) -> Where:
    return _without(ran.settings.where, "measure", *ran.settings.factors, *_repeats(ran))


def _subject(ran: Ran, places: Places) -> str:
    analysis = ran.settings
    if analysis.test == CLUSTER:
        return f"the listeners' averages {window_in_words(analysis.window_ms)}"
    told_later = "measure" in analysis.factors or (
        "measure" not in analysis.where and any("measure" in own for own in analysis.branches)
    )
    measures = _in_words(ran, ran.measures) * (not told_later)
    label = {column: levels for column, levels in _fixed(ran).items() if column == "label"}
    return (measures or "the values") + places.fixed(label, ran.measure)


def _in_words(ran: Ran, measures: Sequence[str]) -> str:
    if ran.settings.test in OF_DETECTIONS and all(name in DETECTED for name in measures):
        return listed(DETECTED[name] for name in measures)
    return f"the {listed(map(measure_words, measures))}" * bool(measures)


def _scope(ran: Ran, places: Places, is_shared: bool = False) -> str:
    """All that follows the subject."""
    where, measure = ran.settings.where, ran.measure
    text = places.fixed(_without(_fixed(ran), "label"), measure)
    if repeats := _repeats(ran):
        text += f", per {listed(places.factor(column, where, measure) for column in repeats)}"
    details = listed(_details(ran, places))
    return text + f", {'each ' * is_shared}{details}" * bool(details)


def _clauses(group: Sequence[Ran], places: Places) -> Iterator[str]:
    """Analyses of one measure each share a clause, if that is all they differ in."""
    alike: dict[tuple[str, int], list[Ran]] = {}
    for number, ran in enumerate(group, 1):
        is_single = len(ran.measures) == 1 and ran.settings.test != "classify"
        alike.setdefault((_scope(ran, Places()), 0 if is_single else number), []).append(ran)
    for own in alike.values():
        subjects = dict.fromkeys(_subject(ran, places) for ran in own)
        yield listed(subjects) + _scope(own[0], places, len(subjects) > 1)


def _without(where: Where, *columns: str) -> Where:
    return {column: levels for column, levels in where.items() if column not in columns}


def _details(ran: Ran, places: Places) -> Iterator[str]:
    analysis, measure = ran.settings, ran.measure
    for column, levels in analysis.where_for.items():
        for level, where in levels.items():
            own = as_list(where.get("measure"))
            what = f" as {_in_words(ran, own)}" * bool(own)
            place = places.fixed(_without(where, "measure"), own[0] if own else measure)
            yield f"with {places.named(column, [level], measure)} taken{what}{place}"
    if analysis.test == "assumptions" and analysis.factors:
        cells = listed(places.factor(name, analysis.where, measure) for name in analysis.factors)
        yield f"in the cells of {cells}"
    if rules := analysis.detected_if:
        named = rules if isinstance(rules, dict) else {"a value": rules}
        yield f"counting {listed(f'{measure_words(k)} {v}' for k, v in named.items())} as detected"
    if analysis.uses_best_channel:
        best = analysis.best
        scores = as_list(best.where.get("measure"))
        score = listed(map(measure_words, scores)) or "value"
        score += places.fixed(_without(best.where, "measure"), scores[0] if scores else measure)
        among = f" among {listed(best.among)}" * bool(best.among)
        extreme = "lowest" if best.lowest else "highest"
        yield f"taking as best{among} the channel with the {extreme} mean {score}"
    if analysis.include:
        rule = listed(f"{c} {', '.join(as_list(own))}" for c, own in analysis.include.items())
        yield f"only in participants with {rule}"
    yield from _of_the_test(ran)
    if (method := CORRECTIONS.get(analysis.correct)) and analysis.test not in WITHOUT_P:
        yield f"with {method} correction{_family(ran)}"
    if effects := as_list(analysis.follow_up):
        names = ([noun(name, measure) for name in effect.split(":")] for effect in effects)
        what = listed(first + f" at each {listed(rest)}" * bool(rest) for first, *rest in names)
        method = CORRECTIONS.get(analysis.correct_follow_up)
        yield f"with {f'{method}-corrected' if method else 'uncorrected'} follow-up tests of {what}"


def _of_the_test(ran: Ran) -> Iterator[str]:
    analysis = ran.settings
    if ran.kind == "mixed":
        within = [noun(name, ran.measure) for name in as_list(analysis.within)]
        terms = (term for size in range(len(within)) for term in combinations(within, size))
        names = [" × ".join(["listener", *term]) for term in terms]
        if len(analysis.factors) > 1:
            yield "with all interactions of the factors"
        intercepts = "random intercepts" if names[1:] else "a random intercept"
        yield f"with {intercepts} for {listed(names)}"
    if covariates := covariates_in_words(analysis):
        crossed = analysis.test == "anova" and analysis.within
        how = "crossed with the within effects only" if crossed else "without interactions"
        yield f"adjusted for {covariates} (centred and {how})"
    if analysis.test == CLUSTER:
        yield f"with {analysis.permutations:,} permutations of {permuted(analysis)}"
    if analysis.test == "classify":
        own = analysis.classifier
        yield (
            f"in {own.folds}-fold cross-validation with {own.neighbours} neighbours and "
            f"{own.permutations:,} permutations"
        )


def _family(ran: Ran) -> str:
    """What one correction ran over."""
    analysis = ran.settings
    over = as_list(analysis.correct_over)
    parts = [plural(column, ran.measure) for column in ran.by if not over or column in over]
    # These are always in one family, whether or not correct_over names them.
    parts += ["pairs"] * (analysis.pairs != "one")
    parts += ["effects"] * (analysis.test.startswith(_MODELS) and len(analysis.factors) > 1)
    parts += ["classifiers"] * (analysis.test == "classify")
    parts += ["cells"] * (analysis.test == "assumptions" and bool(analysis.factors))
    apart = " within each kind of test" * (analysis.test in ("mcnemar", "assumptions"))
    return f" over {listed(parts)}" * bool(parts) + apart


def remarks(ran: Ran) -> Iterator[str]:
    """Each holds wherever it applies, so a study needs it once."""
    analysis, rows = ran.settings, ran.rows
    if analysis.test == CLUSTER and analysis.between:
        yield BETWEEN_GROUPS
    if analysis.covariates and analysis.correct in CORRECTIONS:
        yield "Covariates were corrected apart from the factors."
    if analysis.follow_up:
        if analysis.test == "mixed" or analysis.covariates:
            yield (
                "After a linear model or an ANOVA with covariates, follow-up t-tests compared the "
                "estimated marginal means in pairs."
            )
        else:
            yield (
                "Follow-up tests of an ANOVA without covariates were t-tests of each pair of "
                "levels (Welch's between groups)."
            )
        if analysis.correct_follow_up in CORRECTIONS:
            yield "The pairs of one follow-up were corrected together."
    if analysis.uses_best_channel:
        yield "As a best channel was chosen from the same data, its values are optimistic."
    if any(row.has_angles for row in rows) and ran.kind != "rayleigh":
        tests = KINDS[ran.kind].name
        yield f"For {tests}, angles were taken as circular: {treatment(analysis)}."
    if any(row.is_pooled for row in rows):
        yield "A group's SNR was pooled over all listeners before the logarithm."
    if any(row.left_out for row in rows) and analysis.test == "mixed":
        yield (
            "A linear model left out listeners without any value or without one of its "
            "covariates, which can bias it."
        )
    elif any(row.left_out for row in rows):
        yield "Listeners who lacked a value that a test needed were left out, which can bias it."
    if any(row.with_gaps for row in rows):
        yield "Cells that a mixed model lacked were taken to be missing at random."


def told_alone(ran: Ran) -> str:
    """All that there is to say of one analysis, for the foot of its table."""
    return " ".join([*analysis_sentences([ran]), *explanations([ran.kind]), *remarks(ran)])
