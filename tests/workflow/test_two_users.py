"""A study that a group shares."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from support import BIN, DERIVATIVES, small_study, write_small_recording
from workflow_support import fresh_tables, tables

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("setpriv"), reason="only root can act as other users"
)
LAB, ANOTHER_GROUP = 61000, 61009


@pytest.fixture
def root():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        (study := Path(folder, "study")).mkdir()
        os.chown(study, 0, LAB)
        study.chmod(0o2775)
        yield study


def as_user(user, group, root, *command):
    """They may read anything, since Python may be installed in root's own folder."""
    switch = [f"--reuid={user}", f"--regid={group}", "--clear-groups"]
    switch += [f"--{kind}-caps=+dac_read_search" for kind in ("inh", "ambient")]
    home = root.parent / str(user) if group == LAB else "/nonexistent"
    done = subprocess.run(
        ["setpriv", *switch, BIN / command[0], *command[1:]],
        cwd=root,
        umask=0o022,
        env={"PATH": os.environ["PATH"], "HOME": str(home), "USER": f"user{user}"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_two_users_take_turns_and_a_reader_sees_the_status(root):
    small_study(root, ["01"])
    as_user(61001, LAB, root, "aepflow", "run", ".")
    write_small_recording(root / "sourcedata/s01", seed=5)
    seen = json.loads(as_user(61003, ANOTHER_GROUP, root, "aepflow", "status", ".", "--json"))
    assert "s01.eeg changed" in seen["sub-01"]["why"]
    as_user(61002, LAB, root, "aepflow", "run", ".")
    assert (root / DERIVATIVES / "index.html").stat().st_uid == 61002
    assert tables(root) == fresh_tables(root)
    assert "pending" not in as_user(61003, ANOTHER_GROUP, root, "aepflow", "status", ".")
