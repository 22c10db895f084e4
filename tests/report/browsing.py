"""What a browser makes of a report, opened from disk."""

import json
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from report.reading import figures
from support import DERIVATIVES

_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--disable-dev-shm-usage", "--window-size=1200,900"),
)
_LINKS = "return [...document.querySelectorAll('[href], [src]')].map((e) => e.href || e.src)"
_BLANK_IMAGES = "return [...document.images].filter((i) => !i.naturalWidth).map((i) => i.src)"
_CLASHES = """
document.body.innerHTML = arguments[0];
const frame = document.querySelector("svg").getBoundingClientRect();
// A text's box is taller than its letters, so two may share a little.
const boxes = [...document.querySelectorAll("text")].map((text) => {
  const {left, right, top, bottom} = text.getBoundingClientRect();
  return [text.textContent, left + 1, right - 1, top + 2, bottom - 2];
});
const found = [];
boxes.forEach(([text, left, right, top, bottom], index) => {
  if (left < frame.left || right > frame.right || top < frame.top || bottom > frame.bottom)
    found.push(`${text} is cut off`);
  for (const [other, l, r, t, b] of boxes.slice(0, index))
    if (left < r && l < right && top < b && t < bottom) found.push(`${text} overlaps ${other}`);
});
return found;
"""


@contextmanager
def chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in (*_FLAGS, *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, Service(driver)) as session:
        yield session


def page_faults(browser, page):
    """Console messages, requests that leave the disk, broken links, and images that do not show."""
    browser.get("about:blank")
    for log in ("browser", "performance"):
        browser.get_log(log)
    browser.get(page.as_uri())
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    sent = [e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")]
    assert page.as_uri() in sent
    return [
        *(f"console: {entry['message']}" for entry in browser.get_log("browser")),
        *(f"request: {url}" for url in sent if not url.startswith(("file:", "data:"))),
        *(f"link: {url}" for url in browser.execute_script(_LINKS) if _is_broken(url)),
        *(f"image: {url}" for url in browser.execute_script(_BLANK_IMAGES)),
    ]


def _is_broken(url):
    parts = urlsplit(url)
    if parts.scheme != "file":
        return parts.scheme != "data"
    if not (target := Path(unquote(parts.path))).is_file():
        return True
    return bool(parts.fragment) and f'id="{parts.fragment}"' not in target.read_text("utf-8")


def label_faults(browser, paths):
    """Labels that overlap each other or leave their figure."""
    browser.get("about:blank")
    return [
        f"{path.name}: {fault}"
        for path in paths
        for fault in browser.execute_script(
            _CLASHES, re.search(r"(?s)<svg.*", path.read_text("utf-8"))[0]
        )
    ]


def report_faults(browser, root):
    pages = sorted((root / DERIVATIVES).glob("*.html"))
    assert len(pages) >= 2
    faults = [fault for page in pages for fault in page_faults(browser, page)]
    return faults + label_faults(browser, figures(root))
