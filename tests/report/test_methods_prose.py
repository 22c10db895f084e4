"""The Methods text says each thing once, and leaves nothing out."""

from collections import Counter
from dataclasses import replace
from itertools import groupby

import pytest

from aepflow.model.options import as_list
from aepflow.report.methods import short_citation
from aepflow.report.methods_analyses import Ran, analysis_sentences, told_alone
from aepflow.report.methods_sharing import Step, told_once
from aepflow.report.methods_tests import KINDS, explanations
from aepflow.report.wording import sentences_of
from aepflow.statistics.settings import CORRECTIONS, TESTS, Analysis, BestChannel
from aepflow.study.presets import preset_names, preset_path
from aepflow.study.validate import validate
from aepflow.study.yaml_text import read_yaml
from report import reading
from support import run_jobs, small_study, write_settings

ON_OFF = {"measure": "area", "condition": ["on", "off"]}
PAIRED = Analysis("n", "paired", "condition", by="channel", where=ON_OFF, correct="holm")


def told(*analyses):
    return " ".join(analysis_sentences([Ran(each) for each in analyses]))


def analyses_of(preset):
    return [validate(Analysis, each) for each in read_yaml(preset_path(preset))["statistics"]]


def assert_is_prose(sentences):
    assert [text for text, count in Counter(sentences).items() if count > 1] == []
    runs = groupby(tuple(text.split()[:2]) for text in sentences)
    assert [start for start, run in runs if len(list(run)) > 1] == []


@pytest.mark.parametrize("preset", preset_names())
def test_a_presets_statistics_are_prose(preset):
    ran = [Ran(each) for each in analyses_of(preset)]
    sentences = analysis_sentences(ran)
    assert_is_prose([*sentences, *explanations({each.kind for each in ran})])
    assert "_" not in " ".join(sentences)


@pytest.mark.parametrize("preset", preset_names())
def test_every_analysis_and_correction_leaves_its_mark(preset):
    analyses = analyses_of(preset)
    text = told(*analyses)
    for n, each in enumerate(analyses):
        before, after = analyses[:n], analyses[n + 1 :]
        assert told(*before, *after) != text, each.name
        assert KINDS[Ran(each).kind].name.lower() in text.lower()
        for column, levels in each.where.items():
            if column != "measure" and levels not in ("selected", "all"):
                assert all(
                    level.replace("-", "–") in text.replace("-", "–") for level in as_list(levels)
                )
        if each.correct != "none":
            assert f"{CORRECTIONS[each.correct]} correction" in text
            assert told(*before, replace(each, correct="none"), *after) != text, each.name
    used = {each.correct for each in analyses} | {
        a.correct_follow_up for a in analyses if a.follow_up
    }
    assert {key for key, name in CORRECTIONS.items() if name in text} == used - {"none"}


def test_every_design_is_told_differently():
    designs = [(test, {kind: "x"}) for test, needs in TESTS.items() for kind in needs.kinds[:1]]
    designs += [("one-sample", {}), ("describe", {}), ("pearson", {"against": "age"})]
    designs += [(test, {"between": "x"}) for test in ("auto", "anova", "mixed", "cluster")]
    designs += [(test, {"within": "x", "between": "y"}) for test in ("anova", "mixed", "cluster")]
    designs += [("cluster", {}), ("cluster", {"within": "x"})]
    texts = {told_alone(Ran(Analysis("n", test, **design))) for test, design in designs}
    assert len(texts) == len(designs)


def test_one_test_and_design_is_one_sentence():
    latency = replace(PAIRED, where=ON_OFF | {"measure": "peak_latency"})
    where = ON_OFF | {"measure": ["snr", "fmp"], "channel": "Cz"}
    both = replace(PAIRED, by="measure", where=where, correct="fdr", include={"pta": "<20"})
    assert told(PAIRED, both, latency) == (
        "Paired t-tests compared the conditions on and off in the area and the peak latency, per "
        "channel, each with Holm correction over channels; and in the SNR and Fmp at Cz, only in "
        "participants with pta <20 and with Benjamini-Hochberg correction over measures."
    )


