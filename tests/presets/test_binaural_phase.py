import pytest

from aepflow.simulate.study import simulate_study
from aepflow.study.settings import Simulation
from benchmarks.accuracy import disagreement, triggers_found
from support import (
    DERIVATIVES,
    aepflow,
    bids_errors,
    group_table,
    muse_oddball,
    read_table,
    run_jobs,
    write_settings,
)


@pytest.fixture(scope="module")
def paper_sized(tmp_path_factory):
    root = tmp_path_factory.mktemp("paper")
    simulate_study(root, Simulation(["binaural-phase"], subjects=2, size="paper"))
    run_jobs(root)
    return root


def test_every_trigger_is_found_on_its_sample_with_its_condition(paper_sized):
    assert triggers_found(paper_sized) == (2000, 2000, 2000)


def test_area_and_band_power_agree_with_mne_and_scipy(paper_sized):
    largest = disagreement(paper_sized)
    assert largest["area"] < 2
    assert largest["total_power"] < 0.1
    assert largest["evoked_power"] < 0.1


def test_the_planted_effect_is_recovered(paper_sized):
    table, truth = group_table(paper_sized, "phase"), read_table(paper_sized / "truth.tsv")
    measured = table.query("measure == 'area_corrected' and channel == 'Cz'")
    both = measured.merge(truth.query("measure == 'area'"), on=["subject", "condition", "channel"])
    assert len(both) == 4
    # Residual noise leaves each area uncertain by a fifth or so.
    assert both.value_x.sum() == pytest.approx(both.value_y.sum(), rel=0.25)
    areas = measured.pivot(index="subject", columns="condition", values="value")
    assert (areas.antiphasic > areas.homophasic).all()
    assert table.query("measure == 'contrast_detected' and channel == 'all'").value.tolist() == [
        1,
        1,
    ]


def test_a_subject_does_not_depend_on_the_others_and_nothing_is_overwritten(tmp_path):
    for count in (1, 2):
        aepflow(
            "simulate",
            tmp_path / str(count),
            "--preset",
            "binaural-phase",
            "--subjects",
            count,
            "--effect",
            0,
        )
    one, two = (tmp_path / f"{count}/sourcedata/phase/s01.eeg" for count in (1, 2))
    assert one.read_bytes() == two.read_bytes()
    areas = read_table(tmp_path / "2/truth.tsv").query("measure == 'area' and channel == 'Cz'")
    assert areas.groupby("subject").value.nunique().tolist() == [1, 1]
    assert areas.value.nunique() == 2
    assert (
        "there already"
        in aepflow("simulate", tmp_path / "1", "--preset", "oddball", status=2).output
    )


def test_real_muse_recordings_from_csv_to_the_report(tmp_path, real_data):
    task = muse_oddball(real_data) | {"measures": {"correlation": {}}}
    write_settings(tmp_path, {"line_frequency": 60, "tasks": {"oddball": task}})
    aepflow("run", tmp_path)
    rows = group_table(tmp_path, "oddball")
    assert rows.query("label == 'kept'").value.tolist() == [829, 316]
    assert rows.query("measure == 'n_epochs'").value.sum() == 1180
    r = rows.query("measure == 'correlation' and channel == 'TP9' and label == 'TP10'").value
    assert r.round(3).tolist() == [0.941, 0.930]
    assert (tmp_path / DERIVATIVES / "sub-01.html").exists()
    assert bids_errors(tmp_path / "rawbids") == bids_errors(tmp_path / DERIVATIVES) == []
