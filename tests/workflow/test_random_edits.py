"""After any series of edits, the tables are those of a run from scratch."""

import os
import random
import shutil

import pytest

from aepflow.cli import main
from aepflow.storage.fingerprint import SMALL_BYTES, is_unchanged, signature
from support import run_jobs, small_study, write_settings, write_small_recording
from workflow_support import fresh_tables, run, tables


class Editor:
    def __init__(self, root, seed):
        self.root, self.random = root, random.Random(seed)
        self.settings = small_study(root, [])
        self.task = self.settings["tasks"]["tone"]
        self.task["source"]["files"] = "sourcedata/s{subject}_run{run}.vhdr"
        for subject in ("01", "02"):
            write_small_recording(root / f"sourcedata/s{subject}_run1", int(subject))

    def headers(self):
        return sorted(self.root.glob("sourcedata/*.vhdr"))

    def write_recording_with_an_old_date(self):
        stem = (
            self.root / f"sourcedata/s0{self.random.randint(1, 4)}_run{self.random.randint(1, 2)}"
        )
        write_small_recording(
            stem, self.random.randrange(1000), codes=self.random.choice([(1, 2), (2, 1), (1,)])
        )
        for path in stem.parent.glob(f"{stem.name}.*"):
            os.utime(path, (1e9, 1e9))

    def remove_recording(self):
        if others := [path for path in self.headers() if path.stem != "s01_run1"]:
            self.random.choice(others).unlink()

    def swap_samples(self):
        if len(self.headers()) > 1:
            one, other = (
                path.with_suffix(".eeg") for path in self.random.sample(self.headers(), 2)
            )
            aside = one.rename(self.root / "aside")
            other.rename(one)
            aside.rename(other)

    def change_preprocessing(self):
        self.task["preprocess"]["filter"] = self.random.choice(
            [None, {"highpass_hz": 2}, {"lowpass_hz": 40}]
        )

    def change_codes(self):
        self.task["events"]["codes"] = self.random.choice([{"a": 1, "b": 2}, {"a": 2, "b": 1}])

    def change_measures(self):
        choices = {
            "area": {"window_ms": [0, self.random.choice([100, 200])]},
            "contrast": {"conditions": ["a", "b"]},
            "correlation": {},
        }
        self.task["measures"] = {
            name: own for name, own in choices.items() if self.random.random() < 0.7
        }

    def change_statistics(self):
        where = {
            "measure": "area",
            "channel": self.random.choice(["Cz", "Pz"]),
            "condition": ["a", "b"],
        }
        self.task["statistics"] = [
            {"name": "t", "test": "paired", "within": ["condition"], "where": where}
        ]

    def change_exclusions(self):
        self.settings["exclude"] = self.random.choice([{}, {"02": "restless"}])

    def lose_something(self):
        lost = self.random.choice(
            [
                ".aepflow",
                ".aepflow/cache",
                ".aepflow/settings",
                "rawbids-record",
                "logs",
                "derivatives/aepflow/sub-01",
                "rawbids/sub-01",
            ]
        )
        shutil.rmtree(self.root / lost, ignore_errors=True)

    def edit(self):
        edits = [
            self.write_recording_with_an_old_date,
            self.write_recording_with_an_old_date,
            self.remove_recording,
            self.swap_samples,
            self.change_preprocessing,
            self.change_codes,
            self.change_measures,
            self.change_statistics,
            self.change_exclusions,
            self.lose_something,
        ]
        for each in self.random.choices(edits, k=self.random.randint(1, 3)):
            each()
        write_settings(self.root, self.settings)


@pytest.mark.parametrize("seed", range(6))
def test_random_series(tmp_path, seed):
    editor = Editor(tmp_path, seed)
    for step in range(8):
        editor.edit()
        if step == 7 and seed < 2:
            run(tmp_path)
        else:
            run_jobs(tmp_path)
        assert main(["clean", str(tmp_path)]) == 0
        assert tables(tmp_path) == fresh_tables(tmp_path)
        assert not run_jobs(tmp_path)


def test_large_files_of_one_size_and_date_are_told_apart(tmp_path):
    for name in "ab":
        (tmp_path / name).write_bytes(name.encode() * (SMALL_BYTES + 1))
        os.utime(tmp_path / name, (1e9, 1e9))
    recorded = signature(tmp_path / "a")
    assert is_unchanged(shutil.copy2(tmp_path / "a", tmp_path / "copy"), recorded)
    assert not is_unchanged((tmp_path / "b").replace(tmp_path / "a"), recorded)
