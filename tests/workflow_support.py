"""Ways to count the jobs that a run does, and to compare its results."""

import json
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from aepflow.storage.files import read_json
from support import BIN, DERIVATIVES, aepflow, run_jobs


def run(root, *flags, **options):
    return aepflow("run", root, "--no-report", *flags, **options)


def runs(root):
    """When each job last ended."""
    paths = (root / ".aepflow/settings").glob("*/[!.]*.checksums")
    return {f"{path.parent.name}/{path.stem}": read_json(path)["ended_ns"] for path in paths}


def redone(root, *flags, **options):
    """The jobs that one more run does."""
    before = runs(root)
    run(root, *flags, **options)
    return {job for job, ended in runs(root).items() if before.get(job) != ended}


def status(root, **options):
    return json.loads(aepflow("status", root, "--json", **options).stdout)


def results(root):
    """Each file among the derivatives, with its date."""
    paths = filter(Path.is_file, (root / DERIVATIVES).rglob("*"))
    return {path.relative_to(root): path.stat().st_mtime_ns for path in paths}


def snakemake(root, *words, status=0):
    """Plain Snakemake, in the study's folder."""
    command = [BIN / "snakemake", "--cores", "2", *map(str, words)]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=900)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def wait_until(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert (process.poll() is None and time.monotonic() < deadline) or condition()
        time.sleep(0.002)


def tables(root):
    """The text of every table of measures or statistics."""
    folder = root / DERIVATIVES
    paths = [*folder.rglob("[!.]*_measures.tsv"), *folder.rglob("[!.]*_statistics.tsv")]
    assert paths
    return {str(path.relative_to(folder)): path.read_text() for path in paths}


def fresh_tables(root):
    """Those of a run from scratch on the same sources and settings."""
    made = shutil.ignore_patterns(".*", "rawbids*", "derivatives", "logs")
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(root, Path(folder) / "study", ignore=made)
        run_jobs(copy)
        return tables(copy)
