"""Measures: pure functions from trials to rows.

Every module here that defines ``MEASURE`` is one, under the module's name. Their parts live
in the folders. Import SciPy inside functions: planning imports every measure.
"""

import importlib
import pkgutil
from typing import Any

from aepflow.model.measure import Measure


def measure_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg)


def get_measure(name: str) -> Measure[Any]:
    measure: Measure[Any] = importlib.import_module(f"{__name__}.{name}").MEASURE
    return measure
