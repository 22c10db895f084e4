"""What a listener's page says of blink correction and of the limits that the data chose."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from aepflow.model.errors import counted
from aepflow.model.trials import Array
from aepflow.report.blocks import Entry, Section, Statement, Table
from aepflow.report.figures.cleaning import Facts, before_and_after, component_figures
from aepflow.report.quality import UNCONVERGED, Quality
from aepflow.report.quality_tables import figure_entry
from aepflow.report.sections import Save
from aepflow.report.view import View
from aepflow.report.wording import joined, listed, number, sentence


def cleaning_sections(
    view: View, quality: Quality, survey: Mapping[str, Array], save: Save
) -> list[Section]:
    """One, or none if nothing was corrected or learnt."""
    arrays = {k.partition("/")[2]: v for k, v in survey.items() if k.startswith("cleaning/")}
    components = quality.facts.get("ica_components", [])
    statements = [*_blink_statements(view, quality), *_learnt_statements(quality)]
    drawings = chain(
        before_and_after(view, arrays) if arrays else (),
        component_figures(view, components, list(map(_reason, components)), arrays),
    )
    tables = [_component_table(components, quality)] if components else []
    return [Section("Cleaning", statements, save(drawings), tables)] if statements else []


def _reason(component: Facts) -> str:
    eye, r = component["eye_channel"], component["correlation"]
    rules = {
        "correlation": f"most like {eye} (|r| = {r:.2f})",
        "iclabel": f"ICLabel says {_label(component)}",
    }
    found = joined(rules[each] for each in component["found_by"])
    if component["named"] == "keep":
        return "named in the settings" + f", though {found}" * bool(found)
    return joined(filter(None, ["named in the settings" * bool(component["named"]), found]))


def _label(component: Facts) -> str:
    label = component["label"]
    return f"{label.replace('_', ' ')} ({component['probability']:.0%})" if label else ""


def _blink_statements(view: View, quality: Quality) -> Iterator[Statement]:
    if not (blinks := view.task.preprocess.blinks):
        return
    if not (components := quality.facts.get("ica_components")):
        yield Statement(f"Blinks were removed by regression on {joined(blinks.channels)}.")
        return
    count = sum(each["removed"] for each in components)
    details = [
        f"{each['name']} was {'removed' if each['removed'] else 'kept'}: {_reason(each)}."
        for each in components
        if _reason(each)
    ]
    if not any(each["found_by"] for each in components):
        best = max(components, key=lambda each: each["correlation"])
        details.append(
            f"None was enough like an eye channel; the closest was {best['name']} "
            f"(|r| = {best['correlation']:.2f})."
        )
    caveats = [w for w in quality.facts["warnings"] if w.startswith((UNCONVERGED, "ICLabel"))]
    converged = quality.facts["ica_converged"]
    yield Statement(
        f"ICA {'' if converged else 'did not converge. It '}removed {count or 'none'} of "
        f"{len(components)} components.",
        " ".join(details),
        " ".join(map(sentence, caveats)),
        "" if converged else "warn",
    )


def _learnt_statements(quality: Quality) -> Iterator[Statement]:
    if (limit_uv := quality.facts.get("autoreject_uv")) is not None:
        lost = sum(counts["rejected"].get("autoreject", 0) for counts in quality.counts)
        yield Statement(
            f"autoreject chose a limit of {number(limit_uv)} µV from peak to peak, which "
            f"rejected {counted(lost, 'epoch')}."
        )
    if by_run := quality.facts.get("pyprep"):
        fates, failed = quality.bad_channels, dict[str, list[str]]()
        for name, criteria in (pair for own in by_run.values() for pair in own.items()):
            failed[name] = list(dict.fromkeys([*failed.get(name, []), *criteria]))
        alike: dict[tuple[str, str], list[str]] = {}
        for name, criteria in failed.items():
            fate = fates.get(name, "not in use").rpartition(", ")[2]
            alike.setdefault((joined(criteria), fate), []).append(name)
        caveats = [sentence(w) for w in quality.facts["warnings"] if w.startswith("pyprep")]
        if any(fate == "still used" for _, fate in alike):
            caveats.append("To act on its findings, set preprocess.bad_channels.automatic.")
        yield Statement(
            f"pyprep found {counted(len(failed), 'bad channel') if failed else 'no bad channel'}.",
            " ".join(f"By {why}: {listed(own)} ({fate})." for (why, fate), own in alike.items()),
            " ".join(caveats),
        )


def _component_table(components: Sequence[Facts], quality: Quality) -> Table:
    is_labelled = any(each["label"] for each in components)
    rows = [
        [
            Entry(each["name"]),
            figure_entry(each["variance_percent"], f"{each['variance_percent']:.1f}"),
            figure_entry(each["correlation"], f"{each['correlation']:.2f}"),
            *[Entry(_label(each))] * is_labelled,
            Entry("removed", tone="warn") if each["removed"] else Entry("kept", tone="quiet"),
            Entry(_reason(each)),
        ]
        for each in components
    ]
    columns = ["Component", "Variance (%)", "|r| with the eyes", *["ICLabel"] * is_labelled]
    note = (
        f"To choose otherwise, give the task overrides: {{{quality.unit.name.rpartition('_')[0]}: "
        "{why: REASON, preprocess: {blinks: {remove: [NAME], keep: [NAME]}}}}. A name's letters "
        "describe its map, so that a choice is refused once the components have changed."
    )
    return Table("All components", [*columns, "Fate", "Reason"], rows, [note], folded=True)
