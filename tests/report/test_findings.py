"""A task's one finding, against the tables and against planted effects of both signs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from aepflow.readers.brainvision.writer import write_brainvision
from aepflow.report.answers import answer
from aepflow.report.figures.gallery import Gallery
from aepflow.report.naming import Naming
from aepflow.report.rates import Rate, rates_in_words
from aepflow.statistics.settings import Attributes
from aepflow.study.about import about_as_run
from aepflow.study.load import resolve_settings
from aepflow.study.presets import preset_names
from report import reading
from report.test_answers import TWO, analysed, noise
from support import group_table, in_memory, run_jobs, write_settings

NAMES = {
    "condition": {"a": "loud tones", "b": "soft tones", "d": "the difference wave"},
    "channel": {"Cz": "the vertex"},
}
SIZE = r"(−?[\d.]+) µV \(95% CI (−?[\d.]+) to (−?[\d.]+)"
SIZE_IN_BRACKETS = r"\((−?[\d.]+) µV, 95% CI (−?[\d.]+) to (−?[\d.]+)"
BOTH_SIGNS = pytest.mark.parametrize("sign", [1, -1])


def rounds(pattern, text, right):
    """Whether the numbers in the text are the right ones, to the decimals that they have."""
    told = [each.replace("−", "-") for each in re.search(pattern, text).groups()]
    return told == [f"{x:.{len(t.partition('.')[2])}f}" for t, x in zip(told, right, strict=True)]


def interval(values):
    return (np.mean(values), *stats.ttest_1samp(values, 0).confidence_interval())


def said(*data, **settings):
    return answer(replace(analysed(*data, **settings), naming=Naming(NAMES))).answer


@BOTH_SIGNS
@pytest.mark.parametrize("test", ["paired", "wilcoxon", "auto"])
def test_a_difference_has_its_direction_size_and_unit(test, sign):
    values = noise(10, 2) + np.array([3 * sign, 0])
    text = said(values, TWO, test, within="condition")
    assert "larger for {} tones than for {} tones".format(*["loud", "soft"][::sign]) in text
    assert rounds(SIZE, text, interval(sign * np.subtract(*values.T)))


@BOTH_SIGNS
def test_a_difference_between_groups(sign):
    values = noise(12, 1)
    values[::2] += 4 * sign
    text = said(values, {"condition": ["a"]}, "welch", between="group")
    higher, lower = [values[::2, 0], values[1::2, 0]][::sign]
    bounds = stats.ttest_ind(higher, lower, equal_var=False).confidence_interval()
    assert "larger in group {} than in group {}".format(*["young", "old"][::sign]) in text
    assert rounds(SIZE, text, (higher.mean() - lower.mean(), *bounds))


@pytest.mark.parametrize(("sign", "words"), [(1, "largest"), (-1, "most negative")])
def test_of_several_channels_the_largest_is_told_and_not_the_least_noisy(sign, words):
    values = noise(10, 3) * [0.01, 1, 1] + sign * np.array([1, 5, 0])
    text = said(values, {"channel": ["Fz", "Cz", "Pz"]}, "one-sample", by="channel", correct="holm")
    side = "positive" if sign > 0 else "negative"
    assert f"was clearly {side} at 2 of 3 channels. It was {words} at the vertex" in text
    assert rounds(SIZE, text, interval(values[:, 1]))


def test_an_unclear_value_is_not_passed_over_for_a_smaller_largest():
    values = noise(10, 3) * [0.1, 0.5, 0] + [1, 2, 5]
    values[:, 2] += [50, -50] * 5
    text = said(values, {"channel": ["Fz", "Cz", "Pz"]}, "one-sample", by="channel")
    assert "It was clearest at Fz" in text and "largest" not in text


@BOTH_SIGNS
@pytest.mark.parametrize("test", ["anova", "mixed"])
def test_an_effect_is_told_by_its_means(test, sign):
    values = noise(10, 3, 2) + 20 + sign * np.array([0, 6, 3])[:, None]
    text = said(
        values, {"channel": ["Fz", "Cz", "Pz"], **TWO}, test, within=["channel", "condition"]
    )
    top, bottom = ["the vertex", "Fz"][::sign]
    assert f"largest at {top} (" in text and f"smallest at {bottom} (" in text
    assert text.endswith("It did not clearly depend on condition.")
    right = interval(values[:, int(sign > 0)].mean(axis=1))
    assert rounds(r"\(([\d.]+) µV,", text, right[:1])
    assert test == "mixed" or rounds(SIZE_IN_BRACKETS, text, right)


@pytest.mark.parametrize(("sign", "words"), [(1, "positively"), (-1, "negatively")])
def test_a_correlation_has_its_sign(sign, words):
    values = noise(12, 2)
    values[:, 1] += 3 * sign * values[:, 0]
    text = said(values, TWO, "pearson", within="condition")
    assert f"correlated {words} between loud tones and soft tones" in text
    assert rounds(r"= (−?[\d.]+), 95%", text, [stats.pearsonr(*values.T).statistic])


@pytest.mark.parametrize(
    ("counts", "total", "words"),
    [
        ([6, 6, 6], 6, "was detected in all 6 listeners, at 40, 81 and 83 Hz."),
        ([1, 6, 0], 6, "was detected in all 6 listeners at 81 Hz, and in 0 to 1 at 40 and 83 Hz."),
        ([0, 0, 0], 6, "was detected in none of the 6 listeners, at 40, 81 or 83 Hz."),
        ([0, 1, 1], 1, "was detected at 81 and 83 Hz, but not at 40 Hz."),
    ],
)
def test_rates(counts, total, words):
    rates = [
        Rate({"label": hz}, n, total) for hz, n in zip(["40", "81", "83"], counts, strict=True)
    ]
    assert rates_in_words(Naming(), "ss_detected", rates) == f"A steady-state response {words}"


def test_peaks_are_called_by_their_names():
    rates = [Rate({"label": name, "channel": "Cz"}, n, 6) for name, n in (("I", 2), ("V", 6))]
    assert rates_in_words(Naming({"label": {"V": "wave V"}}), "peak_present", rates) == (
        "Wave V was detected at Cz in all 6 listeners, and I in 2."
    )


def test_levels_without_a_name_read_well():
    attributes = Attributes({"T9": {"side": "left"}}, {"a": {"depth": "90"}}, {"depth": "°"})
    levels = {"depth": "90", "side": "left", "session": "2", "sex": "F"}
    assert Naming(attributes=attributes).place(levels) == (
        " at a depth of 90° at the left side in session 2 in sex F"
    )


def about(**task):
    written = {"tasks": {"t": {"source": {}, **task}}}
    own = resolve_settings(written, Path(), Path()).tasks["t"]
    return about_as_run("t", own, list(own.events.codes or []), Path())


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_has_its_question_and_names(preset):
    assert about(preset=preset).question.endswith("?") and about(preset=preset).names


def test_a_changed_preset_keeps_only_the_words_that_still_hold():
    assert about(preset="oddball", preprocess={"reject": None}) == about(preset="oddball")
    late = about(preset="oddball", measures={"snr": {"window_ms": [300, 450]}})
    assert late.question and not late.responses
    other = {"statistics": [{"name": "x", "test": "one-sample", "where": {"measure": "fmp"}}]}
    assert about(preset="oddball", **other).question is None
    assert about(preset="oddball", about={"question": "Mine?"}, **other).question == "Mine?"
    assert about(preset="oddball", average={"derive": {"d": "deviant - standard"}}).question is None


WHERE = {"measure": "mean_amplitude", "channel": "Cz", "condition": ["a", "b"]}
PAIRED = {"name": "p", "test": "paired", "within": "condition", "where": WHERE}
RATE = {
    "name": "r",
    "test": "detection-rate",
    "by": "channel",
    "where": {"measure": "response_detected", "condition": "d"},
}
CLUSTER = PAIRED | {"name": "c", "test": "cluster", "where": {"condition": ["a", "b"]}}


def planted(root, height_uv, listeners):
    """A plateau from 100 to 200 ms after the sound a, at Cz alone."""
    (root / "sourcedata").mkdir()
    events = [(250 + 100 * n, 1 + n % 2) for n in range(40)]
    for seed in range(listeners):
        data_uv = np.random.default_rng(seed).normal(0, 2, (2, 4500))
        for start, _ in events[::2]:
            data_uv[1, start + 25 : start + 51] += height_uv
        write_brainvision(
            root / f"sourcedata/s{seed}", in_memory(data_uv, 250, ["Fz", "Cz"], events)
        )
    component = {"window_ms": [100, 200], "polarity": "positive"}
    return {
        "source": {"files": "sourcedata/s{subject}.vhdr"},
        "events": {"codes": {"a": 1, "b": 2}},
        "preprocess": {"epoch_ms": [-40, 300]},
        "average": {"derive": {"d": "a - b"}},
        "measures": {"peaks": {"components": {"X": component}}, "snr": {"draws": 199}},
    }


@pytest.fixture
def finding_of(tmp_path, monkeypatch):
    monkeypatch.setattr(Gallery, "save", lambda *_, **__: [])

    def run(task):
        write_settings(tmp_path, {"tasks": {"t": task}})
        run_jobs(tmp_path, report=True)
        return reading.finding(tmp_path)

    return run


def amplitudes(root, condition):
    rows = group_table(root, "t").query("measure == 'mean_amplitude' and channel == 'Cz'")
    return rows.value[rows.condition == condition].to_numpy()


@BOTH_SIGNS
def test_the_finding_of_a_study_is_that_of_its_tables(tmp_path, finding_of, sign):
    task = planted(tmp_path, 3 * sign, 7) | {"statistics": [RATE, PAIRED, CLUSTER]}
    words = {"question": "Is <it> there?", "names": NAMES, "responses": {"d": "an echo"}}
    text = finding_of(task | {"about": words | {"headline": ["r", "p"]}})
    assert text.startswith("Is <it> there? An echo was detected in all 7 listeners. The mean")
    higher, lower = ["loud", "soft"][::sign]
    assert re.search(
        f"at the vertex was ((larger|more positive) for {higher}|more negative for {lower})", text
    )
    differences = sign * (amplitudes(tmp_path, "a") - amplitudes(tmp_path, "b"))
    assert rounds(SIZE, text, interval(differences))
    assert differences.mean() == pytest.approx(3, abs=0.2)
    assert "the vertex as Cz" in reading.findings(tmp_path)

    text = finding_of(task | {"about": {"headline": ["c"]}})
    assert f"more {'positive' if sign > 0 else 'negative'} for a, by" in text
    assert float(re.search(r"by ([\d.]+) µV", text)[1]) == pytest.approx(3, abs=0.3)
    assert "edges" in text and "overstated" in text


def test_a_finding_counts_all_of_its_tests(tmp_path, finding_of):
    each = {"by": "channel", "where": WHERE | {"channel": ["Fz", "Cz"]}}
    other = {"name": "z", "test": "one-sample", "within": None, "by": "condition"}
    statistics = [PAIRED | each, PAIRED | other, CLUSTER | {"by": "channel"}]
    task = planted(tmp_path, 3, 7) | {"statistics": statistics}
    text = finding_of(task | {"about": {"headline": ["p", "z"]}})
    assert re.findall(r"The (\d+) tests are not corrected", text) == ["4"]
    text = finding_of(task | {"about": {"headline": ["c"]}})
    assert "differed between a and b at 1 of 2 channels (7 listeners)" in text


def test_no_effect_no_statistics_and_no_result(tmp_path, finding_of):
    task = planted(tmp_path, 0, 3)
    text = finding_of(task | {"statistics": [PAIRED]})
    assert "did not clearly differ between a and b (a minus b:" in text
    assert "does not show that there is no effect" in text
    differences = amplitudes(tmp_path, "a") - amplitudes(tmp_path, "b")
    assert rounds(SIZE_IN_BRACKETS.replace(r"\(", ": "), text, interval(differences))

    text = finding_of(task | {"statistics": [PAIRED | {"include": {"subject": "0"}}]})
    assert text.startswith("The mean amplitude at Cz could not be tested (too few subjects")
    rows = group_table(tmp_path, "t").query("measure == 'response_detected' and channel == 'all'")
    most = int(rows.groupby("condition").value.sum()[["a", "b"]].max())
    assert f"A response was detected in {most or 'none'} of " in text
    assert "“Not detected” is not “absent”" in text


def test_one_listener_gets_their_own_verdict_and_size(tmp_path, finding_of):
    text = finding_of(planted(tmp_path, -3, 1) | {"statistics": [RATE, PAIRED]})
    assert text.startswith("A response was detected for d (p") and "one listener" in text
    assert rounds(r"for d at Cz was (−[\d.]+) µV", text, amplitudes(tmp_path, "d"))
