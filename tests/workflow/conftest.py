import copy
import shutil

import pytest

from support import small_study
from workflow_support import run


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    root = tmp_path_factory.mktemp("finished")
    settings = small_study(root, ["01", "02"])
    run(root)
    return root, settings


@pytest.fixture
def study(finished, tmp_path):
    """A copy with its dates, as on another disk, and its settings."""
    root, settings = finished
    shutil.copytree(root, tmp_path / "a study")
    return tmp_path / "a study", copy.deepcopy(settings)
