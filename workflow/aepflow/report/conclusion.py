"""A task's one finding: the answer to its question, and the caveats that change its meaning."""

import re
from collections.abc import Iterator
from dataclasses import replace

from aepflow.measures.waves.picking import UNTESTED
from aepflow.model.options import as_list
from aepflow.model.rows import ALL_CHANNELS
from aepflow.report.analyses import Analysed
from aepflow.report.answers import answer, data_caveats
from aepflow.report.blocks import Statement, Tone
from aepflow.report.clusters import cluster_finding
from aepflow.report.effects import is_chosen
from aepflow.report.group_results import GroupResults
from aepflow.report.observed import (
    CHOSEN,
    Focus,
    following_in_words,
    main_detection,
    sizes_in_words,
    verdicts_in_words,
)
from aepflow.report.rates import may_be_chance
from aepflow.report.thresholds import threshold_finding
from aepflow.report.verdict_words import NOT_ABSENT
from aepflow.report.verdicts import VERDICTS
from aepflow.report.view import View
from aepflow.report.wording import joined, sentence, sentences_of, subject_names
from aepflow.statistics.settings import CLUSTER

_MOST_ANALYSES = 2
_MOST_SESSIONS = 2
_PRESENT = "peak_present"
_ABSENT = re.compile(r"values are absent \((.*?)\)(?:;|$)")


def conclusion(results: GroupResults) -> Statement:
    if not any(view.conditions for view in results.views.values()):
        return Statement("No epochs are left, so there are no results.", tone="warn")
    parts = list(_parts(results))
    text = " ".join(filter(None, (part.answer for part in parts)))
    caveats = [each for part in parts for each in sentences_of(part.caveat) if each]
    if results.is_one_listener:
        caveats.append("There is one listener, so nothing here can be said of a group.")
    if not text and results.task.measures:
        text = "Nothing was tested; the values are in the table of measures."
    elif not text:
        text = "No measures were asked for; the report shows averages and their quality."
    tone: Tone = "yes" if any(part.tone == "yes" for part in parts) else ""
    return Statement(text, caveat=" ".join(dict.fromkeys(caveats)), tone=tone)


def describes_thresholds(analysis: Analysed, results: GroupResults) -> bool:
    """The audiogram's words say that better, with the series that gave no response."""
    own = analysis.settings
    return own.test == "describe" and own.measures == {"threshold"} and bool(results.hearing.curves)


def _parts(results: GroupResults) -> Iterator[Statement]:
    focus = Focus([each.settings for each in results.opening])
    told = [e for e in results.headlines if e.has_result or describes_thresholds(e, results)]
    untested = [_untested(each) for each in results.headlines if each not in told]
    if not told:
        yield from map(Statement, untested[:1])
        yield from _without_statistics(results, focus)
        return
    told = told[:_MOST_ANALYSES]
    uncorrected = sum(len(each.tested) for each in told if _is_uncorrected(each))
    parts = [part for each in told for part in _of_analysis(each, results, uncorrected)]
    yield from parts
    if all(each.settings.test == "detection-rate" for each in told):
        # A rate has no size. Those of some of the listeners must not get that of all.
        (view, *others), is_found = results.views.values(), any(p.tone == "yes" for p in parts)
        if not others and all(_is_of_everyone(each) for each in told):
            yield from _sizes(view, results, focus, is_found)
    yield from (Statement("", caveat=each) for each in untested)


def _is_uncorrected(analysis: Analysed) -> bool:
    return analysis.settings.correct == "none" and analysis.settings.test != CLUSTER


def _untested(analysis: Analysed) -> str:
    """With the root cause alone, of all that the note says."""
    note = analysis.main[0].note
    why = found[1] if (found := _ABSENT.search(note)) else note.partition("; ")[0]
    text = answer(analysis).answer.removesuffix(".")
    if analysis.settings.test == "detection-rate":
        place = analysis.naming.place(analysis.common, analysis.main[0].measure)
        text = f"Whether single listeners had a response{place} could not be tested"
    return sentence(f"{text} ({why})" if why else text)


def _is_of_everyone(analysis: Analysed) -> bool:
    own = analysis.settings
    return not own.include and set(own.columns) <= {"measure", "condition", "channel", "label"}


