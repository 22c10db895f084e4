"""Every preset's report, and those of real recordings, in headless Chromium."""

import re

import pytest
from selenium.webdriver.common.by import By

from aepflow.simulate.study import simulate_study
from aepflow.study.presets import preset_names
from aepflow.study.settings import Simulation
from preprocess.test_cleaning import cap, write_cap
from report import reading
from report.browsing import label_faults, page_faults, report_faults
from support import (
    DERIVATIVES,
    group_table,
    muse_oddball,
    run_jobs,
    small_study,
    write_settings,
)

# Of the listener's page, then of the group.
FIGURES = {
    "abr-bic": ("derived-waves peaks split-halves noise-by-sweeps", "scalp-maps presence"),
    "abr-mouse": ("audiogram peaks growth-of-wave-i", "audiogram latency-by-level"),
    "abr-threshold": ("peaks latency-by-level", "latency-by-level amplitude-by-level"),
    "assr": ("steady-state", "steady-state"),
    "binaural-beat": ("montages split-halves profile-along profile-across", "peaks presence"),
    "binaural-phase": ("triggers p-by-trials correlation-p spectra", "regions boxes-all-bands"),
    "ceegrid-abr": ("bootstrap peaks by-channel", "bootstrap presence by-group"),
    "ceegrid-efr": ("bootstrap steady-state", "bootstrap by-channel"),
    "ffr": ("stimulus-correlation pitch", "stimulus-correlation pitch"),
    "ipm-fr": ("steady-state tuning-by-depth scalp-maps folded", "tuning-by-depth boxes-tuning"),
    "oddball": ("derived-waves peaks denoised", "peaks presence"),
}

FIRST_FIGURES = {
    "abr-bic": "bic, T9",
    "abr-mouse": "Threshold (dB)",
    "abr-threshold": "70dB",
    "assr": "Frequency (Hz)",
    "binaural-beat": "Cz-ears",
    "binaural-phase": "dB re 1 µV²/Hz",
    "ceegrid-efr": "Frequency (Hz)",
    "ipm-fr": "Frequency (Hz)",
    "oddball": "mmn, Cz",
}


def column(browser, heading, click=False):
    table = browser.find_element(By.CSS_SELECTOR, ".listeners table")
    headings = table.find_elements(By.TAG_NAME, "th")
    index = next(at for at, each in enumerate(headings) if each.text.startswith(heading))
    if click:
        headings[index].find_element(By.TAG_NAME, "button").click()
    return [
        cell.text for cell in table.find_elements(By.CSS_SELECTOR, f"td:nth-child({index + 1})")
    ]


@pytest.mark.parametrize("preset", preset_names())
def test_report_of_a_preset(preset, browser, tmp_path):
    simulate_study(tmp_path, Simulation([preset], subjects=2))
    run_jobs(tmp_path, report=True)
    assert report_faults(browser, tmp_path) == []

    own, shared = FIGURES.get(preset, ("", ""))
    assert reading.figure_names(tmp_path, "sub-01") >= {"raw-spectrum", "rejections", *own.split()}
    assert reading.figure_names(tmp_path, "group") >= {"overview", *shared.split()}
    first = next(path for path in reading.figures(tmp_path) if path.stem.endswith("_overview"))
    assert FIRST_FIGURES.get(preset, "Amplitude (µV)") in reading.figure_texts(first)
    assert reading.page_bytes(tmp_path, "01") < 3e6
    for path in reading.figures(tmp_path):
        assert "SIMULATED DATA" in reading.figure_texts(path), path
    for page in ("index", "sub-01"):
        text = reading.text(tmp_path, page)
        assert "Simulated data." in text and "research tool" in text
        assert not re.search(r"\b(nan|inf)\b", text)
    assert "simulated" in reading.methods(tmp_path)

    browser.get((tmp_path / DERIVATIVES / "index.html").as_uri())
    assert browser.find_element(By.CLASS_NAME, "question").text.endswith("?")
    assert browser.find_element(By.CSS_SELECTOR, ".finding .answer").is_displayed()
    assert not browser.find_elements(By.CSS_SELECTOR, "details.more[open]")
    opening = browser.find_element(By.CLASS_NAME, "pictures").find_elements(By.TAG_NAME, "figure")
    halves = [each for each in opening if each.find_element(By.TAG_NAME, "img").rect["width"] < 480]
    assert len({each.rect["y"] for each in halves}) <= 1
    assert column(browser, "Subject", click=True) == ["sub-01", "sub-02"]
    assert column(browser, "Subject", click=True) == ["sub-02", "sub-01"]