def test_a_correction_names_its_family():
    wide = replace(PAIRED, by=["channel", "group"])
    assert told(wide).endswith("Holm correction over channels and groups.")
    assert told(replace(wide, correct_over="group")).endswith("Holm correction over groups.")
    pairs = replace(wide, pairs="all", correct_over="condition")
    assert "all pairs of" in told(pairs) and told(pairs).endswith("Holm correction over pairs.")
    assert "Holm" not in told(Analysis("n", "describe", by="channel", correct="holm"))


def test_a_long_list_is_referred_to_only_while_that_is_unambiguous():
    def at(channels, **more):
        return replace(PAIRED, where=ON_OFF | {"channel": list(channels)}, **more)

    assert "the 4 channels named above" in told(at("ABCD"), at("ABCD", correct="none"))
    assert "above" not in told(at("ABCD"), at("EFGH"), at("ABCD", correct="none"))


def test_a_model_names_its_random_effects_covariates_and_best_channel():
    model = Analysis("m", "mixed", ["a", "session"], covariates=["age", "pta_{session}"])
    best = BestChannel(["Fz", "Cz"], {"measure": "residual_noise"}, lowest=True)
    text = told(replace(model, where={"channel": "best"}, best=best, follow_up="a:session"))
    for phrase in (
        "random intercepts for listener, listener × a and listener × session",
        "adjusted for age and each session's pta (centred and without interactions)",
        "among Fz and Cz the channel with the lowest mean residual noise",
        "Bonferroni-corrected follow-up tests of a at each session",
    ):
        assert phrase in text


def test_a_task_is_not_credited_with_what_only_another_did():
    window, common, extra = "Noise was taken from {} ms.", "Fmp is a ratio.", "For x, it differed."
    tasks = {
        "a": [[Step("test", [window.format(1), common, extra], True), Step("filter", ["Low."])]],
        "b": [[Step("test", [window.format(2), common], True)]],
        "c": [[Step("filter", ["Low."])]],
    }
    assert told_once(tasks | {"d": tasks["b"]}) == {
        "a": [f"{window.format(1)} {common} For x, it differed, though not in task b. Low."],
        "b": ["Except where stated, task b had the same test as task a.", window.format(2)],
        "c": ["Task c had the same filter as task a."],
        "d": ["All that is said of task b holds for task d as well."],
    }


@pytest.mark.parametrize(
    ("reference", "short"),
    [
        ("Ibrahim IA, Ting H-N, Moghavvemi M (2018). The effects.", "Ibrahim et al. (2018)"),
        ("Maris E, van Dijk R (2007). Testing.", "Maris and van Dijk (2007)"),
        ("Mihajloski T, Bohorquez J, Ozdamar O. Scalp topography.", "Mihajloski et al."),
        ("Our own protocol, version 2", "Our own protocol, version 2"),
    ],
)
def test_a_source_is_cited_briefly(reference, short):
    assert short_citation(reference) == short


def test_a_study_with_several_tasks_says_nothing_twice(tmp_path):
    settings = small_study(tmp_path, ["01", "02"])
    design = {"within": "condition", "by": "channel", "correct": "holm"}
    tests = [
        {"name": name, "test": "paired", "where": {"measure": name}, **design}
        for name in ("area", "area_corrected")
    ]
    tone = settings["tasks"]["tone"] | {"statistics": tests}
    late = tone | {"measures": {"area": {"window_ms": [100, 300]}}}
    write_settings(tmp_path, settings | {"tasks": {"late": late, "tone": tone}})
    run_jobs(tmp_path, report=True)
    text = reading.methods(tmp_path).partition("## References")[0]
    lines = [line for line in text.splitlines() if line and not line.startswith("#")]
    assert_is_prose([each for line in lines for each in sentences_of(line)])
    for once in ("Cohen's dz", "Holm", "two-sided", "from 100 to 300 ms", "over the whole epoch"):
        assert text.count(once) == 1, once
    assert "the area and the corrected area" in text and "Student" not in text
    assert "the area and the corrected area" in reading.text(tmp_path, "index")
