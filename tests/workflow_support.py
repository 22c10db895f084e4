"""Ways to count the jobs that a run does, and to compare its results."""

import shutil
import tempfile
from pathlib import Path

from aepflow.storage.files import read_json
from support import DERIVATIVES, aepflow, run_jobs


def run(root, *flags, **options):
    return aepflow("run", root, "--no-report", *flags, **options)


def receipts(root):
    paths = (root / ".aepflow/done").glob("*/[!.]*.json")
    return {f"{path.parent.name}/{path.stem}": read_json(path)["run"] for path in paths}


def redone(root, *flags, **options):
    """The jobs that one more run does."""
    before = receipts(root)
    run(root, *flags, **options)
    return {job for job, identity in receipts(root).items() if before.get(job) != identity}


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