def test_pages_of_a_whole_cap_cleaned_by_ica(browser, tmp_path):
    settings = small_study(tmp_path, ())
    write_cap(tmp_path, "01", sum(cap())[:20])
    steps = {"epoch_ms": [0, 995], "blinks": {"channels": ["Fp1"], "method": "ica"}}
    settings["tasks"]["tone"] |= {"preprocess": steps, "measures": {}}
    write_settings(tmp_path, settings)
    run_jobs(tmp_path, report=True)
    assert report_faults(browser, tmp_path) == []

    def shown(page):
        browser.get((tmp_path / DERIVATIVES / page).as_uri())
        images = browser.find_elements(By.TAG_NAME, "img")
        return [each.get_attribute("alt") for each in images if each.is_displayed()]

    assert shown("index.html")[0].startswith("All electrodes")
    cleaning = {"Components that were removed", "Averages before and after correction"}
    assert cleaning <= set(shown("sub-01.html"))
    assert "was removed: most like Fp1" in browser.find_element(By.TAG_NAME, "main").text


def test_listeners_sort_by_number_with_absent_values_last(browser, tmp_path):
    settings = small_study(tmp_path, ["1", "2", "3", "10"])
    (tmp_path / "people.tsv").write_text("subject\tage\n1\t9\n2\t100\n3\tn/a\n10\t25\n")
    analysis = {"name": "a", "test": "pearson", "against": "age", "by": ["condition"]}
    settings["tasks"]["tone"]["statistics"] = [
        analysis | {"where": {"measure": "area", "channel": "Cz"}}
    ]
    write_settings(tmp_path, settings | {"participants": "people.tsv"})
    run_jobs(tmp_path, report=True)
    assert report_faults(browser, tmp_path) == []
    browser.get((tmp_path / DERIVATIVES / "index.html").as_uri())
    assert column(browser, "age", click=True) == ["9", "25", "100", "n/a"]
    assert column(browser, "age", click=True) == ["100", "25", "9", "n/a"]
    assert column(browser, "Subject", click=True) == ["sub-1", "sub-2", "sub-3", "sub-10"]

    browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    assert not browser.find_elements(By.CSS_SELECTOR, "details:not([open])")
    browser.execute_script("dispatchEvent(new Event('afterprint'))")
    assert browser.find_elements(By.CSS_SELECTOR, "details:not([open])")


def test_the_checks_notice_faults(browser, tmp_path):
    page, figure = tmp_path / "page.html", tmp_path / "figure.svg"
    page.write_text('<a href="#gone">a</a><img src="gone.svg"><script>undefined.x</script>')
    kinds = {fault.partition(":")[0] for fault in page_faults(browser, page)}
    assert kinds == {"console", "link", "image"}
    figure.write_text(
        '<svg width="99" height="99"><text y="20">one</text><text y="22">two</text>'
        '<text x="90" y="60">three</text></svg>'
    )
    assert label_faults(browser, [figure]) == [
        "figure.svg: two overlaps one",
        "figure.svg: three is cut off",
    ]


def test_report_of_a_real_level_series(real_data, browser, tmp_path):
    files = f"{real_data}/ihs-human-abr/{{subject}}/TEMP-03-{{run}}db.TXT"
    write_settings(
        tmp_path, {"tasks": {"abr": {"preset": "abr-threshold", "source": {"files": files}}}}
    )
    run_jobs(tmp_path, report=True)
    assert report_faults(browser, tmp_path) == []
    (threshold,) = group_table(tmp_path, "abr").query("measure == 'threshold'").value
    assert f"The threshold was {threshold:g} dB" in reading.finding(tmp_path)
    peaks = next((tmp_path / DERIVATIVES).glob("sub-P3/figures/*_peaks.svg"))
    levels = [text for text in reading.figure_texts(peaks) if text.endswith("dB")]
    assert levels == [f"{level}dB" for level in range(60, -1, -5)]
    assert "imulated" not in reading.text(tmp_path, "sub-P3") + reading.findings(tmp_path)


def test_report_of_a_real_oddball(real_data, browser, tmp_path):
    task = muse_oddball(real_data) | {"measures": {"correlation": {}}}
    write_settings(tmp_path, {"line_frequency": 60, "tasks": {"odd": task}})
    run_jobs(tmp_path, report=True)
    assert report_faults(browser, tmp_path) == []
    assert "829 for standard and 316 for deviant" in reading.methods(tmp_path)
    maps = next((tmp_path / DERIVATIVES).glob("sub-01/figures/*_correlation.svg"))
    assert {"0.94", "0.93"} <= set(reading.figure_texts(maps))