def _of_analysis(
    analysis: Analysed, results: GroupResults, uncorrected: int
) -> Iterator[Statement]:
    """``uncorrected`` counts such tests in the whole finding."""
    if describes_thresholds(analysis, results):
        yield threshold_finding(results.hearing, results.naming)
    elif verdicts := _as_verdicts(analysis, results):
        yield verdicts
    elif analysis.settings.test == CLUSTER:
        yield cluster_finding(analysis)
    else:
        measures = analysis.by_measure()
        part = next(each for each in measures if each.has_result)
        said, caveats = answer(part), [*_caveats(part, analysis, uncorrected), *data_caveats(part)]
        if part.main[0].measure == _PRESENT and _has_untested_peaks(results):
            caveats.append("Peaks without single trials were not tested, and may be noise.")
        caveats += ["The other measures are in the details."] * (len(measures) > 1)
        yield Statement(said.answer, caveat=" ".join(caveats), tone=said.tone)


def _has_untested_peaks(results: GroupResults) -> bool:
    tables = (view.values for view in results.views.values())
    return any(UNTESTED in own.note(_PRESENT, *p) for own in tables for p in own.places(_PRESENT))


def _as_verdicts(analysis: Analysed, results: GroupResults) -> Statement | None:
    """A rate for each channel is told by the listeners' verdicts over all channels."""
    own, (view, *others) = analysis.settings, results.views.values()
    if own.test != "detection-rate" or own.detected_if or others or not _is_of_everyone(analysis):
        return None
    channels = as_list(own.where.get("channel"))
    found = main_detection(view, Focus([own], is_exact=True))
    if not found or own.measures != {VERDICTS[found[0].measure]} or own.where_for:
        return None
    if channels not in ([], [ALL_CHANNELS]):
        return None
    return verdicts_in_words(view, *found)


def _caveats(part: Analysed, whole: Analysed, uncorrected: int) -> Iterator[str]:
    test, count = part.settings.test, len(whole.tested)
    if rules := part.settings.include:
        limits = (f"{column} {' '.join(as_list(own))}" for column, own in rules.items())
        yield f"Only listeners with {joined(limits)} are included."
    if test == "detection-rate":
        yield from [NOT_ABSENT] * any(row.raw.value < 1 for row in part.main)
        if len(part.main) > 1 and any(may_be_chance(row.statistic, row.n) for row in part.main):
            yield "The rates are not corrected for their number; noise gives some detections."
    elif test == "assumptions":
        yield "Such checks miss much in small samples."
    elif test not in ("describe", "icc"):
        if not part.found:
            yield "An unclear result does not show that there is no effect."
        if count > 1 and len({row.family for row in whole.tested}) == count:
            yield f"None of the {count} tests is corrected for the others."
        elif count > 1 and part.settings.correct == "none":
            yield f"The {uncorrected} tests are not corrected for their number."
        elif len({row.family for row in whole.tested}) > 1:
            yield f"The {count} tests are corrected within families, and not all together."
        is_model = test.startswith(("anova", "mixed"))
        if part.found and is_chosen(part) if is_model else len(part.tested) > 1:
            yield CHOSEN
        if not (part.found or is_model) and part.clearest.is_corrected:
            yield "The interval is not corrected."
        if part.clearest.is_pooled:
            yield "The SNR is pooled before the logarithm, while the test is of the dB values."


def _without_statistics(results: GroupResults, focus: Focus) -> Iterator[Statement]:
    if results.hearing.curves:
        yield threshold_finding(results.hearing, results.naming)
        return
    views = {session: view for session, view in results.views.items() if view.conditions}
    for session, view in list(views.items())[:_MOST_SESSIONS]:
        parts = list(_of_view(view, results, focus))
        first = next((part for part in parts if part.answer), None)
        for part in parts:
            if part is first and len(results.views) > 1:
                is_alone = not (view.is_group or results.is_one_listener)
                whom = f" ({subject_names(view.values.subjects)} only)" * is_alone
                opening = f"In {results.naming.of('session', session)}{whom}, "
                part = replace(part, answer=opening + part.answer[0].lower() + part.answer[1:])
            yield part
    if len(views) > _MOST_SESSIONS:
        yield Statement("", caveat=f"These are {_MOST_SESSIONS} of the {len(views)} sessions.")


def _of_view(view: View, results: GroupResults, focus: Focus) -> Iterator[Statement]:
    if "threshold" in view.task.measures:
        yield Statement("No series could be tested for a threshold.")
    is_found = True
    if found := main_detection(view, focus):
        yield (said := verdicts_in_words(view, *found))
        # Conditions that do not differ still have their sizes.
        is_found = not said.answer or said.tone == "yes" or found[0].measure == "contrast"
    yield from _sizes(view, results, focus, is_found)


def _sizes(view: View, results: GroupResults, focus: Focus, is_found: bool) -> list[Statement]:
    following = list(following_in_words(view, results.naming)) * is_found
    return following or list(sizes_in_words(view, results.naming, focus, is_found))
