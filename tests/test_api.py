import mne
import numpy as np
import pytest

import aepflow
from support import run_jobs, small_study, write_settings


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("api")
    settings = small_study(root, ["007", "02", "03"])
    where = {"measure": "area", "channel": "Cz", "condition": ["a", "b"]}
    settings["tasks"]["tone"]["statistics"] = [
        {"name": "t", "test": "paired", "within": "condition", "where": where}
    ]
    write_settings(root, settings)
    run_jobs(root)
    return root


def test_tables_keep_labels_as_text(study):
    table = aepflow.load_measures(study, "tone")
    assert set(table.subject) == {"007", "02", "03"}
    assert table.session.isna().all()
    assert aepflow.load_statistics(study / "derivatives/aepflow", "tone").n.tolist() == [3]


def test_measuring_loaded_epochs_gives_the_pipelines_numbers(study):
    own = aepflow.measure(aepflow.load_epochs(study, "sub-007", "tone"), "area")
    table = aepflow.load_measures(study, "tone").query("subject == '007' and measure != 'n_epochs'")
    assert own.channel.tolist() == table.channel.tolist()
    np.testing.assert_allclose(own.value, table.value, rtol=1e-4)


def test_averages_and_intervals_are_those_of_the_epochs(study):
    subjects = [aepflow.load_epochs(study, s, "tone")["a"] for s in ("007", "02", "03")]
    own = aepflow.load_averages(study, "007", "tone")["a"]
    np.testing.assert_allclose(own.data, subjects[0].average().data, atol=1e-11)
    grand = mne.grand_average([epochs.average() for epochs in subjects])
    np.testing.assert_allclose(
        aepflow.load_averages(study, None, "tone")["a"].data, grand.data, atol=1e-11
    )
    high = mne.read_evokeds(next(study.rglob("sub-007*ci95-ave.fif")), "a/high", verbose="error")
    half = 2.201 * subjects[0].get_data().std(axis=0, ddof=1) / np.sqrt(12)
    np.testing.assert_allclose(high.data - own.data, half, rtol=1e-3)


def test_mistakes_are_explained(study):
    epochs = aepflow.load_epochs(study, "02", "tone")
    with pytest.raises(aepflow.AepflowError, match="Did you mean 'window_ms'"):
        aepflow.measure(epochs, "area", windows_ms=(0, 100))
    with pytest.raises(aepflow.AepflowError, match="condition 'c'"):
        aepflow.measure(epochs, "contrast", conditions=("a", "c"))
    with pytest.raises(aepflow.AepflowError, match="no such result"):
        aepflow.load_epochs(study, "99", "tone")
