"""Planning time for 100 to 1,000 subjects, and a whole run on 1,000."""

import shutil
import sys
from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import WORK, aepflow, by_rule, print_table, timed


def _crowd(count: int) -> Path:
    """Ten short recordings, each copied under many names."""
    few, root = workloads.phase("few", subjects=10, trials=120, rate=500), WORK / "crowd"
    shutil.rmtree(root, ignore_errors=True)
    shutil.copytree(few / "config", root / "config")
    (root / "sourcedata").mkdir()
    for number in range(count):
        for path in few.glob(f"sourcedata/s{number % 10 + 1:02}.*"):
            copy = root / f"sourcedata/s{number:04}{path.suffix}"
            content = path.read_bytes()
            renamed = content.replace(f"{path.stem}.".encode(), f"{copy.stem}.".encode())
            copy.write_bytes(content if path.suffix == ".eeg" else renamed)
    return root


def main() -> None:
    rows = []
    for count in (100, 300, 1000):
        root = _crowd(count)
        cost = aepflow(root, "--dry-run")
        rows.append([count, cost, f"{1000 * cost.seconds / count:.0f}"])
    print_table("Planning a new study", ["Subjects", "`--dry-run`", "ms per subject"], rows)

    costs = [["the whole run, `--no-report`", aepflow(root, "--no-report")]]
    costs.append(["a run with nothing to do", aepflow(root, "--no-report")])
    costs.append(["`status`", timed(sys.executable, "-m", "aepflow", "status", root)])
    costs.append(["index.html", aepflow(root, "derivatives/aepflow/index.html")])
    costs += [[rule, cost] for rule, cost in by_rule(root).items() if rule.startswith("gr")]
    print_table("1,000 subjects", ["Step", "Cost"], costs)
