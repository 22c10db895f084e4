"""aepflow beside a plain MNE script and mne-bids-pipeline, cold, from vendor files."""

import sys
from pathlib import Path

from benchmarks import workloads
from benchmarks.measuring import Cost, aepflow, by_rule, clear, print_table, timed
from benchmarks.peer import run_peer

HEADER = ["Work", "aepflow", "Compared with", "Ratio"]


def _plain(work: str, files: list[Path]) -> Cost:
    for path in files[0].parent.iterdir():
        # Everyone reads from the page cache.
        with path.open("rb") as file:
            while file.read(1 << 24):
                pass
    return timed(sys.executable, Path(__file__).with_name("baseline.py"), work, *files)


def _faster(title: str, ours: Cost, name: str, theirs: Cost) -> list[object]:
    return [title, ours, f"{name}: {theirs}", f"{theirs.seconds / ours.seconds:.1f} times as fast"]


def _share(title: str, part: Cost, whole: Cost) -> list[object]:
    return [
        title,
        part,
        f"the cold run: {whole.seconds:.1f} s",
        f"{part.seconds / whole.seconds:.2f}",
    ]


def _one_added(study: Path, *flags: str) -> Cost:
    header = study / "sourcedata/s09.vhdr"
    hidden = header.rename(header.with_suffix(".later"))
    try:
        aepflow(study, *flags, cold=True)
    finally:
        hidden.rename(header)
    return aepflow(study, *flags)


def main() -> None:
    a, b = workloads.phase(), workloads.clicks()
    aepflow(workloads.phase("warm-up", subjects=1, trials=40), cold=True)  # compiles the bytecode
    plain_a = _plain("A", sorted(a.glob("sourcedata/*.vhdr")))
    bare = aepflow(a, "--no-report", cold=True)
    rows = [_faster("A, `--no-report`", bare, "plain MNE", plain_a)]
    rows.append(_share("One subject added to A, `--no-report`", _one_added(a, "--no-report"), bare))
    added = _one_added(a)
    whole = aepflow(a, cold=True)
    rules_a = by_rule(a)
    rows += [
        _share("One subject added to A", added, whole),
        _share("A, nothing to do", aepflow(a), whole),
    ]
    plain_b = _plain("B", sorted(b.glob("sourcedata/*.bdf")))
    rows.append(
        _faster("B, `--no-report`", aepflow(b, "--no-report", cold=True), "plain MNE", plain_b)
    )
    rules_b = by_rule(b)
    clear(b)
    rows.append(["A with reports", whole, "", ""])
    print_table("Speed", HEADER, rows)
    where = [[rule, cost, rules_b.get(rule, "")] for rule, cost in rules_a.items()]
    print_table(
        "Where the time goes: summed over jobs, and the largest job", ["Rule", "A", "B"], where
    )


def against_peer() -> None:
    a = workloads.phase()
    ours = aepflow(a, cold=True)
    row = _faster("A with reports", ours, "mne-bids-pipeline", run_peer(a / "rawbids"))
    print_table("Against mne-bids-pipeline", HEADER, [row])
