"""Auditory evoked potentials, from the amplifier's files to group statistics."""

from typing import TYPE_CHECKING, Any

from aepflow.model import bundle
from aepflow.model.errors import AepflowError, OutdatedWarning

if TYPE_CHECKING:
    from aepflow.api import load_averages, load_epochs, load_measures, load_statistics, measure

__version__ = "0.1.0"
SNAKEFILE = str(bundle.SNAKEFILE)
__all__ = [
    "SNAKEFILE",
    "AepflowError",
    "OutdatedWarning",
    "load_averages",
    "load_epochs",
    "load_measures",
    "load_statistics",
    "measure",
]


def __getattr__(name: str) -> Any:
    # Every job imports this package, and must not pay for MNE and pandas.
    if name not in __all__:
        raise AttributeError(f"module 'aepflow' has no attribute '{name}'")
    from aepflow import api

    return getattr(api, name)
