"""The demo, from a wheel and from a checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from aepflow.study.reference import reference_files
from support import BIN, CHECKOUT, DERIVATIVES, bids_errors, group_table


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_demo_from_a_wheel_by_its_full_path(tmp_path):
    environment = tmp_path / "an environment"
    succeed(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, CHECKOUT)
    succeed(sys.executable, "-m", "venv", "--without-pip", environment)
    python = environment / "bin/python"
    succeed(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    )
    # It borrows this environment's libraries, but not its link to the checkout.
    (next(environment.glob("lib/*/site-packages")) / "libraries.pth").write_text(
        sysconfig.get_path("purelib")
    )
    bare = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}
    assert str(environment) in succeed(
        python, "-c", "from aepflow.model.bundle import ROOT; print(ROOT)", env=bare
    )

    succeed(environment / "bin/aepflow", "demo", "--dry-run", cwd=tmp_path, env=bare)
    assert not (tmp_path / "aepflow-demo").exists()
    output = succeed(environment / "bin/aepflow", "demo", cwd=tmp_path, env=bare)
    root = tmp_path / "aepflow-demo"
    report = Path(output.rpartition("Report: ")[2].strip())
    assert report == root / DERIVATIVES / "index.html"
    assert "simulated" in report.read_text().lower()
    assert bids_errors(root / "rawbids") == bids_errors(root / DERIVATIVES) == []
    assert (
        group_table(root, "phase", "statistics").query("name == 'all_bands'").p_adjusted.min()
        < 0.05
    )
    tables = (root / DERIVATIVES).rglob("*.tsv")
    assert all(table.with_suffix(".json").exists() for table in tables)


def test_plain_snakemake_in_a_checkout(tmp_path):
    shutil.copy(CHECKOUT / "Snakefile", tmp_path)
    for folder in ("rules", "config", "envs", "profiles"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    config = tmp_path / "config/config.yaml"
    config.write_text(config.read_text().replace("size: tiny", "size: tiny, subjects: 1"))
    for looking in ("--dry-run", "--lint", "--summary"):
        succeed(BIN / "snakemake", "--cores", "2", looking, cwd=tmp_path)
    assert not (tmp_path / "sourcedata").exists()
    succeed(BIN / "snakemake", "--cores", "2", cwd=tmp_path)
    assert (tmp_path / DERIVATIVES / "index.html").exists()
    assert "Nothing to be done" in succeed(BIN / "snakemake", "--cores", "2", cwd=tmp_path)
    before = group_table(tmp_path, "phase")
    config.write_text(config.read_text() + "    measures: {area: {window_ms: [20, 100]}}\n")
    assert "rule preprocess" not in succeed(
        BIN / "snakemake", "--cores", "2", "--until", "group_table", cwd=tmp_path
    )
    after = group_table(tmp_path, "phase")
    assert set(after.measure[after.value.fillna(0) != before.value.fillna(0)]) == {
        "area",
        "area_corrected",
    }
    assert "This page is out of date" in (tmp_path / DERIVATIVES / "index.html").read_text()


def test_the_reference_page_and_the_schema_are_current():
    for name, text in reference_files().items():
        assert (CHECKOUT / "config" / name).read_text(encoding="utf-8") == text, (
            "run `make reference`"
        )
