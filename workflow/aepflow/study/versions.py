"""Fingerprints of the code behind each step, so that an upgrade redoes what it can change."""

from functools import cache
from importlib import metadata

import xxhash

from aepflow import __version__
from aepflow.model.bundle import PACKAGE, RESOURCES
from aepflow.storage.fingerprint import digest_of

_READING = (
    "readers/**/*.py",
    "bids/*.py",
    "preprocess/*.py",
    "numpy",
    "scipy",
    "mne",
    "neo",
    "pyxdf",
)
_MEASURING = ("measures/*/*.py", "preprocess/*.py", "numpy", "scipy", "EMD-signal")
_TESTING = ("statistics/**/*.py", "scipy", "pandas", "statsmodels", "scikit-learn")
_REPORTING = ("report/**/*.py", "measures/**/*.py", "templates", "matplotlib", "jinja2")
_USES = {
    "convert": _READING,
    "describe_dataset": ("bids/*.py",),
    "list_scans": ("bids/*.py",),
    "provenance": ("bids/*.py",),
    "preprocess": (*_READING, "soxr"),
    "measure": _MEASURING,
    "subject_table": (),
    "group_table": (),
    "grand_average": ("measures/**/*.py", *_MEASURING),
    "channel_selection": _TESTING,
    "group_statistics": _TESTING,
    "subject_report": _REPORTING,
    "group_report": _REPORTING,
    "report": _REPORTING,
}
LIBRARIES = (
    "snakemake",
    "numpy",
    "scipy",
    "pandas",
    "mne",
    "soxr",
    "statsmodels",
    "scikit-learn",
    "matplotlib",
)


@cache
def library_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "n/a"


@cache
def _part(name: str) -> str:
    if name == "templates":
        paths = (RESOURCES / "report").rglob("*")
    elif name == "electrodes":
        paths = RESOURCES.glob("electrodes.tsv")
    elif name.endswith(".py"):
        paths = PACKAGE.glob(name)
    else:
        return library_version(name)
    return digest_of(
        [xxhash.xxh3_64_hexdigest(p.read_bytes()) for p in sorted(paths) if p.is_file()]
    )


@cache
def code_fingerprint(step: str, measure: str | None = None) -> str:
    own = [f"jobs/{step}.py", *([f"measures/{measure}.py"] if measure else [])]
    parts = [
        "model/*.py",
        "storage/*.py",
        "jobs/results/*.py",
        "study/layout.py",
        "electrodes",
        *own,
        *_USES[step],
    ]
    return digest_of([__version__, *map(_part, parts)])
