"""A cluster analysis in words, and as a table."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aepflow.model.errors import counted
from aepflow.model.options import as_list
from aepflow.report.analyses import Analysed
from aepflow.report.blocks import Entry, Statement, Table
from aepflow.report.outcomes import Outcome
from aepflow.report.wording import capital, joined, number, p_number, sentence
from aepflow.statistics.settings import CORRECTIONS, SELECTED

EDGES = "A cluster's edges, in time and over channels, are not themselves tested."
_MOST_TOLD = 4
_MOST_ROWS = 200
_MOST_OPEN_ROWS = 16
_CAVEATS = (
    *("too few permutations", "p may be too small", "no positions"),
    *("not tested, as", "one sample in", "no averages for"),
)
"""How those parts of a note begin that a reader must not miss."""


class Run(NamedTuple):
    channel: str
    start_ms: float
    end_ms: float


def runs_of(row: Outcome) -> list[Run]:
    return [Run(*each) for each in row.cluster["runs"]] if row.cluster else []


def channels_of(row: Outcome) -> list[str]:
    return list(dict.fromkeys(run.channel for run in runs_of(row)))


def extent_ms(row: Outcome) -> tuple[float, float]:
    runs = runs_of(row)
    return min(run.start_ms for run in runs), max(run.end_ms for run in runs)


def extent(row: Outcome) -> str:
    edges = dict.fromkeys(extent_ms(row))
    return " to ".join(number(float(f"{ms:.4g}"), 4 if ms > 100 else 3) for ms in edges)


def where(row: Outcome, most: int = 3) -> str:
    channels = channels_of(row)
    return joined(channels) if len(channels) <= most else counted(len(channels), "channel")


def tests_of(analysis: Analysed) -> list[list[Outcome]]:
    """The rows of each test that ran, with its largest cluster first."""
    tests: dict[tuple[str, ...], list[Outcome]] = {}
    for row in analysis.outcomes:
        if row.cluster:
            tests.setdefault(tuple(row.by.values()), []).append(row)
    return list(tests.values())


def cluster_answer(analysis: Analysed) -> Statement:
    what = f"The averages{analysis.naming.place(analysis.common)}"
    if not (tests := tests_of(analysis)):
        why = sentence(f"The reason: {analysis.outcomes[0].note}")
        return Statement(f"{what} could not be tested.", why)
    rows = sorted((row for own in tests for row in own), key=lambda row: (row.p_adjusted, row.p))
    found = [row for row in rows if row.is_significant]
    sizes = sorted({row.n for row in rows})
    listeners = " to ".join(map(str, dict.fromkeys([sizes[0], sizes[-1]]))) + " listeners"
    claim = _claim(analysis, what, rows[0], bool(found))
    if len(tests) > 1:
        claim += f" {analysis.share_of([own[0] for own in tests])}"
    if found:
        detail = " ".join(_told(analysis, row) for row in found[:_MOST_TOLD])
        detail += f" The table has {len(found) - _MOST_TOLD} more." * (len(found) > _MOST_TOLD)
    elif largest := next(filter(runs_of, rows), None):
        detail = f"The largest cluster could be chance. {_told(analysis, largest)}"
    else:
        detail = "No sample passed the threshold, so there was no cluster."
    caveats = " ".join(_caveats(analysis, len(tests), bool(found)))
    return Statement(f"{claim} ({listeners}).", detail, caveats, "yes" if found else "")


def cluster_finding(analysis: Analysed) -> Statement:
    """With the direction, extent and size of the clearest cluster."""
    said, row = cluster_answer(analysis), analysis.clearest
    if not row.is_significant:
        return Statement(said.answer, caveat=said.caveat)
    text = f"The clearest cluster{analysis.where(row)} ran from about {extent(row)} ms"
    text += f" at {where(row)}" * ("channel" not in analysis.common | row.by)
    if len(row.levels) <= 2:
        sign = "positive" if row.statistic > 0 else "negative"
        whose = " for " + _names(analysis, row.levels)[0] if row.levels else ""
        text += f", where the wave was {'more ' * bool(whose)}{sign}{whose}"
    size_uv = _mean_uv(row)
    is_sized = size_uv * row.statistic > 0
    text += f", by {number(abs(size_uv))} µV on average" * is_sized
    caveat = (
        said.caveat
        + " The size is of the samples that the test chose, and so overstated." * is_sized
    )
    return Statement(f"{said.answer} {text} ({row.p_text}).", caveat=caveat, tone="yes")


def _mean_uv(row: Outcome) -> float:
    """Over a cluster's channels and extent: the first level less the second. NaN if unknown."""
    if not row.cluster or len(waves := row.cluster.get("waves", {})) not in (1, 2):
        return math.nan
    first, *second = (np.array(own["mean"]) for own in waves.values())
    (earliest, latest), (start, end) = row.cluster["span_ms"], extent_ms(row)
    times_ms = np.linspace(earliest, latest, len(first))
    return float((first - sum(second))[(times_ms > start - 1e-6) & (times_ms < end + 1e-6)].mean())


