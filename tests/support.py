"""What many tests share: small recordings, studies, and ways to run and check them."""

import json
import os
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from aepflow.jobs.__main__ import main as run_job
from aepflow.model.recording import Channel, Event, Recording
from aepflow.readers.brainvision.writer import write_brainvision
from aepflow.storage.files import read_json
from aepflow.study.inventory import take_inventory
from aepflow.study.layout import job_file
from aepflow.study.plan import REPORT_RULES, plan_jobs
from aepflow.study.stage import remove_orphans, stage, withdraw
from aepflow.study.state import assess

BIN = Path(sys.executable).parent
CHECKOUT = Path(__file__).parents[1]
DERIVATIVES = Path("derivatives/aepflow")


def aepflow(*words, status=0, **options):
    """Run the real command. ``output`` has both streams."""
    done = subprocess.run(
        [BIN / "aepflow", *map(str, words)], capture_output=True, text=True, timeout=900, **options
    )
    done.output = done.stdout + done.stderr
    assert done.returncode == status, done.output
    assert "Traceback" not in done.output, done.output
    return done


def run_jobs(root, report=False, only=None, may_fail=False):
    """Run what is out of date in this process, which spares Snakemake's and each job's start-up.

    ``only`` names the rules to run. Returns the state of each job that was due, by id.
    """
    inventory = take_inventory(root)
    jobs = plan_jobs(inventory)
    states = assess(root, jobs)
    due = [
        job.id
        for job in jobs.values()
        if states[job.id].status != "done"
        and (report or job.rule not in REPORT_RULES)
        and (only is None or job.rule in only)
    ]
    withdraw(root, jobs, states)
    remove_orphans(root, jobs)
    stage(inventory, jobs, states, due, cores=1)
    blocked = set()
    with chdir(root):
        for name in due:
            if blocked & set(jobs[name].needs) or run_job(job_file(name)):
                blocked.add(name)
    states = assess(root, jobs)
    failed = {name: states[name].why for name in due if states[name].status == "failed"}
    assert may_fail or not failed, failed
    return {name: states[name] for name in due}


def in_memory(data_uv, rate, names=None, events=(), **fields):
    """A recording of (channels, samples). ``events`` are Events or (sample, code)."""
    data = np.asarray(data_uv, dtype=np.float32)
    names = names or [f"E{n + 1}" for n in range(len(data))]
    marks = [e if isinstance(e, Event) else Event(int(e[0]), str(e[1])) for e in events]
    return Recording(
        path=Path("memory"),
        sampling_hz=rate,
        n_samples=data.shape[1],
        channels=[Channel(name) for name in names],
        read=lambda start, stop, picks: data[list(picks), start:stop],
        read_events=lambda: list(marks),
        **fields,
    )


def write_small_recording(stem, seed=0, names=("Fz", "Cz", "Pz"), codes=(1, 2), trials=24):
    """BrainVision noise at 250 Hz, with the codes in turn, 0.4 s apart."""
    random = np.random.default_rng(seed)
    data = random.normal(0, 10, (len(names), 100 * trials + 500))
    events = [(250 + 100 * n, codes[n % len(codes)]) for n in range(trials)]
    stem.parent.mkdir(parents=True, exist_ok=True)
    return write_brainvision(stem, in_memory(data, 250, list(names), events))[0]


def write_settings(root, settings):
    (root / "config").mkdir(parents=True, exist_ok=True)
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    (root / "config/config.yaml").write_text(text, encoding="utf-8")


def small_study(root, subjects=("01", "02", "03")):
    """A study of `write_small_recording` files with the task ``tone``. Returns its settings."""
    for seed, subject in enumerate(subjects):
        write_small_recording(root / f"sourcedata/s{subject}", seed)
    task = {
        "source": {"files": "sourcedata/s{subject}.vhdr"},
        "events": {"codes": {"a": 1, "b": 2}},
        "preprocess": {"epoch_ms": [-40, 300], "baseline_ms": [-40, 0]},
        "measures": {"area": {}},
    }
    settings = {"name": "Small", "line_frequency": 50, "tasks": {"tone": task}}
    write_settings(root, settings)
    return settings


def muse_oddball(real_data):
    """A task for the real Muse recordings, with the chain that their known values come from."""
    channels = ["TP9", "AF7", "AF8", "TP10"]
    return {
        "source": {
            "files": f"{real_data}/muse-auditory-p300/data_{{run}}.csv",
            "table": {"sampling_hz": 256, "unit": "uV", "channels": channels, "marker": "Marker0"},
        },
        "events": {"codes": {"standard": 1, "deviant": 2}},
        "preprocess": {
            "filter": {"highpass_hz": 1, "lowpass_hz": 30},
            "epoch_ms": [-100, 800],
            "baseline_ms": [-100, 0],
            "reject": {"absolute_uv": 75},
        },
    }


def read_table(path):
    """Labels stay text, and n/a is NaN."""
    text = dict.fromkeys(["subject", "session", "condition", "channel", "label", "note"], str)
    return pd.read_csv(path, sep="\t", dtype=text, keep_default_na=False, na_values=["n/a"])


def group_table(root, task, name="measures"):
    return read_table(root / DERIVATIVES / "group" / f"task-{task}_{name}.tsv")


def quality(root, subject, task):
    folder = root / DERIVATIVES / f"sub-{subject}" / "eeg"
    return read_json(folder / f"sub-{subject}_task-{task}_quality.json")


def bids_errors(folder):
    """The errors that the official validator finds."""
    done = subprocess.run(
        [BIN / "bids-validator-deno", folder, "--format", "json"],
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    report = json.loads(done.stdout)
    assert report["summary"]["totalFiles"] > 0
    return [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"]
