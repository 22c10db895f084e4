"""Fingerprints of the code behind each step, so that an upgrade redoes only what it can change."""

import re
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from aepflow.model.bundle import PACKAGE, RESOURCES
from aepflow.storage.fingerprint import digest_of, file_digest

_IMPORT = re.compile(r"^ *(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*\)|.*))", re.MULTILINE)
_DISTRIBUTIONS = {"PyEMD": "EMD-signal", "sklearn": "scikit-learn", "yaml": "pyyaml"}
_RESOURCES = {"aepflow.model.electrodes": "electrodes.tsv", "aepflow.report.pages": "report/*"}


@cache
def library_version(name: str) -> str:
    try:
        return metadata.version(_DISTRIBUTIONS.get(name, name))
    except metadata.PackageNotFoundError:
        return "n/a"


@cache
def source_of(module: str) -> Path | None:
    """None for all but aepflow's modules, and for its top one, which only holds the version."""
    package, *parts = module.split(".")
    if package != "aepflow" or not parts:
        return None
    place = PACKAGE.joinpath(*parts)
    return next(filter(Path.is_file, (place.with_suffix(".py"), place / "__init__.py")), None)


@cache
def imports_of(module: str) -> frozenset[str]:
    """aepflow's modules by their full names, and the libraries."""
    if (source := source_of(module)) is None:
        return frozenset()
    found = set[str]()
    for whole, parent, names in _IMPORT.findall(source.read_text("utf-8")):
        if (top := (whole or parent).partition(".")[0]) == "aepflow":
            inner = (f"{parent}.{name}" for name in re.findall(r"\b[a-z]\w*", names))
            found.update(filter(source_of, [whole or parent, *inner]))
        elif top not in sys.stdlib_module_names:
            found.add(top)
    return frozenset(found)


@cache
def _fingerprint(module: str) -> list[str]:
    if (source := source_of(module)) is None:
        return [library_version(module)]
    resources = sorted(RESOURCES.glob(_RESOURCES[module])) if module in _RESOURCES else []
    return list(map(file_digest, [source, *resources]))


@cache
def code_fingerprint(*modules: str) -> str:
    """Of ``modules`` and all that they import."""
    reached, new = set[str](), set(modules)
    while new:
        reached |= new
        new = {name for module in new for name in imports_of(module)} - reached
    return digest_of(list(map(_fingerprint, sorted(reached))))
