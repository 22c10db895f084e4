"""What is redone after each kind of change, through the real command."""

import os
import shutil

import pytest

from aepflow.model.bundle import PACKAGE, ROOT
from support import (
    DERIVATIVES,
    aepflow,
    group_table,
    small_study,
    write_settings,
    write_small_recording,
)
from workflow_support import fresh_tables, redone, run, tables

GROUP = {"group_table/task-tone", "group_statistics/task-tone"}
AVERAGE = {"grand_average/task-tone"}
PROVENANCE = {"provenance/derivatives"}
SCANS = {"list_scans/rawbids"}


def after_bids(subject):
    name = f"sub-{subject}_task-tone"
    return {f"preprocess/{name}", f"time_features/{name}_area", f"subject_table/{name}"}


def whole(subject):
    return after_bids(subject) | {f"convert/sub-{subject}_task-tone"}


def test_a_second_run_does_nothing_wherever_the_study_is(study):
    root, _ = study
    assert redone(root) == set()
    moved = root.rename(root.with_name("étude.data"))
    shutil.rmtree(moved / ".snakemake")
    assert redone(moved) == set()
    assert "Nothing to be done" in aepflow("run", moved, "--no-report", "--until", "all").output


def test_a_new_subject_runs_alone_with_the_group(study):
    root, _ = study
    others = {
        path: path.stat().st_mtime_ns
        for path in root.glob("*/**/sub-0[12]_*.*")
        if "logs" not in path.parts and ".aepflow" not in path.parts
    }
    write_small_recording(root / "sourcedata/s03", seed=7)
    assert redone(root) == whole("03") | GROUP | AVERAGE | SCANS | {"describe_dataset/rawbids"}
    assert len(others) > 20
    assert others == {path: path.stat().st_mtime_ns for path in others}
    assert tables(root) == fresh_tables(root)


def test_participants_and_statistics_redo_no_subject(study):
    root, settings = study
    (root / "people.tsv").write_text("participant_id\tage\n01\t30\n02\t40\n")
    settings["participants"] = "people.tsv"
    where = {"measure": "area", "channel": "Cz"}
    settings["tasks"]["tone"]["statistics"] = [
        {"name": "t", "test": "paired", "within": ["condition"], "where": where}
    ]
    write_settings(root, settings)
    expected = {"describe_dataset/rawbids", "group_statistics/task-tone"}
    assert redone(root) == expected | PROVENANCE
    (root / "people.tsv").write_text("participant_id\tage\n01\t31\n02\t40\n")
    assert redone(root) == expected
    assert "\t31" in (root / "rawbids/participants.tsv").read_text()
    assert tables(root) == fresh_tables(root)


def test_one_measure_is_redone_alone_even_without_snakemakes_records(study):
    root, settings = study
    measures = settings["tasks"]["tone"]["measures"]
    subject_tables = {f"subject_table/sub-{s}_task-tone" for s in ("01", "02")}
    measures["contrast"] = {"conditions": ["a", "b"]}
    write_settings(root, settings)
    contrasts = {f"time_features/sub-{s}_task-tone_contrast" for s in ("01", "02")}
    assert redone(root) == contrasts | subject_tables | GROUP | PROVENANCE
    shutil.rmtree(root / ".snakemake")
    measures["area"] = {"window_ms": [0, 100]}
    write_settings(root, settings)
    areas = {f"time_features/sub-{s}_task-tone_area" for s in ("01", "02")}
    assert redone(root) == areas | subject_tables | GROUP | PROVENANCE
    assert tables(root) == fresh_tables(root)


@pytest.mark.parametrize("changed", [".eeg", ".vmrk"])
def test_a_companion_replaced_by_an_older_file(study, tmp_path, changed):
    root, _ = study
    before = tables(root)
    other = write_small_recording(tmp_path / "s02", seed=9, codes=(2, 1)).with_suffix(changed)
    os.utime(other, (1e9, 1e9))
    shutil.copy2(other, root / "sourcedata")
    assert redone(root) == whole("02") | GROUP | AVERAGE | SCANS
    assert before != tables(root) == fresh_tables(root)


