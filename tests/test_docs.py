"""The manual's links lead somewhere, and its Python runs."""

import re
from contextlib import chdir

import numpy as np

from aepflow.model.measure import Context
from aepflow.preprocess.average import trials_from_array
from aepflow.simulate.study import simulate_study
from aepflow.study.settings import Simulation
from support import CHECKOUT, run_jobs

PAGES = [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("[cr]*/**/README.md")]


def executed(page):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text("utf-8"), re.DOTALL):
        exec(code, names)
    return names


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (path or page.name)
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (page, path, anchor)


def test_the_python_page(tmp_path):
    simulate_study(tmp_path / "aepflow-demo", Simulation(["binaural-phase"], subjects=1))
    run_jobs(tmp_path / "aepflow-demo")
    with chdir(tmp_path):
        names = executed("docs/python.md")
    assert set(names["noise"].condition) == {"homophasic", "antiphasic", "difference"}


def test_the_example_of_a_new_measure():
    measure = executed("docs/architecture.md")["MEASURE"]
    trials = trials_from_array(np.array([[[1.0, -5, 2]], [[1, -3, 2]]]), 100)
    assert [row.value for row in measure.compute(trials, measure.settings(), Context()).rows] == [4]
