import os
import re
import subprocess

from support import BIN, CHECKOUT


def test_the_tutorial_works_as_written(tmp_path):
    page = (CHECKOUT / "docs/your-data.md").read_text(encoding="utf-8")
    commands, shown = (
        re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("sh", "text")
    )
    done = subprocess.run(
        ["sh", "-ec", "".join(commands)],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert set("".join(shown).splitlines()) <= set(done.stdout.splitlines())
    mentioned = re.findall(r"`(study/[^`]+)`", page)
    assert mentioned and [name for name in mentioned if not (tmp_path / name).exists()] == []
    assert "sub-02\tcontrol\t31" in (tmp_path / "study/rawbids/participants.tsv").read_text()