def test_edits_in_rawbids_take_effect_and_are_never_lost(study):
    root, settings = study
    events = root / "rawbids/sub-01/eeg/sub-01_task-tone_events.tsv"
    channels = events.with_name("sub-01_task-tone_channels.tsv")
    events.write_text("".join(events.read_text().splitlines(keepends=True)[:-2]))
    channels.write_text(channels.read_text().replace("good", "bad", 1))
    edited = events.read_text(), channels.read_text()
    assert redone(root) == after_bids("01") | GROUP | AVERAGE
    rows = group_table(root, "tone").query("subject == '01' and condition == 'a'")
    assert rows.query("label == 'kept'").value.item() == 11
    assert "marked bad" in rows.query("measure == 'area' and channel == 'Fz'").note.item()
    assert redone(root) == set()

    settings["tasks"]["tone"]["events"]["codes"] = {"a": 2, "b": 1}
    write_settings(root, settings)
    output = run(root).output
    (backup,) = (root / "rawbids-edits").rglob("*.tsv")
    assert (backup.read_text(), channels.read_text()) == edited
    assert str(backup.relative_to(root)) in output
    assert redone(root) == set()


def test_a_removed_subject_leaves_the_group_with_a_warning_and_loses_nothing(study):
    root, _ = study
    for path in root.glob("sourcedata/s02.*"):
        path.unlink()
    assert redone(root) == GROUP | AVERAGE | SCANS
    assert set(group_table(root, "tone").subject) == {"01"}
    assert (root / DERIVATIVES / "sub-02/eeg/sub-02_task-tone_ave.fif").exists()
    assert (root / "rawbids/sub-02/eeg/sub-02_task-tone_eeg.eeg").exists()
    last_line = aepflow("run", root).stdout.splitlines()[-1]
    assert last_line.startswith("warning: The source files of sub-02 are gone")
    assert "files of sub-02 are gone" in (root / DERIVATIVES / "index.html").read_text()
    aepflow("clean", root)
    assert tables(root) == fresh_tables(root)


def test_a_removed_run_leaves_the_pool(tmp_path):
    settings = small_study(tmp_path, [])
    settings["tasks"]["tone"]["source"]["files"] = "sourcedata/s{subject}_{run}.vhdr"
    write_settings(tmp_path, settings)
    for seed, name in enumerate(["morning", "noon", "teatime"]):
        write_small_recording(tmp_path / f"sourcedata/s01_{name}", seed)
    run(tmp_path)
    converted = {path: path.read_bytes() for path in tmp_path.glob("rawbids/**/*.eeg")}
    (tmp_path / "sourcedata/s01_morning.vhdr").unlink()
    assert redone(tmp_path) == after_bids("01") | GROUP | AVERAGE | SCANS
    assert group_table(tmp_path, "tone").query("label == 'kept'").value.tolist() == [24, 24]
    assert "sub-01_task-tone_run-01 are gone" in run(tmp_path).output
    assert len(converted) == 3
    assert converted == {path: path.read_bytes() for path in converted}
    assert tables(tmp_path) == fresh_tables(tmp_path)


def test_a_deleted_result_is_made_again(study):
    root, _ = study
    before = tables(root)
    (root / DERIVATIVES / "group/task-tone_measures.tsv").unlink()
    assert redone(root) == GROUP
    assert tables(root) == before


def test_an_upgrade_redoes_what_its_code_touches(study, tmp_path):
    root, _ = study
    before = group_table(root, "tone").query("measure == 'area'").value
    package = shutil.copytree(PACKAGE, tmp_path / "upgraded/aepflow")
    (package / "_bundle").symlink_to(ROOT)
    area = package / "measures/area.py"
    area.write_text(area.read_text().replace("dx=1000", "dx=2000"))
    (package / "__init__.py").write_text(
        (PACKAGE / "__init__.py").read_text() + "__version__ = '9'"
    )
    for unrelated in ("readers/xdf/reader.py", "statistics/anova.py", "cli/run.py"):
        (package / unrelated).write_text((package / unrelated).read_text() + "# changed\n")
    jobs = redone(root, env=os.environ | {"PYTHONPATH": str(package.parent)})
    assert not any(job.startswith(("convert", "preprocess")) for job in jobs)
    after = group_table(root, "tone").query("measure == 'area'").value
    assert after.tolist() == pytest.approx((2 * before).tolist())


def test_a_dry_run_changes_no_result_and_costs_no_work(study):
    root, settings = study
    original, before = (root / "config/config.yaml").read_text(), tables(root)
    settings["tasks"]["tone"]["preprocess"]["epoch_ms"] = [-40, 200]
    write_settings(root, settings)
    output = run(root, "--dry-run", "--quiet", "rules").output
    assert "preprocess sub-01_task-tone: its settings" in output
    assert tables(root) == before
    (root / "config/config.yaml").write_text(original)
    assert redone(root, "--until", "all") == set()


def test_snakemakes_own_flags_reach_finished_jobs(study):
    root, _ = study
    assert redone(root, "--forcerun", "group_table") == GROUP
    assert run(root, "--rulegraph").stdout.startswith("digraph")
    assert "aepflow.jobs" in run(root, "-np", "--forceall").output
