"""What makes plain ``snakemake`` work in a study's folder."""

from pathlib import Path

from aepflow.model.bundle import DEFAULT_PROFILE, SNAKEFILE
from aepflow.storage.files import write_text
from aepflow.study.layout import OWN_SNAKEFILE

_PROFILE = "profiles/default/config.yaml"
_MODULE = """\
# Run `snakemake --cores 2` in the study's folder, or `aepflow run`. Add your own rules below.

import aepflow


module eeg:
    snakefile:
        aepflow.SNAKEFILE
    config:
        config


use rule * from eeg
"""


def write_snakefile(root: Path) -> None:
    if not (root / OWN_SNAKEFILE).exists():
        write_text(root / OWN_SNAKEFILE, _MODULE)
        write_default_profile(root)


def write_default_profile(root: Path) -> None:
    """It lets Snakemake go on after a kill. A lab's own default profile is left alone."""
    beside = (root / OWN_SNAKEFILE).parent / _PROFILE
    taken = beside.parent.exists() or (root / _PROFILE).parent.exists()
    if snakefile_of(root) != SNAKEFILE and not taken:
        write_text(beside, DEFAULT_PROFILE.read_text("utf-8"))


def snakefile_of(root: Path) -> Path:
    """The study's own, if that builds on aepflow's."""
    own = root / OWN_SNAKEFILE
    return own.resolve() if own.is_file() and b"SNAKEFILE" in own.read_bytes() else SNAKEFILE