def _names(analysis: Analysed, levels: list[str]) -> list[str]:
    """Of the factor between listeners, or else of that within."""
    column = "".join(as_list(analysis.settings.between) or as_list(analysis.settings.within))
    return [analysis.naming.of(column, level) for level in levels]


def _claim(analysis: Analysed, what: str, row: Outcome, is_found: bool) -> str:
    assert row.cluster
    within, between = row.cluster["within"], row.cluster["between"]
    if within and between:
        what = f"{what}, as {' − '.join(within)},"
    levels = _names(analysis, between or within)
    against = f"between {joined(levels)}" if levels else "from zero"
    return f"{what} {'differed' if is_found else 'did not clearly differ'} {against}"


def _direction(row: Outcome) -> str:
    if len(row.levels) > 2:
        return ""
    sign = "positive" if row.statistic > 0 else "negative"
    return f"{row.levels[0]} more {sign}" if row.levels else sign


def _statistic(row: Outcome) -> str:
    return f"summed {'F' if len(row.levels) > 2 else 't'} = {number(row.statistic)}"


def _told(analysis: Analysed, row: Outcome) -> str:
    place = f" ({title})" if (title := analysis.place(row)) and title != where(row) else ""
    parts = ", ".join(filter(None, [_direction(row), _statistic(row), row.p_text]))
    return f"About {extent(row)} ms at {where(row)}{place}: {parts}."


def _caveats(analysis: Analysed, count: int, is_found: bool) -> Iterator[str]:
    rows, settings = analysis.outcomes, analysis.settings
    yield EDGES if is_found else "This does not show that there is no effect."
    if count > 1 and (method := CORRECTIONS.get(settings.correct)):
        if any("p_adjusted" in row.note for row in rows):
            yield f"The p-values are also corrected for the number of tests ({method})."
        else:
            yield "Each test is a family of its own, so none is corrected."
    elif count > 1:
        yield f"The {count} tests are not corrected for their number."
    parts = (part for row in rows for part in row.note.split("; ") if part.startswith(_CAVEATS))
    for part in list(dict.fromkeys(parts))[:_MOST_TOLD]:
        part = part.replace("too few permutations", "there are too few listeners or permutations")
        yield sentence(capital(part.replace("p may be", "the p-values may be")))
    yield from map(sentence, rows[0].warnings)
    if SELECTED in settings.where.get("channel", ()):
        yield "The channels were selected by their correlations, in the same data."
    if untested := sum(not row.cluster for row in rows):
        yield f"{counted(untested, 'further test')} gave no result."
    if left_out := dict.fromkeys(f"sub-{subject}" for row in rows for subject in row.left_out):
        yield f"Left out where incomplete, which can bias the result: {joined(left_out, 6)}."


def cluster_table(analysis: Analysed) -> Table:
    """Of a test's clusters that could be chance, only the largest."""
    rows, ended = [], set()
    for row in analysis.outcomes:
        if (test := tuple(row.by.values())) not in ended:
            rows.append(row)
        if not row.is_significant:
            ended.add(test)
    entries = [_entries(analysis, row) for row in rows[:_MOST_ROWS]]
    columns = [heading for heading in entries[0] if any(own[heading].text for own in entries)]
    if not any(row.is_corrected for row in rows):
        columns.remove("Corrected p")
    notes = [analysis.methods]
    if rest := len(analysis.outcomes) - len(entries):
        notes.append(f"The statistics file has {counted(rest, 'more cluster')}.")
    return Table(
        "Clusters",
        columns,
        [[own[heading] for heading in columns] for own in entries],
        [" ".join(notes)],
        folded=len(entries) > _MOST_OPEN_ROWS,
    )


def _entries(analysis: Analysed, row: Outcome) -> dict[str, Entry]:
    def p(value: float, is_marked: bool) -> Entry:
        known = Entry(p_number(value), value, "yes" if is_marked else "")
        return known if math.isfinite(value) else Entry("")

    has, blank = bool(runs_of(row)), Entry("")
    return {
        "Test": Entry(analysis.place(row)),
        "n": Entry(str(row.n), row.n),
        "Extent (ms)": Entry(extent(row), extent_ms(row)[0]) if has else blank,
        "Channels": Entry(joined(channels_of(row))),
        "Direction": Entry(_direction(row)) if has else blank,
        "Statistic": Entry(_statistic(row), row.statistic) if has else blank,
        "p": p(row.p, row.is_significant and not row.is_corrected),
        "Corrected p": p(row.p_adjusted, row.is_significant),
        "Note": blank if has else Entry("no cluster" if row.cluster else row.note, tone="quiet"),
    }
